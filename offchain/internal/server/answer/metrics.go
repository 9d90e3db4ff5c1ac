package answer

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

type metrics struct {
	responses, handOvers, failures, complaints prometheus.Counter
	open, openDemands                          prometheus.Gauge
	proving                                    prometheus.Histogram
}

func newMetrics(registry prometheus.Registerer) metrics {
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	return metrics{
		responses:   counter("responses_total", "Challenges answered on chain."),
		handOvers:   counter("hand_overs_total", "Demanded chunks published on chain."),
		failures:    counter("response_failures_total", "Distinct errors met while answering challenges and demands."),
		complaints:  counter("complaints_total", "Complaints made on chain."),
		open:        with.NewGauge(prometheus.GaugeOpts{Name: "open_challenges", Help: "Challenges that await a response."}),
		openDemands: with.NewGauge(prometheus.GaugeOpts{Name: "open_demands", Help: "Demanded chunks that are not yet published."}),
		proving:     with.NewHistogram(prometheus.HistogramOpts{Name: "proof_seconds", Help: "Time to read and prove a queried round."}),
	}
}
