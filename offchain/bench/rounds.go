package main

import (
	"context"
	"fmt"
	"time"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/rig"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

// fastBlockTime shortens the wait for many rounds, where no block is timed.
const fastBlockTime = 100 * time.Millisecond

// closeCost is what closing one period took.
type closeCost struct {
	rig.Closing
	verify time.Duration
}

// rounds measures the cost of a close against the rounds in its period.
func (b *bench) rounds(ctx context.Context, part *report.Part) error {
	var requests []owner.Request
	for _, count := range b.roundCounts {
		for _, v := range variants {
			requests = append(requests, v.request(count))
		}
	}
	var costs []closeCost
	if err := b.network(ctx, 1, fastBlockTime, func(n *rig.Network) error {
		ids, err := b.putAll(ctx, n, b.sampled, requests)
		if err == nil {
			costs, err = b.closeCosts(ctx, n, ids)
		}
		return err
	}); err != nil {
		return err
	}

	rows, series := [][]string{variantHeader("Rounds")}, make([]report.Series, len(variants))
	for i, count := range b.roundCounts {
		row := []string{report.Count(count)}
		for j, v := range variants {
			cost := costs[i*len(variants)+j]
			row = append(row, fmt.Sprintf("%s / %s / %s", report.Count(cost.GasUsed), report.Count(cost.Size), report.Duration(cost.verify)))
			point := report.Point{X: float64(count), Y: float64(cost.GasUsed) / 1e6}
			series[j] = report.Series{Name: v.name, Color: j, Dashed: j%2 == 1, Points: append(series[j].Points, point)}
		}
		rows = append(rows, row)
	}
	part.Textf("**Gas** / transaction bytes / time to verify, for a file of %s:", report.Bytes(float64(b.sampled)))
	part.Table(rows)
	part.Plot("rounds", report.Plot{
		Title: "Cost of a close", Series: series,
		X: report.Axis{Label: "Rounds in the period", Format: report.Number}, Y: report.Axis{Label: "Gas, in millions", Format: report.Number},
	})
	return nil
}

// closeCosts runs only the last round of each deal, which is all that a close needs.
func (b *bench) closeCosts(ctx context.Context, n *rig.Network, ids []uint64) ([]closeCost, error) {
	deals, err := n.Auditor.Open(ctx, ids...)
	if err != nil {
		return nil, err
	}
	costs := make([]closeCost, len(deals))
	for i, deal := range deals {
		runs := make([]rig.Round, b.runs)
		for run := range runs {
			if runs[run], err = n.Auditor.Round(ctx, deal, deal.Terms.Rounds); err != nil {
				return nil, err
			}
		}
		costs[i].verify = gobench.Median(runs, func(r rig.Round) time.Duration { return r.Verify })
		if costs[i].Closing, err = n.Auditor.Close(ctx, deal, runs[0].Proof); err != nil {
			return nil, err
		}
	}
	return costs, nil
}
