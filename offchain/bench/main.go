// Bench measures Cumulus and writes the tables and plots of docs/performance.md.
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

// A section measures one subject, and describes it in one part of the page.
type section struct {
	name    string
	measure func(*bench, context.Context, *report.Part) error
}

var sections = []section{
	{"proofs", (*bench).proofs},
	{"set-proofs", (*bench).setProofs},
	{"transfer", (*bench).transfer},
	{"vault", (*bench).vault},
	{"s3", (*bench).s3},
	{"files", (*bench).files},
	{"queries", (*bench).queries},
	{"rounds", (*bench).rounds},
	{"throughput", (*bench).throughput},
	{"gas", (*bench).gas},
	{"set-gas", (*bench).setGas},
	{"load", (*bench).load},
	{"server-sets", (*bench).serverSets},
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
	page     report.Page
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
	page := flag.String("page", "docs/performance.md", "the page to rewrite")
	only := flag.String("only", "", "sections to run, separated by commas (default: all)")
	quick := flag.Bool("quick", false, "try small sizes once each, and write to a copy of the page in the work folder")
	flag.Parse()

	chosen, err := choose(*only)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(b.work, 0o755); err != nil {
		return err
	}
	if b.page = report.Page(*page); *quick {
		b.plan, b.page = quickPlan, report.Page(filepath.Join(b.work, filepath.Base(*page)))
		if err := copyFile(*page, string(b.page)); err != nil {
			return err
		}
	}
	for _, s := range chosen {
		if err := b.page.Check(s.name); err != nil {
			return err
		}
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	return b.runAll(ctx, chosen)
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
	fmt.Fprintln(os.Stderr, "wrote", b.page)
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
	part.Textf("<sub>`make bench ONLY=%s` took %s on %s. %s</sub>", s.name, time.Since(start).Round(time.Second), start.Format(time.DateOnly), machine)
	fmt.Println(part)
	return b.page.Write(s.name, part)
}

func copyFile(from, to string) error {
	content, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	return os.WriteFile(to, content, 0o644)
}
