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
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
)

// gather fetches a stripe. The result has an entry for each share, and those of the stripe's shares are filled.
// It first asks only for the stripe's own shares. If one of them fails or is late, it fetches the same range
// from other shares until it has K, and computes what is missing.
func (r *reader) gather(ctx context.Context, stripe erasure.Stripe) ([][]byte, error) {
	g := &gatherer{
		reader: r, stripe: stripe, parts: make([][]byte, r.code.N), awaited: make([]*source, r.code.N),
		answers: make(chan answer, len(r.sources)),
	}
	for i := range r.sources {
		if from := &r.sources[i]; r.client.suspects.has(from.Deal) {
			g.suspected = append(g.suspected, from)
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
		if from, to := layout3.Span(stripe.Offset, int64(stripe.Length)); to-from > 1 && slices.ContainsFunc(g.failures, answer.isDamagedMember) {
			return r.gatherByChunk(ctx, stripe)
		}
		return nil, g.lost()
	}
	for share := range g.parts {
		if g.wants(share) && !g.has(share) {
			g.parts[share] = buffer(stripe.Length)[:0]
		}
	}
	return g.parts, r.code.Rebuild(stripe, g.parts)
}

// gatherByChunk is gather for a stripe of which too few shares are intact. Their damage may lie in different chunks.
func (r *reader) gatherByChunk(ctx context.Context, stripe erasure.Stripe) ([][]byte, error) {
	whole := make([][]byte, r.code.N)
	for piece, end := stripe, stripe.Offset+int64(stripe.Length); piece.Offset < end; piece.Offset += int64(piece.Length) {
		piece.Length = int(min(layout3.Payload-piece.Offset%layout3.Payload, end-piece.Offset))
		parts, err := r.gather(ctx, piece)
		if err != nil {
			return nil, err
		}
		for share := stripe.First; share < stripe.First+stripe.Count; share++ {
			whole[share] = append(whole[share], parts[share]...)
		}
	}
	return whole, nil
}

// gatherer is the state of one call of gather.
type gatherer struct {
	*reader
	stripe erasure.Stripe
	parts  [][]byte
	// trusted and suspected are the sources that have not been asked yet.
	trusted, suspected []*source
	// awaited has, for each share, the source that was asked for it and is not overdue yet.
	awaited []*source
	// pending counts the requests without an answer, overdue ones included.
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

func (a answer) isDamagedMember() bool { return a.from.Member && errors.Is(a.err, ErrDamaged) }

func (g *gatherer) wants(share int) bool {
	return g.stripe.First <= share && share < g.stripe.First+g.stripe.Count
}

func (g *gatherer) has(share int) bool { return len(g.parts[share]) > 0 }

func (g *gatherer) expects(share int) bool { return g.has(share) || g.awaited[share] != nil }

// enough reports whether the shares that pass the test suffice: they include all of the stripe's own, or there are K of them.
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

// collect asks sources until it has enough parts or all sources have failed.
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
		g.suspected = g.ask(ctx, g.suspected, nil)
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

// ask sends requests to sources until enough answers are expected, and returns the sources that it has not asked.
// If only is set, it asks just for the shares that pass that test.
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

// take records an answer. It returns an error only if the server is not at fault.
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

// salvage is the last resort. It restores parts of damaged copies from the parity within each copy.
func (g *gatherer) salvage(ctx context.Context) error {
	for _, a := range g.failures {
		if g.enough(g.has) || g.has(a.from.share) || a.from.Member || !errors.Is(a.err, ErrDamaged) {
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

// lost returns ErrLost with each server's error as text. It does not wrap them, so that ServerAtFault is false for it.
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
