package auditor

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

type metrics struct {
	rounds, transactions, refusals *prometheus.CounterVec
	load, accepting                prometheus.Gauge
}

func newMetrics(registry prometheus.Registerer) metrics {
	factory := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return factory.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	m := metrics{
		rounds:       counter("rounds_total", "Attempts at a round: valid, invalid or unanswered.", "result"),
		transactions: counter("transactions_total", "Opens, closes and challenges: ok, failed, overtaken when the deal had moved on, or unknown when no node keeps the result.", "message", "result"),
		refusals:     counter("refusals_total", "Proposed deals not opened, by the rule that refused them.", "rule"),
		load:         factory.NewGauge(prometheus.GaugeOpts{Name: "load_ratio", Help: "The load of the open deals, as a share of what the policy allows. Near 1 it opens only the lightest."}),
		accepting:    factory.NewGauge(prometheus.GaugeOpts{Name: "accepting", Help: "1 while it would open an ordinary deal, and else 0."}),
	}
	// A series that starts at zero lets an alert see its first event.
	for _, result := range []string{"valid", "invalid", "unanswered"} {
		m.rounds.WithLabelValues(result)
	}
	for _, message := range []string{"open", "close", "challenge"} {
		for _, result := range []string{"ok", "overtaken", "failed"} {
			m.transactions.WithLabelValues(message, result)
		}
	}
	return m
}
