package auditor

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
	"time"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// maxOpening bounds the opens under way, since closes queue behind them.
	maxOpening = 100
	// reconsiderAfter is the number of blocks before a deal that was not opened is tried again.
	reconsiderAfter = 5
	// recheckInterval is how often the registration is checked while no deal is proposed.
	recheckInterval = 10 * time.Second
)

var errWrongKey = errors.New("the channel key in this home is not the one registered on chain: run `cumulusd auditor register`")

// gate opens the proposed deals that the policy accepts. It has a goroutine of
// its own, so that its queries never delay the active deals.
type gate struct {
	*auditor
	snapshots chan chain.Snapshot
	proposals map[uint64]*proposal
	checked   time.Time
}

type proposal struct {
	opening atomic.Bool  // an open is under way, or in a block that has not been read yet
	retryAt atomic.Int64 // the height from which to consider it again
	refused string       // the rule last reported
}

func newGate(a *auditor) *gate {
	return &gate{auditor: a, snapshots: make(chan chain.Snapshot, 1)}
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
		case snapshot := <-g.snapshots:
			if err := g.consider(ctx, snapshot); err != nil && ctx.Err() == nil {
				g.Log.Warn("cannot open deals", "error", err)
			}
		}
	}
}

func (g *gate) consider(ctx context.Context, snapshot chain.Snapshot) error {
	var (
		present   load
		ready     []types.Deal
		opening   int
		promised  = math.ZeroInt()
		proposals = make(map[uint64]*proposal)
	)
	for _, deal := range snapshot.Deals {
		if deal.Status == types.StatusActive {
			if !deal.AuditorDismissed {
				present = present.with(deal)
			}
			continue
		}
		p := cmp.Or(g.proposals[deal.ID], new(proposal))
		proposals[deal.ID] = p
		if p.opening.Load() {
			present, promised, opening = present.with(deal), promised.Add(deal.Terms.AuditorBond), opening+1
		} else if snapshot.Height >= max(deal.OpenFrom, p.retryAt.Load()) && snapshot.Height < deal.Expiry {
			ready = append(ready, deal)
		}
	}
	g.proposals = proposals
	if len(ready) == 0 && time.Since(g.checked) < recheckInterval {
		return nil
	}
	g.checked = time.Now()
	m, err := g.means(ctx)
	if err != nil {
		return err
	}
	m.free = m.free.Sub(promised)
	for _, deal := range ready {
		if opening >= maxOpening {
			break
		}
		if g.admit(ctx, deal, snapshot.Height, g.config.judge(deal, present, m)) {
			present, m.free, opening = present.with(deal), m.free.Sub(deal.Terms.AuditorBond), opening+1
		}
	}
	g.metrics.load.Set(g.config.Policy.share(present, m))
	return nil
}

// admit starts to open a deal, or reports its refusal once.
func (g *gate) admit(ctx context.Context, deal types.Deal, height int64, refused *refusal) bool {
	p, log := g.proposals[deal.ID], g.Log.With("deal", deal.ID)
	p.retryAt.Store(height + reconsiderAfter)
	if refused != nil {
		if p.refused != refused.rule {
			p.refused = refused.rule
			g.metrics.refusals.WithLabelValues(refused.rule).Inc()
			log.Warn("not opening the deal", "owner", deal.Owner, "rule", refused.rule, "reason", refused.reason)
		}
		return false
	}
	p.opening.Store(true)
	g.tasks.Go(func() {
		if g.send(ctx, log, "open", deal.Expiry, &types.MsgOpenChannel{Auditor: deal.Auditor, DealID: deal.ID}) == 0 {
			p.opening.Store(false)
		}
	})
	return true
}

// means fails unless the registered key is this home's, since a deal keeps the
// key that it is opened with.
func (g *gate) means(ctx context.Context) (means, error) {
	provider, err := g.Chain.Provider(ctx, g.Account.Address())
	if err != nil && !errors.Is(err, chain.ErrNotFound) {
		return means{}, err
	}
	if provider.Auditor == nil || !bytes.Equal(provider.Auditor.ChannelKey, g.Key.Public()) {
		g.SetProblem("registration", errWrongKey)
		return means{}, errWrongKey
	}
	g.SetProblem("registration", nil)

	m := means{cores: runtime.GOMAXPROCS(0), free: provider.Free(), gasPrice: math.LegacyZeroDec()}
	params, err := g.Chain.Params(ctx)
	if err != nil {
		return means{}, err
	}
	funds, err := g.Sender.Funds(ctx, params.Denom)
	if err != nil {
		return means{}, err
	}
	if m.transactions = funds.Transactions; funds.GasPrice.Denom == params.Denom {
		m.gasPrice = funds.GasPrice.Amount
	}
	if m.blockGas, err = g.Chain.BlockGas(ctx); err != nil {
		return means{}, err
	}
	if m.blockTime, err = g.Chain.BlockTime(ctx); err != nil {
		return means{}, fmt.Errorf("time the blocks: %w", err)
	}
	return m, nil
}
