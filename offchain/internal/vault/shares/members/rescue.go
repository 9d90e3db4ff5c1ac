package members

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// MaxDemanded is the most chunks that are demanded under one call of WithDemands. That rescues about 32 MB from each server.
const MaxDemanded = 256

// ErrTooMany means that a read would take more than MaxDemanded chunks.
var ErrTooMany = fmt.Errorf("demands are for small files, and one command makes at most %d", MaxDemanded)

// DemandQuote is what it takes to have servers publish some chunks on chain.
type DemandQuote struct {
	placement.Quote
	Chunks  int
	Servers []string
	// Wait is about the longest time until each server has published them or has lost its bond.
	Wait time.Duration
}

// demands is the permission that a context carries.
type demands struct {
	confirm func(DemandQuote) error
	// mu lets one read at a time demand chunks. The next may find that it needs the same ones.
	mu    sync.Mutex
	count int
}

type demandsKey struct{}

// WithDemands returns a context in which a read demands on chain what too few servers hand over.
// confirm sees each price first, and an error from it ends the read.
func WithDemands(ctx context.Context, confirm func(DemandQuote) error) context.Context {
	return context.WithValue(ctx, demandsKey{}, &demands{confirm: confirm})
}

// Rescue demands chunks for one read of a volume.
type Rescue struct {
	client *placement.Client
	volume placement.Volume
	// rounds counts the calls of Demand that went through.
	rounds int
	// silent has the servers that did not answer, so that each is waited for only once.
	silent map[string]bool
}

// NewRescue returns the rescue for a read. It contacts nobody.
func (f *Format) NewRescue(v placement.Volume) *Rescue { return &Rescue{client: f.client, volume: v} }

// wanted is some chunks of a member.
type wanted struct {
	member placement.Deal
	set    placement.Set
	chunks map[uint64]bool
}

// Demand has servers publish what is missing of a range of the volume, after a read of it has failed with
// loss. If it returns nil, the read is worth trying again. Without WithDemands it returns loss.
func (r *Rescue) Demand(ctx context.Context, offset, length int64, loss error) error {
	permission, _ := ctx.Value(demandsKey{}).(*demands)
	// In each round a server publishes its chunks or loses its set, or another read has had them published.
	if r.rounds++; permission == nil || r.rounds > r.volume.Spread.N {
		return loss
	}
	permission.mu.Lock()
	defer permission.mu.Unlock()
	state, err := r.client.CurrentState(ctx)
	if err != nil {
		return err
	}
	wants, err := r.plan(ctx, state, offset, length, MaxDemanded-permission.count)
	if err != nil {
		return fmt.Errorf("%w\n%w", loss, err)
	}
	if len(wants) == 0 {
		return nil
	}
	quote, err := r.quote(ctx, state, wants)
	if err != nil {
		return err
	}
	if err := permission.confirm(quote); err != nil {
		return err
	}
	if err := r.client.Afford(ctx, quote.Total()); err != nil {
		return err
	}
	permission.count += quote.Chunks
	group, ctx := placement.NewGroup(ctx, r.client.Serial(), 0)
	for _, w := range wants {
		group.Go(func() error {
			err := r.fetch(ctx, w)
			if placement.ServerAtFault(err) {
				r.client.Noticef("Server %s has not published the chunks: %v.", w.member.Server, err)
				return nil
			}
			return err
		})
	}
	return group.Wait()
}

// plan returns the fewest chunks that make a range readable, and fails if they are more than most.
func (r *Rescue) plan(ctx context.Context, state placement.State, offset, length int64, most int) (wants []*wanted, err error) {
	p := state.Placement(r.volume.ID)
	if p == nil || !p.OnSets {
		return nil, errors.New("no chunk can be demanded, since the volume is in no set")
	}
	code, err := erasure.New(p.Spread, p.Size)
	if err != nil {
		return nil, err
	}
	byFile, total := map[por.FileID]*wanted{}, 0
	for stripe := range code.Stripes(offset, length) {
		sources, err := r.sourcesFor(ctx, state, p, stripe)
		if err != nil {
			return nil, err
		}
		for _, source := range sources {
			w := byFile[source.member.File]
			if w == nil {
				w, byFile[source.member.File], wants = source, source, append(wants, source)
			}
			total -= len(w.chunks)
			for from, to := layout3.Span(stripe.Offset, int64(stripe.Length)); from < to; from++ {
				w.chunks[from] = true
			}
			if total += len(w.chunks); total > most {
				return nil, ErrTooMany
			}
		}
	}
	return wants, nil
}

