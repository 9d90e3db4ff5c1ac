// Bench measures Cumulus and writes the tables and plots of docs/performance.md and docs/evaluation.md.
// `make bench` runs it from the root of the repository. It needs Linux.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

// sectionTimeout keeps a section that hangs from holding up the others.
const sectionTimeout = 20 * time.Minute

// pageNames are the pages that have the sections.
var pageNames = []string{"performance.md", "evaluation.md"}

// A section measures one subject, and describes it in one part of a page.
type section struct {
	name    string
	measure func(*bench, context.Context, *report.Part) error
}

var sections = []section{
	{"proofs", (*bench).proofs},
	{"set-proofs", (*bench).setProofs},
	{"transfer", (*bench).transfer},
	{"vault", (*bench).vault},
	{"vault-content", (*bench).vaultContent},
	{"vault-small", (*bench).vaultSmall},
	{"vault-churn", (*bench).vaultChurn},
	{"vault-renewals", (*bench).vaultRenewals},
	{"s3", (*bench).s3},
	{"files", (*bench).files},
	{"queries", (*bench).queries},
	{"rounds", (*bench).rounds},
	{"throughput", (*bench).throughput},
	{"gas", (*bench).gas},
	{"set-gas", (*bench).setGas},
	{"load", (*bench).load},
	{"server-sets", (*bench).serverSets},
	{"capacity", (*bench).capacity},
	{"vault-backup", (*bench).vaultBackup},
	{"vault-files", (*bench).vaultFiles},
	// These come last, since they flush the page cache.
	{"vault-scale", (*bench).vaultScale},
	{"scale", (*bench).scale},
}

// bench is what every section works with.
type bench struct {
	plan
	binary, work string
	// baseline is another binary to compare transfers with, or empty.
	baseline string
	pages    report.Pages
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run() error {
	b := &bench{plan: fullPlan}
	flag.StringVar(&b.binary, "cumulusd", "build/cumulusd", "the binary to measure")
	flag.StringVar(&b.baseline, "baseline", "", "another cumulusd, such as the last release, whose put and get to show too")
	flag.StringVar(&b.work, "work", "build/bench", "folder for files and networks, on the disk to measure")
	docs := flag.String("docs", "docs", "the folder with the pages to rewrite")
	only := flag.String("only", "", "sections to run, separated by commas (default: all)")
	quick := flag.Bool("quick", false, "try small sizes once each, and write to copies of the pages in the work folder")
	flag.IntVar(&b.runs, "runs", b.runs, "how often to measure each thing, for the median")
	flag.Parse()
	if b.runs < 1 {
		return errors.New("-runs must be at least 1")
	}

	chosen, err := choose(*only)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(b.work, 0o755); err != nil {
		return err
	}
	if b.pages = pagesIn(*docs); *quick {
		b.plan, b.pages = quickPlan, pagesIn(b.work)
		for _, name := range pageNames {
			if err := copyFile(filepath.Join(*docs, name), filepath.Join(b.work, name)); err != nil {
				return err
			}
		}
	}
	for _, s := range chosen {
		if err := b.pages.Check(s.name); err != nil {
			return err
		}
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	return b.runAll(ctx, chosen)
}

func pagesIn(folder string) (pages report.Pages) {
	for _, name := range pageNames {
		pages = append(pages, report.Page(filepath.Join(folder, name)))
	}
	return pages
}

// choose returns the sections in a list such as "files,gas", or all for an empty one.
func choose(list string) (chosen []section, err error) {
	var known []string
	for _, s := range sections {
		known = append(known, s.name)
	}
	for _, name := range strings.Fields(strings.ReplaceAll(strings.ToLower(list), ",", " ")) {
		i := slices.Index(known, name)
		if i < 0 {
			return nil, fmt.Errorf("no section %q: there are %s", name, strings.Join(known, ", "))
		}
		chosen = append(chosen, sections[i])
	}
	if chosen == nil {
		return sections, nil
	}
	return chosen, nil
}

// runAll goes on past a section that fails, whose part of the page stays as it was.
func (b *bench) runAll(ctx context.Context, chosen []section) error {
	var undone []string
	for _, s := range chosen {
		if ctx.Err() != nil {
			undone = append(undone, s.name)
		} else if err := b.runSection(ctx, s); err != nil {
			fmt.Fprintf(os.Stderr, "%s failed: %v\n", s.name, err)
			undone = append(undone, s.name)
		}
	}
	if undone != nil {
		return fmt.Errorf("some sections were not written: try `make bench ONLY=%s`", strings.Join(undone, ","))
	}
	fmt.Fprintln(os.Stderr, "wrote", b.pages)
	return nil
}

func (b *bench) runSection(ctx context.Context, s section) (err error) {
	fmt.Fprintln(os.Stderr, "==", s.name)
	ctx, cancel := context.WithTimeout(ctx, sectionTimeout)
	defer cancel()
	machine, err := describeMachine()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.inputs())) }()
	start, part := time.Now(), new(report.Part)
	if err := s.measure(b, ctx, part); err != nil {
		return err
	}
	if !part.Derived {
		part.Textf("<sub>`make bench ONLY=%s` took %s on %s. %s</sub>", s.name, time.Since(start).Round(time.Second), start.Format(time.DateOnly), machine)
	}
	fmt.Println(part)
	return b.pages.Write(s.name, part)
}

func copyFile(from, to string) error {
	content, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	return os.WriteFile(to, content, 0o644)
}
