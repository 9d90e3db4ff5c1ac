package main

import (
	"context"
	"time"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/rig"
)

// A period is a deal's one period, audited in full and closed.
type period struct {
	deal rig.Deal
	// These are sums over the rounds. proving is by the server's clock, and the
	// others are as in rig.Round.
	proving, querying, verifying time.Duration
	last                         rig.Round
	closing                      rig.Closing
}

// runPeriods opens deals together, since that is only waiting. It then audits
// them one at a time, and closes them one at a time, each just after a block.
func runPeriods(ctx context.Context, n *rig.Network, ids []uint64) ([]period, error) {
	deals, err := n.Auditor.Open(ctx, ids...)
	if err != nil {
		return nil, err
	}
	// This makes the connection to the server, which a daemon would already have.
	if _, err := n.Auditor.Round(ctx, deals[0], 1); err != nil {
		return nil, err
	}
	periods := make([]period, len(deals))
	for i, deal := range deals {
		if periods[i], err = runRounds(ctx, n, deal); err != nil {
			return nil, err
		}
	}
	if err := n.NextBlock(ctx); err != nil {
		return nil, err
	}
	for i, p := range periods {
		if periods[i].closing, err = n.Auditor.Close(ctx, p.deal, p.last.Proof); err != nil {
			return nil, err
		}
	}
	return periods, nil
}

func runRounds(ctx context.Context, n *rig.Network, deal rig.Deal) (period, error) {
	p := period{deal: deal}
	before, err := n.ServerProving(ctx)
	if err != nil {
		return p, err
	}
	for number := uint32(1); number <= deal.Terms.Rounds; number++ {
		if p.last, err = n.Auditor.Round(ctx, deal, number); err != nil {
			return p, err
		}
		p.querying += p.last.Query
		p.verifying += p.last.Verify
	}
	after, err := n.ServerProving(ctx)
	p.proving = after - before
	return p, err
}
