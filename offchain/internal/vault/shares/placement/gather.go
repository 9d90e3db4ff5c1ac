package placement

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
)

// gather returns the stripe's range of some shares, by their number, those of the
// stripe among them. It asks just those as long as they answer well and in time, and
// else as many others as make K.
func (r *reader) gather(ctx context.Context, stripe erasure.Stripe) ([][]byte, error) {
	g := &gatherer{
		reader: r, stripe: stripe, parts: make([][]byte, r.code.N), awaited: make([]*source, r.code.N),
		answers: make(chan answer, len(r.sources)),
	}
	for i := range r.sources {
		if from := &r.sources[i]; r.client.suspects.has(from.Deal) {
			g.doubted = append(g.doubted, from)
		} else {
			g.trusted = append(g.trusted, from)
		}
	}
	if err := cmp.Or(g.collect(ctx), ctx.Err()); err != nil {
		return nil, err
	}
	if err := g.salvage(ctx); err != nil {
		return nil, err
	}
	if !g.enough(g.has) {
		return nil, g.lost()
	}
	for share := range g.parts {
		if g.wants(share) && !g.has(share) {
			g.parts[share] = buffer(stripe.Length)[:0]
		}
	}
	return g.parts, r.code.Rebuild(stripe, g.parts)
}

// gatherer is the search for one stripe.
type gatherer struct {
	*reader
	stripe erasure.Stripe
	parts  [][]byte
	// trusted and doubted have not been asked yet.
	trusted, doubted []*source
	// awaited has, by share, who was asked and is not overdue.
	awaited []*source
	// pending counts all who were asked and have not answered.
	pending  int
	requests *Group
	answers  chan answer
	failures []answer
}

type answer struct {
	from *source
	part []byte
	err  error
}

func (g *gatherer) wants(share int) bool {
	return g.stripe.First <= share && share < g.stripe.First+g.stripe.Count
}

func (g *gatherer) has(share int) bool { return len(g.parts[share]) > 0 }

func (g *gatherer) expects(share int) bool { return g.has(share) || g.awaited[share] != nil }

// enough reports whether the shares that pass a test give the stripe.
func (g *gatherer) enough(test func(share int) bool) bool {
	all, wanted := 0, 0
	for share := range g.parts {
		if test(share) {
			all++
			if g.wants(share) {
				wanted++
			}
		}
	}
	return wanted == g.stripe.Count || all >= g.code.K
}

// collect returns when it has enough, or everybody has failed.
func (g *gatherer) collect(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	g.requests, ctx = NewGroup(ctx, g.client.Serial(), 0)
	defer func() {
		cancel()
		_ = g.requests.Wait() // The errors are in the answers.
	}()
	suspects := g.client.suspects
	overdue := time.NewTimer(suspects.overdue())
	defer overdue.Stop()
	timeout := overdue.C
	if g.client.Serial() {
		timeout = nil
	}
	for !g.enough(g.has) {
		before := g.pending
		g.trusted = g.ask(ctx, g.trusted, g.wants)
		g.trusted = g.ask(ctx, g.trusted, nil)
		g.doubted = g.ask(ctx, g.doubted, nil)
		if g.pending == 0 {
			return nil
		}
		if g.pending > before {
			overdue.Reset(suspects.overdue())
		}
		select {
		case a := <-g.answers:
			g.pending--
			if err := g.take(a); err != nil {
				return err
			}
		case <-timeout:
			for _, from := range g.awaited {
				if from != nil {
					suspects.note(from.Deal, ErrSilent)
				}
			}
			clear(g.awaited)
		}
	}
	return nil
}

// ask turns to sources, or to those whose share passes only, until enough are
// expected to answer. It returns the rest.
func (g *gatherer) ask(ctx context.Context, sources []*source, only func(share int) bool) []*source {
	return slices.DeleteFunc(sources, func(from *source) bool {
		if g.expects(from.share) || only != nil && !only(from.share) || g.enough(g.expects) {
			return false
		}
		g.awaited[from.share] = from
		g.pending++
		g.requests.Go(func() error {
			part, start := buffer(g.stripe.Length), time.Now()
			err := g.client.network.Read(ctx, from.Deal, part, g.stripe.Offset)
			if err == nil {
				g.client.suspects.timed(time.Since(start))
			}
			g.answers <- answer{from, part, err}
			return nil
		})
		return true
	})
}

func (g *gatherer) take(a answer) error {
	if g.awaited[a.from.share] == a.from {
		g.awaited[a.from.share] = nil
	}
	g.client.suspects.note(a.from.Deal, a.err)
	switch {
	case a.err == nil:
		g.parts[a.from.share] = a.part
	case ServerAtFault(a.err):
		g.failures = append(g.failures, a)
	default:
		return a.err
	}
	return nil
}

// salvage is the last resort: the parity within the shares that are damaged.
func (g *gatherer) salvage(ctx context.Context) error {
	for _, a := range g.failures {
		if g.enough(g.has) || g.has(a.from.share) || !errors.Is(a.err, ErrDamaged) {
			continue
		}
		if err := g.client.network.Salvage(ctx, a.from.Deal, a.part, g.stripe.Offset); err == nil {
			g.parts[a.from.share] = a.part
		} else if !ServerAtFault(err) {
			return err
		}
	}
	return nil
}

// lost does not wrap the servers' errors: no one server is to blame for it.
func (g *gatherer) lost() error {
	var reasons strings.Builder
	had := 0
	for share := range g.parts {
		if g.has(share) {
			had++
		} else if i := slices.IndexFunc(g.failures, func(a answer) bool { return a.from.share == share }); i >= 0 {
			fmt.Fprintf(&reasons, "\n  share %d: %v", share, g.failures[i].err)
		}
	}
	return fmt.Errorf("%w of volume %s: it takes %d, and servers handed over %d%s", ErrLost, g.volume, g.code.K, had, reasons.String())
}
