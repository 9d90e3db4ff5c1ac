package daemon

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

const (
	// checkInterval is how often the nodes and the fee balance are checked.
	checkInterval = 2 * time.Second
	// stallAfter is how long a daemon may go without a new block and be healthy.
	stallAfter = time.Minute
	// The fee balance is low when it pays for fewer than reserveBase transactions
	// and reservePerDeal more for each running deal, which is that many periods.
	reserveBase, reservePerDeal = 100, 10
	// warnInterval spaces the warnings of a low balance.
	warnInterval = 10 * time.Minute
)

// Progress is what a role knows after reading a block.
type Progress struct {
	Height int64
	// Deals counts those that have not ended.
	Deals int
	// Deadline is the nearest height by which the role must get a transaction in, or 0 for none.
	Deadline int64
}

// Observe feeds health and metrics. A role calls it for each snapshot of the chain.
func (d *Daemon) Observe(progress Progress) {
	m := d.monitor
	m.mu.Lock()
	defer m.mu.Unlock()
	m.progress, m.observed = progress, time.Now()
}

// SetProblem makes the daemon unhealthy until it is called for the same topic with nil.
func (d *Daemon) SetProblem(topic string, problem error) {
	m := d.monitor
	m.mu.Lock()
	defer m.mu.Unlock()
	if problem == nil {
		delete(m.problems, topic)
	} else {
		m.problems[topic] = topic + ": " + problem.Error()
	}
}

// monitor keeps the daemon's health and the metrics that every role has.
type monitor struct {
	daemon                *Daemon
	balance, transactions prometheus.Gauge
	denom                 string
	warned                time.Time

	mu       sync.Mutex
	progress Progress
	observed time.Time
	problems map[string]string
}

func newMonitor(d *Daemon) *monitor {
	metrics := promauto.With(d.Metrics)
	m := &monitor{
		daemon: d, problems: make(map[string]string),
		balance:      metrics.NewGauge(prometheus.GaugeOpts{Name: "fee_balance", Help: "Spendable balance of the account that pays the fees."}),
		transactions: metrics.NewGauge(prometheus.GaugeOpts{Name: "fee_transactions_left", Help: "Transactions that the balance pays for; +Inf where gas is free."}),
	}
	m.balance.Set(math.NaN())
	m.transactions.Set(math.NaN())
	gauge := func(name, help string, value func(health) float64) {
		metrics.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return value(m.health(time.Now())) })
	}
	gauge("height", "The last block that the daemon has read.", func(h health) float64 { return float64(h.Height) })
	gauge("deals", "Deals that have not ended.", func(h health) float64 { return float64(h.Deals) })
	gauge("problems", "Reasons for which /healthz fails.", func(h health) float64 { return float64(len(h.Problems)) })
	gauge("deadline_blocks_left", "Blocks left to the nearest deadline; +Inf if there is none.", func(h health) float64 {
		if h.BlocksLeft == nil {
			return math.Inf(1)
		}
		return float64(*h.BlocksLeft)
	})
	return m
}

// health is the body of /healthz.
type health struct {
	Healthy    bool     `json:"healthy"`
	Height     int64    `json:"height"`
	Deals      int      `json:"deals"`
	BlocksLeft *int64   `json:"deadline_blocks_left"`
	Problems   []string `json:"problems"`
}

func (m *monitor) health(now time.Time) health {
	m.mu.Lock()
	defer m.mu.Unlock()
	h := health{Height: m.progress.Height, Deals: m.progress.Deals, Problems: []string{}}
	h.Problems = append(h.Problems, slices.Sorted(maps.Values(m.problems))...)
	if idle := now.Sub(m.observed); m.observed.IsZero() {
		h.Problems = append(h.Problems, "blocks: none read yet")
	} else if idle > stallAfter {
		h.Problems = append(h.Problems, fmt.Sprintf("blocks: none read for %s", idle.Round(time.Second)))
	}
	if m.progress.Deadline != 0 {
		h.BlocksLeft = new(m.progress.Deadline - m.progress.Height)
	}
	h.Healthy = len(h.Problems) == 0
	return h
}

func (m *monitor) serveHealth(w http.ResponseWriter, _ *http.Request) {
	h := m.health(time.Now())
	w.Header().Set("Content-Type", "application/json")
	if !h.Healthy {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	if err := json.NewEncoder(w).Encode(h); err != nil {
		m.daemon.Log.Debug("cannot answer /healthz", "error", err)
	}
}

func (m *monitor) run(ctx context.Context) {
	ticker := time.NewTicker(checkInterval)
	defer ticker.Stop()
	for {
		m.daemon.SetProblem("chain", m.checkFunds(ctx))
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// checkFunds returns an error only if the balance cannot be read.
func (m *monitor) checkFunds(ctx context.Context) error {
	d := m.daemon
	if m.denom == "" {
		params, err := d.Chain.Params(ctx)
		if err != nil {
			return err
		}
		m.denom = params.Denom
	}
	funds, err := d.Sender.Funds(ctx, m.denom)
	if err != nil {
		return err
	}
	balance, _ := funds.Balance.Amount.BigInt().Float64() // The second value is the rounding.
	m.balance.Set(balance)
	m.transactions.Set(funds.Transactions)

	reserve := reserveBase + reservePerDeal*m.health(time.Now()).Deals
	if funds.Transactions < float64(reserve) && time.Since(m.warned) > warnInterval {
		m.warned = time.Now()
		d.Log.Warn("the fee balance is low; send funds to the account", "account", d.Account.Address(),
			"balance", funds.Balance.String(), "transactions_left", funds.Transactions, "reserve", reserve)
	}
	var empty error
	if funds.Transactions < 1 {
		empty = fmt.Errorf("%s does not pay for a transaction", funds.Balance)
	}
	d.SetProblem("fees", empty)
	return nil
}
