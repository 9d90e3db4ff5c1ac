package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/rig"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
)

// smallWriteSize is the length of a small file.
const smallWriteSize = 20

// smallWrite is what one put of a small file took.
type smallWrite struct {
	wall time.Duration
	rig.Activity
	// price is what left the vault's account: the fees of the whole term, and gas.
	price int64
}

// vaultSmall stores one small file at a time. Storage is priced by the block, so its blocks have a real network's pace.
func (b *bench) vaultSmall(ctx context.Context, part *report.Part) error {
	file := filepath.Join(b.inputs(), "small")
	// repeat runs a write several times, each of new content, after one that is not counted.
	repeat := func(write func(name string) (smallWrite, error)) (writes []smallWrite, _ error) {
		for i := range b.runs + 1 {
			if err := cmp.Or(os.MkdirAll(b.inputs(), 0o755), os.WriteFile(file, fmt.Appendf(nil, "%*d", smallWriteSize, i), 0o644)); err != nil {
				return nil, err
			}
			w, err := write(fmt.Sprint("small", i))
			if err != nil {
				return nil, err
			}
			writes = append(writes, w)
		}
		return writes[1:], nil
	}
	inVault := func(b *bench) (writes []smallWrite, err error) {
		err = b.withVaultOf(ctx, networkBlockTime, []string{"--duration=1y", "--every=1h"}, func(n vaultNetwork) error {
			account, err := n.fundedAccount()
			if err != nil {
				return err
			}
			client, err := chain.New(chain.Config{ChainID: n.ChainID, Nodes: n.Nodes})
			if err != nil {
				return err
			}
			defer client.Close()
			writes, err = repeat(func(name string) (w smallWrite, err error) {
				before, err := client.Balance(ctx, account, n.Denom)
				if err != nil {
					return w, err
				}
				w.Activity, err = rig.Observe(ctx, n.Network, client, func() error {
					put, err := n.put(file, name)
					w.wall = put.wall
					return err
				})
				if err != nil {
					return w, err
				}
				after, err := client.Balance(ctx, account, n.Denom)
				if err == nil {
					w.price = before.Amount.Sub(after.Amount).Int64()
				}
				return w, err
			})
			return err
		})
		return writes, err
	}
	inRival := func(store fileStore, cell *string) error {
		writes, err := repeat(func(name string) (smallWrite, error) {
			put, err := store.put(file, name)
			return smallWrite{wall: put.wall}, err
		})
		if err == nil {
			*cell = smallWriteTime(writes)
		}
		return err
	}

	ours, err := inVault(b)
	var baseline []smallWrite
	if err == nil && b.baseline != "" {
		baseline, err = inVault(b.asBaseline())
	}
	if err != nil {
		return err
	}
	times := compared{cumulus: smallWriteTime(ours)}
	if err := errors.Join(
		b.withMinIO(ctx, func(m minioServer) error { return inRival(m, &times.minio) }),
		b.withRestic(ctx, func(r resticRepository) error { return inRival(r, &times.restic) }),
	); err != nil {
		return err
	}
	summarize(part, headlineSmallWrite, times)
	describeSmallWrites(part, ours, baseline)
	return nil
}

func smallWriteTime(writes []smallWrite) string {
	return report.Duration(gobench.Median(writes, func(w smallWrite) time.Duration { return w.wall }))
}

func describeSmallWrites(part *report.Part, ours, baseline []smallWrite) {
	table := [][]string{{fmt.Sprintf("One file of %d bytes", smallWriteSize), "Cumulus", "The baseline"}}
	row := func(name string, figure func([]smallWrite) string) {
		other := notMeasured
		if baseline != nil {
			other = figure(baseline)
		}
		table = append(table, []string{name, figure(ours), other})
	}
	count := func(of func(smallWrite) int64) func([]smallWrite) string {
		return func(writes []smallWrite) string { return report.Count(gobench.Median(writes, of)) }
	}
	row("Time", smallWriteTime)
	row("Blocks", count(func(w smallWrite) int64 { return w.Blocks }))
	row("Transactions, the auditor's included", count(func(w smallWrite) int64 { return w.Transactions }))
	row("Their gas", count(func(w smallWrite) int64 { return w.Gas }))
	row("Price of a year with its gas, in ucml", count(func(w smallWrite) int64 { return w.price }))
	part.Table(table)
}
