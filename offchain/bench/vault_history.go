package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

// busyFile gets a new version with each small write. Its content is the number of that write.
const busyFile = "busy"

// historyTimes is how long commands take that read the vault, now and at its first small write.
type historyTimes struct{ list, listAt, getAt time.Duration }

func (c *churn) timeHistory(v agingVault) (times historyTimes, _ error) {
	changes, err := v.Log(c.ctx, busyFile)
	if err != nil {
		return times, err
	}
	first := changes[len(changes)-1].ID
	median := func(args ...string) (_ time.Duration, output string, _ error) {
		walls := make([]time.Duration, 5*c.bench.runs)
		for i := range walls {
			cmd := c.Command(c.ctx, filepath.Base(v.home), append([]string{"vault", "--node", c.Nodes[0], "--chain-id", c.ChainID, "--keyring-backend=test"}, args...)...)
			start := time.Now()
			printed, err := cmd.Output()
			if err != nil {
				return 0, "", fmt.Errorf("%s: %w", cmd, err)
			}
			walls[i], output = time.Since(start), string(printed)
		}
		return gobench.Median(walls, func(d time.Duration) time.Duration { return d }), output, nil
	}
	var content string
	var failed [3]error
	times.list, _, failed[0] = median("ls")
	times.listAt, _, failed[1] = median("ls", "--at", first)
	times.getAt, content, failed[2] = median("get", busyFile, "-", "--at", first)
	if err := errors.Join(failed[:]...); err != nil {
		return times, err
	}
	if number, err := strconv.Atoi(strings.TrimSpace(content)); err != nil || number != 0 {
		return times, fmt.Errorf("the first version of %s has %q", busyFile, content)
	}
	return times, nil
}

// compareHistory describes how much slower reading has become since the first pass of upkeep.
func (c *churn) compareHistory(v agingVault, part *report.Part) error {
	aged, err := c.timeHistory(v)
	row := func(command string, aged, young time.Duration) []string {
		return []string{command, figure(ratio(aged, young), "×", report.Duration(aged)+" against "+report.Duration(young))}
	}
	part.Table([][]string{
		{fmt.Sprintf("With %s changes of one file, against %d", report.Count(c.bench.smallWrites), writesPerPass), "Time"},
		row("`ls`", aged.list, c.young.list),
		row("`ls --at` the first", aged.listAt, c.young.listAt),
		row("`get --at` the first", aged.getAt, c.young.getAt),
	})
	return err
}

// manyFilesInHistory measures the commands that go through all records of the large vault. The purge forces a compaction.
func (n vaultNetwork) manyFilesInHistory(part *report.Part) error {
	table := [][]string{{"With " + report.Count(n.bench.manyFiles) + " files", "Time", "Peak resident memory"}}
	for _, step := range []struct {
		name string
		args []string
	}{
		{"`rm --purge` of 1,000", []string{"rm", "many/1", "--recursive", "--purge", "--yes"}},
		{"`keep --once`, which then compacts", []string{"keep", "--once"}},
		{"`log`", []string{"log"}},
		{"`du`", []string{"du"}},
	} {
		var result struct{ Compacted int }
		took, err := n.run(&result, append([]string{"vault"}, step.args...)...)
		if err == nil && step.args[0] == "keep" && result.Compacted == 0 {
			err = errors.New("upkeep has compacted nothing after a purge")
		}
		if err != nil {
			return err
		}
		table = append(table, []string{step.name, report.Duration(took.wall), megabytes(took.ownerPeak)})
	}
	part.Table(table)
	return nil
}
