package staging

import (
	"cmp"
	"context"

	"github.com/prometheus/client_golang/prometheus"
)

var (
	pathsMetric = prometheus.NewDesc("staged_paths", "Paths that were written or deleted over S3, and are in no volume yet.", nil, nil)
	bytesMetric = prometheus.NewDesc("staged_bytes", "Content that is only on this home's disk.", nil, nil)
	ageMetric   = prometheus.NewDesc("staged_age_seconds", "Time since the oldest staged write, or 0 without any.", nil, nil)
)

// Metrics is a prometheus.Collector of what is staged.
type Metrics struct{ Stage *Stage }

// Describe implements prometheus.Collector.
func (Metrics) Describe(out chan<- *prometheus.Desc) {
	for _, metric := range []*prometheus.Desc{pathsMetric, bytesMetric, ageMetric} {
		out <- metric
	}
}

// Collect implements prometheus.Collector. If the stage cannot be read, its figures are left out, and the other metrics are still served.
func (m Metrics) Collect(out chan<- prometheus.Metric) {
	usage, usageErr := m.Stage.Usage()
	contents, err := m.Stage.Contents(context.Background())
	if cmp.Or(usageErr, err, m.Stage.Hiding()) != nil {
		return
	}
	var age float64
	if usage.Waiting() {
		age = max(m.Stage.config.Now().Sub(usage.Since).Seconds(), 0)
	} else {
		contents = Contents{} // There may be deferred deletions, which no alert should go off for.
	}
	out <- prometheus.MustNewConstMetric(pathsMetric, prometheus.GaugeValue, float64(contents.Written+contents.Deleted))
	out <- prometheus.MustNewConstMetric(bytesMetric, prometheus.GaugeValue, float64(contents.Bytes))
	out <- prometheus.MustNewConstMetric(ageMetric, prometheus.GaugeValue, age)
}
