package server

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

type metrics struct {
	calls, bytes                                       *prometheus.CounterVec
	receipts, responses, failures, complaints, deleted prometheus.Counter
	open                                               prometheus.Gauge
	proving                                            prometheus.Histogram
}

func newMetrics(registry prometheus.Registerer, s *Server) metrics {
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	gauge := func(name, help string, value func(usage) uint64) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value(s.usage())) })
	}
	gauge("files", "Files held, unfinished uploads included.", func(u usage) uint64 { return u.files })
	gauge("stored_bytes", "Bytes of chunks and tags held.", func(u usage) uint64 { return u.bytes })
	gauge("damaged_chunks", "Chunks under a deal or receipt that the last scrub found damaged.", func(u usage) uint64 { return u.damaged })
	return metrics{
		calls:      with.NewCounterVec(prometheus.CounterOpts{Name: "calls_total", Help: "Calls by owners and auditors."}, []string{"method", "result"}),
		bytes:      with.NewCounterVec(prometheus.CounterOpts{Name: "transfer_bytes_total", Help: "Bytes of chunks and tags moved."}, []string{"direction"}),
		receipts:   counter("receipts_total", "Receipts signed."),
		responses:  counter("responses_total", "Challenges answered on chain."),
		failures:   counter("response_failures_total", "Distinct errors met while answering challenges."),
		complaints: counter("complaints_total", "Complaints made on chain."),
		deleted:    counter("deleted_files_total", "Files and uploads deleted."),
		open:       with.NewGauge(prometheus.GaugeOpts{Name: "open_challenges", Help: "Challenges that await a response."}),
		proving:    with.NewHistogram(prometheus.HistogramOpts{Name: "proof_seconds", Help: "Time to read and prove a queried round."}),
	}
}
