package spool

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

var (
	pathsMetric = prometheus.NewDesc("staged_paths", "Paths that were written or deleted over S3, and are in no volume yet.", nil, nil)
	bytesMetric = prometheus.NewDesc("staged_bytes", "Content that is only on this home's disk.", nil, nil)
	ageMetric   = prometheus.NewDesc("staged_age_seconds", "Time since the oldest staged write, or 0 without any.", nil, nil)
)

// Metrics is a prometheus.Collector of what a vault has staged.
type Metrics struct{ Vault *tree.Tree }

// Describe implements prometheus.Collector.
func (Metrics) Describe(out chan<- *prometheus.Desc) {
	for _, metric := range []*prometheus.Desc{pathsMetric, bytesMetric, ageMetric} {
		out <- metric
	}
}

// Collect implements prometheus.Collector.
func (m Metrics) Collect(out chan<- prometheus.Metric) {
	usage, err := m.Vault.Stage().Usage()
	if err != nil {
		out <- prometheus.NewInvalidMetric(bytesMetric, err)
		return
	}
	var age float64
	if !usage.Since.IsZero() {
		age = max(m.Vault.Now().Sub(usage.Since).Seconds(), 0)
	}
	out <- prometheus.MustNewConstMetric(pathsMetric, prometheus.GaugeValue, float64(usage.Records))
	out <- prometheus.MustNewConstMetric(bytesMetric, prometheus.GaugeValue, float64(usage.Data))
	out <- prometheus.MustNewConstMetric(ageMetric, prometheus.GaugeValue, age)
}
