package vault

import (
	"context"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/budget"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/members"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Demand is what it takes to have servers publish, on chain, chunks that they do not hand over.
type Demand struct {
	// Chunks counts the chunks, of 124 KiB each. They are encrypted, and stay public for ever.
	Chunks  int
	Servers []string
	// Quote is the most that it costs. The Fees come back from a server that does not publish, with half its bond.
	Quote Quote
	// Wait is about the longest time until each server has published its chunks or has lost its bond.
	Wait time.Duration
}

// WithDemands returns a context for reading, in which a vault of format 2 demands on chain what fewer than
// K servers hand over. That is slow and dear, and meant for small files: one context demands at most 256 chunks.
//
// confirm sees each price first, one call at a time. Once it has returned an error, every read that needs a demand fails with that.
// Do not write with the context, since the monthly limit does not apply to it.
func WithDemands(ctx context.Context, confirm func(Demand) error) context.Context {
	ctx, consent := budget.WithConsent(ctx)
	var (
		accepted placement.Quote
		refusal  error
	)
	return members.WithDemands(ctx, func(q members.DemandQuote) error {
		if refusal == nil {
			refusal = confirm(Demand{Chunks: q.Chunks, Servers: q.Servers, Quote: newQuote(q.Quote), Wait: q.Wait})
		}
		if refusal == nil {
			accepted = accepted.Plus(1, q.Quote)
			consent.Accept(accepted.Total())
		}
		return refusal
	})
}
