package auditor

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// maxOpening bounds the opens under way, since closes queue behind them.
	maxOpening = 100
	// recheckInterval is how often the registration is checked while no deal is proposed.
	recheckInterval = 10 * time.Second
)

var errWrongKey = errors.New("the channel key in this home is not the one registered on chain: run `cumulusd auditor register`")

// gate opens the proposed deals that the policy accepts. It has a goroutine of
// its own, so that its queries never delay the active deals.
type gate struct {
	*auditor
	snapshots chan chain.Snapshot
	proposed  scan
	opening   map[uint64]*opening
	setbacks  setbacks
	checked   time.Time
	admission admission
}

// opening is an open that is under way, or in a block that has not been read yet.
type opening struct {
	deal   types.Deal
	done   chan struct{}
	height int64 // once done, that of its block, or 0 if it failed
}

// budget is what is left for further deals at one block.
type budget struct {
	present load
	means   *means              // nil until it is needed
	servers map[string]math.Int // the free deposits that have been looked up
}

func newGate(a *auditor) *gate {
	return &gate{auditor: a, snapshots: make(chan chain.Snapshot, 1), opening: make(map[uint64]*opening), setbacks: make(setbacks)}
}

// offer replaces any snapshot that the gate has not come to yet.
func (g *gate) offer(snapshot chain.Snapshot) {
	select {
	case <-g.snapshots:
	default:
	}
	g.snapshots <- snapshot
}

func (g *gate) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(recheckInterval):
			// While no block comes, nothing else would notice that it takes no deal.
			if g.Hindrance() != nil {
				g.metrics.accepting.Set(0)
			}
		case snapshot := <-g.snapshots:
			if err := g.consider(ctx, snapshot); err != nil && ctx.Err() == nil {
				g.Log.Warn("cannot open deals", "error", err)
			}
		}
	}
}

func (g *gate) consider(ctx context.Context, snapshot chain.Snapshot) error {
	height := snapshot.Height
	b := &budget{present: g.settle(snapshot), servers: make(map[string]math.Int)}
	g.purse.setReserve(b.present.reserve())
	if time.Since(g.checked) >= recheckInterval || !g.purse.known() {
		if err := g.measure(ctx, b); err != nil {
			return err
		}
	}
	err := g.proposed.step(func(cursor []byte, limit uint64) ([]types.Deal, []byte, error) {
		return g.Chain.NewestDeals(ctx, height, g.Account.Address(), types.PartyAuditor, types.StatusProposed, cursor, limit)
	}, func(deals []types.Deal) (bool, error) {
		for _, deal := range deals {
			if g.opening[deal.ID] != nil || height < max(deal.OpenFrom, g.setbacks[deal.ID].retryAt) || height >= deal.Expiry {
				continue
			}
			if len(g.opening) >= maxOpening {
				return false, nil
			}
			if err := g.admit(ctx, deal, height, b); err != nil {
				return false, err
			}
		}
		return true, nil
	})
	if b.means != nil {
		g.metrics.load.Set(g.config.Policy.share(b.present, *b.means))
		g.reportAdmission(b.present, *b.means)
	}
	return err
}

// settle forgets the opens whose outcome is known at a snapshot, and returns the
// load of its deals and of the opens that remain.
func (g *gate) settle(snapshot chain.Snapshot) load {
	present := loadOf(snapshot.Deals)
	for _, deal := range snapshot.Deals {
		delete(g.opening, deal.ID)
		delete(g.setbacks, deal.ID)
	}
	for id, o := range g.opening {
		select {
		case <-o.done:
			if o.height == 0 {
				g.setbacks.fail(o.deal, snapshot.Height)
			}
			if o.height <= snapshot.Height {
				delete(g.opening, id)
				continue
			}
		default:
		}
		present = present.with(o.deal)
	}
	g.setbacks.expire(snapshot.Height)
	return present
}

