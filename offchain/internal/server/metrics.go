package server

import (
	"context"
	"errors"
	"log/slog"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
)

// measure registers what the server reports beyond the metrics of its parts.
func (s *Server) measure(registry prometheus.Registerer) {
	with := promauto.With(registry)
	gauge := func(name, help string, value func(catalog.Usage) int64) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value(s.Catalog.Usage())) })
	}
	gauge("files", "Files held, unfinished uploads included.", func(u catalog.Usage) int64 { return u.Files })
	gauge("stored_bytes", "Bytes of chunks and tags held.", func(u catalog.Usage) int64 { return u.Held })
	gauge("damaged_chunks", "Chunks under a deal or receipt that the last scrub found damaged.", func(u catalog.Usage) int64 { return u.Damaged })
	s.calls = with.NewCounterVec(prometheus.CounterOpts{Name: "calls_total", Help: "Calls by owners and auditors."}, []string{"method", "result"})
}

func (s *Server) observeCall(method, caller string, err error) {
	reason := channel.Reason(err)
	s.calls.WithLabelValues(method, reason).Inc()
	// Strangers can be refused at any rate, so those refusals are only counted.
	level := slog.LevelDebug
	switch {
	case reason == "internal", errors.Is(err, channel.ErrLost):
		level = slog.LevelError
	case method != "Prove" && (errors.Is(err, channel.ErrRefused) || errors.Is(err, channel.ErrNoSpace)):
		level = slog.LevelInfo
	}
	s.Log.Log(context.Background(), level, "call", "method", method, "caller", caller, "result", reason, "error", err)
}
