package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/rig"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

// saturated is the share of a resource from which it counts as used up. A block
// is filled by gas limits, which are about a tenth above the gas used.
const saturated = 0.8

// A burst is many default deals whose closes are sent at once. All but one of a
// file's deals are renewals, which need no upload. A server allows a file admit.MaxReceipts deals.
type burst struct {
	variant          variant
	size             int64
	files, dealsEach int
}

// throughput measures how many periods the chain settles in a second.
func (b *bench) throughput(ctx context.Context, part *report.Part) error {
	rows := [][]string{{"Scheme", "File", "Closes", "Gas each", "Time", "Periods a second", "Closes in the median block", "Its gas", "Processors", "Limited by"}}
	for _, burst := range b.bursts {
		if err := b.network(ctx, b.validators, blockTime, func(n *rig.Network) error {
			ids, err := b.makeDeals(ctx, n, burst)
			if err != nil {
				return err
			}
			row, err := settle(ctx, n, ids)
			rows = append(rows, append([]string{burst.variant.name, report.Bytes(float64(burst.size))}, row...))
			return err
		}); err != nil {
			return err
		}
	}
	part.Table(rows)
	return nil
}

func (b *bench) makeDeals(ctx context.Context, n *rig.Network, burst burst) ([]uint64, error) {
	firsts, err := b.putAll(ctx, n, burst.size, slices.Repeat([]owner.Request{burst.variant.request(0)}, burst.files))
	if err != nil {
		return nil, err
	}
	client, err := n.Owner()
	if err != nil {
		return nil, err
	}
	defer client.Close()
	renewals := make([][]uint64, len(firsts))
	group, ctx := errgroup.WithContext(ctx)
	for i, latest := range firsts {
		group.Go(func() error {
			for range burst.dealsEach - 1 {
				deal, err := client.Renew(ctx, latest, owner.RenewOptions{Now: true})
				if err != nil {
					return fmt.Errorf("renew deal %d: %w", latest, err)
				}
				latest, renewals[i] = deal.ID, append(renewals[i], deal.ID)
			}
			return nil
		})
	}
	err = group.Wait()
	return append(firsts, slices.Concat(renewals...)...), err
}

// settle gathers the closing proofs, then times the closes, and returns a row of the table.
func settle(ctx context.Context, n *rig.Network, ids []uint64) ([]string, error) {
	deals, err := n.Auditor.Open(ctx, ids...)
	if err != nil {
		return nil, err
	}
	lasts := make([]rig.Round, len(deals))
	for i, deal := range deals {
		if lasts[i], err = n.Auditor.Round(ctx, deal, deal.Terms.Rounds); err != nil {
			return nil, err
		}
	}
	blockGas, err := n.Chain.BlockGas(ctx)
	if err != nil {
		return nil, err
	}
	if err := n.NextBlock(ctx); err != nil {
		return nil, err
	}
	closings, start := make([]rig.Closing, len(deals)), time.Now()
	busy, err := busyDuring(func() error {
		group, ctx := errgroup.WithContext(ctx)
		for i, deal := range deals {
			group.Go(func() (err error) {
				closings[i], err = n.Auditor.Close(ctx, deal, lasts[i].Proof)
				return err
			})
		}
		return group.Wait()
	})
	if err != nil {
		return nil, err
	}
	took := time.Since(start)

	byHeight := map[int64]int64{}
	for _, c := range closings {
		byHeight[c.Height]++
	}
	gas := gobench.Median(closings, func(c rig.Closing) int64 { return c.GasUsed })
	perBlock := gobench.Median(slices.Collect(maps.Values(byHeight)), func(n int64) int64 { return n })
	full := ratio(perBlock*gas, blockGas)
	return []string{
		report.Count(len(deals)), report.Count(gas), report.Duration(took), "**" + report.Number(float64(len(deals))/took.Seconds()) + "**",
		report.Count(perBlock), fmt.Sprintf("%.0f%% of the limit", 100*full), fmt.Sprintf("%.0f%% busy", 100*busy), limit(full, busy),
	}, nil
}

// limit names what held the rate down, given how full the blocks and how busy the processors were.
func limit(full, busy float64) string {
	switch {
	case full >= saturated && busy >= saturated:
		return "block gas and processors"
	case full >= saturated:
		return "block gas"
	case busy >= saturated:
		return "processors"
	}
	return "the sender"
}
