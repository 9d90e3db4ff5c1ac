package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/gobench"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/rig"
)

// fileRounds is the number of queries that the paper verifies for each file size.
const fileRounds = 10

// A fileCase is a file size under one variant.
type fileCase struct {
	size    int64
	variant variant
}

type fileRun struct {
	upload rig.Upload
	period
}

// A task is one party's work, timed without the chain and with it.
type task struct {
	name, title   string
	without, with func(fileRun) time.Duration
}

var tasks = []task{
	{
		"upload", "Upload",
		func(r fileRun) time.Duration { return r.upload.Receipt },
		func(r fileRun) time.Duration { return r.upload.Committed },
	},
	{
		"proof", "One proof",
		func(r fileRun) time.Duration { return r.proving / fileRounds },
		func(r fileRun) time.Duration { return r.querying / fileRounds },
	},
	{
		"verification", fmt.Sprintf("Verification of %d rounds", fileRounds),
		func(r fileRun) time.Duration { return r.verifying },
		func(r fileRun) time.Duration { return r.verifying + r.closing.Commit },
	},
}

// fileResults are the runs of each case. Not every size is run under every variant.
type fileResults struct {
	sizes []int64
	runs  map[fileCase][]fileRun
}

// files times each party's work against the size of the file.
func (b *bench) files(ctx context.Context, part *report.Part) error {
	results := fileResults{slices.Concat(b.fileSizes, []int64{b.large}), map[fileCase][]fileRun{}}
	if err := b.network(ctx, b.validators, blockTime, func(n *rig.Network) error {
		return b.runFiles(ctx, n, results)
	}); err != nil {
		return err
	}
	for _, t := range tasks {
		part.Textf("**%s**, without the chain / with it:", t.title)
		part.Table(results.table(func(runs []fileRun) string {
			return report.Duration(gobench.Median(runs, t.without)) + " / " + report.Duration(gobench.Median(runs, t.with))
		}))
		var series []report.Series
		for i, v := range variants {
			series = append(series, results.lines(v.name, i, v, t)...)
		}
		part.Plot(t.name, timeBySize(t.title, series))
	}
	var series []report.Series
	for i, t := range tasks {
		series = append(series, results.lines(t.name, []int{0, 3, 2}[i], variants[0], t)...)
	}
	part.Plot("parties", timeBySize("All three parties, "+variants[0].name, series))

	part.Textf("**Bytes of a proof** / of the close transaction (chunks × sectors):")
	part.Table(results.table(func(runs []fileRun) string {
		r := runs[0]
		return fmt.Sprintf("%s / %s (%s × %s)", report.Count(len(r.last.Proof)), report.Count(r.closing.Size),
			report.Count(r.deal.File.Chunks), report.Count(r.deal.File.Sectors))
	}))
	return nil
}

func (b *bench) runFiles(ctx context.Context, n *rig.Network, results fileResults) error {
	var cases []fileCase
	var uploads []rig.Upload
	var ids []uint64
	for _, size := range results.sizes {
		path, err := b.randomFile(ctx, size)
		if err != nil {
			return err
		}
		if err := n.NextBlock(ctx); err != nil {
			return err
		}
		for _, v := range slices.Repeat(variants, b.runs) {
			if size == b.large && v.suite != variants[0].suite {
				continue
			}
			request := v.request(fileRounds)
			if size == b.large {
				request.Window = largeWindow
			}
			upload, err := n.Put(ctx, path, request)
			if err != nil {
				return fmt.Errorf("put %d bytes, %s: %w", size, v.name, err)
			}
			cases, uploads, ids = append(cases, fileCase{size, v}), append(uploads, upload), append(ids, upload.Deal)
		}
	}
	// The large file's deals are a batch of their own, and the first, since their window is shorter.
	large := slices.IndexFunc(cases, func(c fileCase) bool { return c.size == b.large })
	for _, batch := range [][2]int{{large, len(ids)}, {0, large}} {
		periods, err := runPeriods(ctx, n, ids[batch[0]:batch[1]])
		if err != nil {
			return err
		}
		for i, p := range periods {
			i += batch[0]
			results.runs[cases[i]] = append(results.runs[cases[i]], fileRun{uploads[i], p})
		}
	}
	return nil
}

// table has a row for each size and a column for each variant.
func (r fileResults) table(cell func([]fileRun) string) [][]string {
	rows := [][]string{variantHeader("File")}
	for _, size := range r.sizes {
		row := []string{report.Bytes(float64(size))}
		for _, v := range variants {
			text := "not run"
			if runs := r.runs[fileCase{size, v}]; runs != nil {
				text = cell(runs)
			}
			row = append(row, text)
		}
		rows = append(rows, row)
	}
	return rows
}

// lines draws a task without the chain and, dashed, with it.
func (r fileResults) lines(name string, color int, v variant, t task) []report.Series {
	without := report.Series{Name: name, Color: color}
	with := report.Series{Name: name + ", with the chain", Color: color, Dashed: true}
	for _, size := range r.sizes {
		if runs := r.runs[fileCase{size, v}]; runs != nil {
			without.Points = append(without.Points, report.Point{X: float64(size), Y: gobench.Median(runs, t.without).Seconds()})
			with.Points = append(with.Points, report.Point{X: float64(size), Y: gobench.Median(runs, t.with).Seconds()})
		}
	}
	return []report.Series{without, with}
}

func timeBySize(title string, series []report.Series) report.Plot {
	return report.Plot{
		Title: title, Series: series, LogY: true,
		X: report.Axis{Label: "File size", Format: report.Bytes}, Y: report.Axis{Label: "Time", Format: report.Seconds},
	}
}

func variantHeader(first string) []string {
	header := []string{first}
	for _, v := range variants {
		header = append(header, v.name)
	}
	return header
}
