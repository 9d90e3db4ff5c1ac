package daemon

import (
	"context"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/cumulusnet/cumulus/offchain/internal/wait"
)

const (
	// checkInterval is how often the nodes, the fee balance, the registration and the sender are checked.
	checkInterval = 2 * time.Second
	// The fee balance is low when it pays for fewer than reserveBase transactions
	// and reservePerDeal more for each running deal, which is that many periods.
	reserveBase, reservePerDeal = 100, 10
	// warnInterval spaces the warnings of a low balance.
	warnInterval = 10 * time.Minute
)

// monitor keeps the daemon's health and the metrics that every role has.
type monitor struct {
	daemon                          *Daemon
	balance, transactions, gasPrice prometheus.Gauge
	denom                           string
	warned                          time.Time
	troubled                        bool
	expected                        atomic.Pointer[Listing]

	mu       sync.Mutex
	progress Progress
	observed time.Time
	problems map[string]string
	warnings map[string]string
}

func newMonitor(d *Daemon) *monitor {
	metrics := promauto.With(d.Metrics)
	m := &monitor{
		daemon: d, problems: make(map[string]string), warnings: make(map[string]string),
		balance:      metrics.NewGauge(prometheus.GaugeOpts{Name: "fee_balance", Help: "Spendable balance of the account that pays the fees."}),
		transactions: metrics.NewGauge(prometheus.GaugeOpts{Name: "fee_transactions_left", Help: "Transactions that the balance pays for; +Inf where gas is free."}),
		gasPrice:     metrics.NewGauge(prometheus.GaugeOpts{Name: "gas_price", Help: "What the daemon now pays for a unit of gas."}),
	}
	m.balance.Set(math.NaN())
	m.transactions.Set(math.NaN())
	m.gasPrice.Set(math.NaN())
	metrics.NewCounterFunc(prometheus.CounterOpts{Name: "log_lines_dropped_total", Help: "Lines that the log did not take."},
		func() float64 { return float64(d.spool.dropped.Load()) })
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

// run checks on the daemon until ctx ends. The sender has a loop of its own,
// since it may wait for a block.
func (m *monitor) run(ctx context.Context) {
	var loops sync.WaitGroup
	defer loops.Wait()
	every := func(interval time.Duration, check func(context.Context)) {
		loops.Go(func() {
			for check(ctx); wait.For(ctx, interval); {
				check(ctx)
			}
		})
	}
	every(checkInterval, func(ctx context.Context) {
		m.daemon.SetProblem("chain", m.checkFunds(ctx))
		m.checkListing(ctx)
		m.checkFeatures(ctx)
	})
	every(checkInterval, m.checkSender)
	<-ctx.Done()
	m.warnOfBonds()
}

func (m *monitor) checkSender(ctx context.Context) {
	d := m.daemon
	d.Sender.Check(ctx, m.health(time.Now()).Deals > 0)
	trouble := d.Sender.Trouble()
	if trouble != nil && !m.troubled {
		d.Log.Error("transactions do not land; taking no new deal", "reason", trouble)
	} else if trouble == nil && m.troubled {
		d.Log.Info("transactions land again")
	}
	m.troubled = trouble != nil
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
	if price, err := funds.GasPrice.Amount.Float64(); err == nil {
		m.gasPrice.Set(price)
	}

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