// admit starts to open a deal, or reports its refusal once.
func (g *gate) admit(ctx context.Context, deal types.Deal, height int64, b *budget) error {
	refused, err := g.weigh(ctx, deal, b)
	if err != nil {
		return err
	}
	if refused != nil {
		if refused.rule == "load" {
			g.admission.turnedAway = &deal
		}
		if g.setbacks.refuse(deal, height, refused.rule) {
			g.metrics.refusals.WithLabelValues(refused.rule).Inc()
			g.Log.Warn("not opening the deal", "deal", deal.ID, "owner", deal.Owner, "rule", refused.rule, "reason", refused.reason)
		}
		return nil
	}
	b.present, b.means.free = b.present.with(deal), b.means.free.Sub(deal.Terms.AuditorBond)
	g.purse.setReserve(b.present.reserve())
	b.servers[deal.Server] = b.servers[deal.Server].Sub(deal.Terms.ServerBond)
	o := &opening{deal: deal, done: make(chan struct{})}
	g.opening[deal.ID] = o
	g.tasks.Go(func() {
		defer close(o.done)
		result, err := g.Sender.SendBy(ctx, deal.Expiry, &types.MsgOpenChannel{Auditor: deal.Auditor, DealID: deal.ID})
		o.height = g.reportSent(ctx, g.Log.With("deal", deal.ID, "deadline", deal.Expiry), "open", result, err)
	})
	return nil
}

// weigh applies the policy, and then checks that the server can put up its bond
// on top of those that the opens under way will lock.
func (g *gate) weigh(ctx context.Context, deal types.Deal, b *budget) (*refusal, error) {
	if err := g.Hindrance(); err != nil {
		return refuse("transactions", "its transactions do not land: %v", err), nil
	}
	if err := g.measure(ctx, b); err != nil {
		return nil, err
	}
	if refused := g.config.judge(deal, b.present, *b.means); refused != nil {
		return refused, nil
	}
	free, known := b.servers[deal.Server]
	if !known {
		server, err := g.Chain.Provider(ctx, deal.Server)
		if err != nil {
			return nil, err
		}
		free = server.Free()
		for _, o := range g.opening {
			if o.deal.Server == deal.Server {
				free = free.Sub(o.deal.Terms.ServerBond)
			}
		}
		b.servers[deal.Server] = free
	}
	var refused *refusal
	if free.LT(deal.Terms.ServerBond) {
		refused = refuse("server", "the server's bond is %s, and %s of its deposit is free", deal.Terms.ServerBond, free)
	}
	return refused, nil
}

// measure gives a budget its means, less the bonds of the opens under way.
func (g *gate) measure(ctx context.Context, b *budget) error {
	if b.means != nil {
		return nil
	}
	g.checked = time.Now()
	m, err := g.means(ctx)
	if err != nil {
		return err
	}
	for _, o := range g.opening {
		m.free = m.free.Sub(o.deal.Terms.AuditorBond)
	}
	b.means = &m
	return nil
}

// means fails unless the registered key is this home's, since a deal keeps the
// key that it is opened with.
func (g *gate) means(ctx context.Context) (means, error) {
	m := means{cores: runtime.GOMAXPROCS(0), gasPrice: math.LegacyZeroDec()}
	params, err := g.Chain.Params(ctx)
	if err != nil {
		return means{}, err
	}
	if m.gas, err = g.purse.refill(func() (float64, error) {
		funds, err := g.Sender.Funds(ctx, params.Denom)
		if funds.GasPrice.Denom == params.Denom {
			m.gasPrice = funds.GasPrice.Amount
		}
		return funds.Gas, err
	}); err != nil {
		return means{}, err
	}

	provider, err := g.Chain.Provider(ctx, g.Account.Address())
	if err != nil && !errors.Is(err, chain.ErrNotFound) {
		return means{}, err
	}
	if provider.Auditor == nil || !bytes.Equal(provider.Auditor.ChannelKey, g.Key.Public()) {
		g.SetProblem("registration", errWrongKey)
		g.metrics.accepting.Set(0)
		return means{}, errWrongKey
	}
	g.SetProblem("registration", nil)

	m.free, m.params, m.retired = provider.Free(), params, provider.AuditorRetired
	if m.blockGas, err = g.Chain.BlockGas(ctx); err != nil {
		return means{}, err
	}
	if m.blockTime, err = g.Chain.BlockTime(ctx); err != nil {
		return means{}, fmt.Errorf("time the blocks: %w", err)
	}
	return m, nil
}
