package vaultcmd

import (
	"math"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

type keepMetrics struct {
	volumes  *prometheus.GaugeVec
	actions  *prometheus.CounterVec
	failures prometheus.Counter

	margin, paidUntil, balance, warnings, lastPass prometheus.Gauge
}

func newKeepMetrics(registry prometheus.Registerer) keepMetrics {
	with := promauto.With(registry)
	gauge := func(name, help string) prometheus.Gauge {
		g := with.NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
		g.Set(math.NaN())
		return g
	}
	return keepMetrics{
		volumes:   with.NewGaugeVec(prometheus.GaugeOpts{Name: "volumes", Help: "Live volumes, by health."}, []string{"health"}),
		actions:   with.NewCounterVec(prometheus.CounterOpts{Name: "actions_total", Help: "Shares renewed, rebuilt and repaired, deals ended and volumes compacted."}, []string{"action"}),
		failures:  with.NewCounter(prometheus.CounterOpts{Name: "failures_total", Help: "Things that a pass could not do."}),
		margin:    gauge("margin", "Shares that the weakest volume can still lose; below 0, it is lost."),
		paidUntil: gauge("paid_until_seconds", "Unix time at which the first share's deal ends; +Inf without a volume."),
		balance:   gauge("balance", "What the vault's account holds outside escrow."),
		warnings:  gauge("warnings", "Warnings of the last pass: too few coins or servers, or a provider near a limit."),
		lastPass:  gauge("last_pass_seconds", "Unix time at which the last pass ended."),
	}
}

func (k *keepDaemon) observe(r upkeep.Report) {
	var lostVolumes []string
	for _, v := range r.Volumes {
		if v.Health == upkeep.Lost {
			lostVolumes = append(lostVolumes, v.ID.String())
		}
	}
	var lost error
	if len(lostVolumes) > 0 {
		lost = lossError(statusJSON{LostVolumes: lostVolumes})
	}
	k.SetProblem("volumes", lost)

	m := k.metrics
	counts, running := map[upkeep.Health]int{upkeep.OK: 0, upkeep.Degraded: 0, upkeep.Lost: 0}, map[uint64]bool{}
	for _, v := range r.Volumes {
		counts[v.Health]++
		for _, share := range v.Shares {
			if share.State != upkeep.Missing && !share.Deal.Status.Ended() {
				running[share.Deal.ID] = true
			}
		}
	}
	k.deals.Store(int64(len(running)))
	for health, count := range counts {
		m.volumes.WithLabelValues(string(health)).Set(float64(count))
	}
	for action, count := range map[string]int{"renewed": r.Done.Renewed, "rebuilt": r.Done.Rebuilt, "repaired": r.Done.Repaired, "ended": r.Done.Ended,
		"dropped": r.Done.Dropped, "demanded": r.Done.Demanded} {
		m.actions.WithLabelValues(action).Add(float64(count))
	}
	m.paidUntil.Set(math.Inf(1))
	if !r.PaidUntil.IsZero() {
		m.paidUntil.Set(float64(r.PaidUntil.Unix()))
	}
	balance, _ := r.Balance.Amount.BigInt().Float64() // The second value is the rounding.
	m.balance.Set(balance)
	m.margin.Set(float64(r.Margin))
	m.warnings.Set(float64(len(r.Warnings)))
	m.lastPass.SetToCurrentTime()
}