// sourcesFor returns the members whose part of a stripe has to be demanded. Their chunks are not filled in.
func (r *Rescue) sourcesFor(ctx context.Context, state placement.State, p *placement.Placement, stripe erasure.Stripe) ([]*wanted, error) {
	// own and others are the members that can be demanded, of the stripe's own shares and of the rest.
	var own, others []*wanted
	have, ownMissing := 0, 0
	for share := range p.Shares {
		handed, err := r.handsOver(ctx, p.Copies(share), stripe)
		if err != nil {
			return nil, err
		}
		if handed {
			have++
			continue
		}
		list := &others
		if stripe.First <= share && share < stripe.First+stripe.Count {
			list, ownMissing = &own, ownMissing+1
		}
		if at := slices.IndexFunc(p.Shares[share], func(d placement.Deal) bool { return d.Member && d.Status == types.StatusActive }); at >= 0 {
			member := p.Shares[share][at]
			set, _ := state.Set(member.ID)
			*list = append(*list, &wanted{member: member, set: set, chunks: map[uint64]bool{}})
		}
	}
	all, need := slices.Concat(own, others), max(p.Spread.K-have, 0)
	switch {
	case ownMissing < need && len(own) == ownMissing:
		return own, nil
	case len(all) < need:
		return nil, fmt.Errorf("demands cannot help: %d more shares are needed, and %d are in a set that is still active", need, len(all))
	}
	// A server that answers at all is likelier to publish. Beyond that, the larger quota spares a wait.
	slices.SortStableFunc(all, func(a, b *wanted) int {
		return cmp.Or(placement.CompareBool(r.silent[a.member.Server], r.silent[b.member.Server]), b.set.DemandsLeft-a.set.DemandsLeft)
	})
	return all[:need], nil
}

// handsOver reports whether any of a share's copies can be read for a stripe.
func (r *Rescue) handsOver(ctx context.Context, copies []placement.Deal, stripe erasure.Stripe) (bool, error) {
	part := make([]byte, stripe.Length)
	for _, deal := range copies {
		if r.silent[deal.Server] {
			continue
		}
		switch err := r.client.Network().Read(ctx, deal, part, stripe.Offset); {
		case err == nil:
			return true, nil
		case errors.Is(err, placement.ErrSilent):
			if r.silent == nil {
				r.silent = map[string]bool{}
			}
			r.silent[deal.Server] = true
		case !placement.ServerAtFault(err):
			return false, err
		}
	}
	return false, nil
}

func (r *Rescue) quote(ctx context.Context, state placement.State, wants []*wanted) (q DemandQuote, err error) {
	for _, w := range wants {
		price, err := r.client.Network().PriceDemand(ctx, w.set, len(w.chunks))
		if err != nil {
			return q, err
		}
		// What is over the quota waits for later periods, and so does all of it if the running period is closing.
		periods := int64((len(w.chunks) + w.set.Quota - 1) / w.set.Quota)
		q.Wait = max(q.Wait, time.Duration(periods*(w.set.PeriodBlocks+w.set.Window)+w.set.Window)*state.BlockTime)
		q.Quote, q.Chunks, q.Servers = q.Plus(1, price), q.Chunks+len(w.chunks), append(q.Servers, w.member.Server)
	}
	return q, nil
}

// fetch demands the chunks of one member, as many in each period as its set allows, and waits for them.
func (r *Rescue) fetch(ctx context.Context, w *wanted) error {
	network := r.client.Network()
	for left := slices.Sorted(maps.Keys(w.chunks)); len(left) > 0; {
		state, err := r.client.CurrentState(ctx)
		if err != nil {
			return err
		}
		set, _ := state.Set(w.set.ID)
		if set.Status != types.StatusActive {
			return fmt.Errorf("%w: set %d has ended", placement.ErrRefused, w.set.ID)
		}
		batch := left[:min(len(left), set.DemandsLeft)]
		collect, err := r.demand(ctx, set, w.member, batch)
		if errors.Is(err, placement.ErrNotNow) {
			r.client.Noticef("Set %d takes no more demands in this period, so the rest waits for the next.", set.ID)
			err = network.AwaitPeriod(ctx, set)
		} else if err == nil {
			left, err = left[len(batch):], collect(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Rescue) demand(ctx context.Context, set placement.Set, member placement.Deal, chunks []uint64) (collect func(context.Context) error, err error) {
	if len(chunks) == 0 {
		return nil, placement.ErrNotNow
	}
	cost, err := r.client.Network().PriceDemand(ctx, set, len(chunks))
	if err != nil {
		return nil, err
	}
	err = r.client.Pay(ctx, cost, func() (err error) {
		collect, err = r.client.Network().Demand(ctx, member, chunks)
		return err
	})
	return collect, err
}
