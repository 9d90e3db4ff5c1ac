package main

import (
	"context"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/rig"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

// paperTable is Table 1 of the paper, by the number of queries.
var paperTable = map[uint32]struct{ gas, bytes, auditSeconds, commitSeconds float64 }{
	1:  {110_087, 1394, 0.072808527, 6.220183447},
	3:  {115_220, 1458, 0.065074692, 6.215553521},
	5:  {120_486, 1554, 0.069638309, 7.229788269},
	7:  {125_619, 1618, 0.067183777, 5.818474706},
	10: {133_451, 1746, 0.069449573, 6.219303512},
}

// queries repeats the paper's Table 1.
func (b *bench) queries(ctx context.Context, part *report.Part) error {
	var requests []owner.Request
	for _, count := range b.queryCounts {
		for _, v := range variants {
			requests = append(requests, slices.Repeat([]owner.Request{v.request(count)}, b.runs)...)
		}
	}
	var periods []period
	if err := b.network(ctx, b.validators, blockTime, func(n *rig.Network) error {
		ids, err := b.putAll(ctx, n, mb, requests)
		if err == nil {
			periods, err = runPeriods(ctx, n, ids)
		}
		return err
	}); err != nil {
		return err
	}

	rows := [][]string{{"Queries", "Scheme", "Gas", "Bytes", "Audit, all rounds", "Audit, last round", "Time to commit"}}
	for _, count := range b.queryCounts {
		paper := paperTable[count]
		rows = append(rows, []string{
			"**" + report.Count(count) + "**", "*the paper*", report.Number(paper.gas), report.Number(paper.bytes),
			report.Seconds(paper.auditSeconds), "", report.Seconds(paper.commitSeconds),
		})
		for _, v := range variants {
			runs := periods[:b.runs]
			periods = periods[b.runs:]
			rows = append(rows, []string{
				"", v.name,
				report.Count(gobench.Median(runs, func(p period) int64 { return p.closing.GasUsed })),
				report.Count(gobench.Median(runs, func(p period) int { return p.closing.Size })),
				report.Duration(gobench.Median(runs, func(p period) time.Duration { return p.querying + p.verifying })),
				report.Duration(gobench.Median(runs, func(p period) time.Duration { return p.last.Query + p.last.Verify })),
				report.Duration(gobench.Median(runs, func(p period) time.Duration { return p.closing.Commit })),
			})
		}
	}
	part.Table(rows)
	return nil
}
