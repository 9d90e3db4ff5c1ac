package server

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
)

type metrics struct {
	calls, bytes                              *prometheus.CounterVec
	receipts, responses, failures, complaints prometheus.Counter
	open                                      prometheus.Gauge
	proving                                   prometheus.Histogram
}

func newMetrics(registry prometheus.Registerer, s *Server) metrics {
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	gauge := func(name, help string, value func(catalog.Usage) int64) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value(s.Catalog.Usage())) })
	}
	gauge("files", "Files held, unfinished uploads included.", func(u catalog.Usage) int64 { return u.Files })
	gauge("stored_bytes", "Bytes of chunks and tags held.", func(u catalog.Usage) int64 { return u.Held })
	gauge("damaged_chunks", "Chunks under a deal or receipt that the last scrub found damaged.", func(u catalog.Usage) int64 { return u.Damaged })
	return metrics{
		calls:      with.NewCounterVec(prometheus.CounterOpts{Name: "calls_total", Help: "Calls by owners and auditors."}, []string{"method", "result"}),
		bytes:      with.NewCounterVec(prometheus.CounterOpts{Name: "transfer_bytes_total", Help: "Bytes of chunks and tags moved."}, []string{"direction"}),
		receipts:   counter("receipts_total", "Receipts signed."),
		responses:  counter("responses_total", "Challenges answered on chain."),
		failures:   counter("response_failures_total", "Distinct errors met while answering challenges."),
		complaints: counter("complaints_total", "Complaints made on chain."),
		open:       with.NewGauge(prometheus.GaugeOpts{Name: "open_challenges", Help: "Challenges that await a response."}),
		proving:    with.NewHistogram(prometheus.HistogramOpts{Name: "proof_seconds", Help: "Time to read and prove a queried round."}),
	}
}
