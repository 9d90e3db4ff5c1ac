// Package gobench runs Go benchmarks and reads their results.
package gobench

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// Result is one benchmark, with the median of each metric over its runs.
type Result struct {
	// Name lacks the word Benchmark and the suffix that counts the cores.
	Name string
	// Units are the keys of Metrics, in the order printed.
	Units   []string
	Metrics map[string]float64
}

// Results are in the order printed.
type Results []Result

// Metric returns one figure, or an error if no benchmark reported it.
func (rs Results) Metric(name, unit string) (float64, error) {
	for _, r := range rs {
		if value, ok := r.Metrics[unit]; ok && r.Name == name {
			return value, nil
		}
	}
	return 0, fmt.Errorf("no benchmark %s reported %s", name, unit)
}

// Under returns the results whose names begin with a prefix.
func (rs Results) Under(prefix string) Results {
	return slices.DeleteFunc(slices.Clone(rs), func(r Result) bool { return !strings.HasPrefix(r.Name, prefix) })
}

// Run runs the benchmarks of a package that match a pattern, on so many cores.
func Run(ctx context.Context, pkg, pattern string, cores int, flags ...string) (Results, error) {
	// With -cpu instead, the first run of a b.Loop benchmark would still use every core.
	limit := fmt.Sprint("-exec=env GOMAXPROCS=", cores)
	return Collect(ctx, slices.Concat([]string{"go", "test", pkg, "-run=^$", "-bench=" + pattern, limit}, flags)...)
}

// Collect runs a command that prints benchmark results.
func Collect(ctx context.Context, command ...string) (Results, error) {
	var output bytes.Buffer
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Stdout, cmd.Stderr = &output, &output
	// The benchmark itself is a grandchild, which only a signal to the group reaches.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGINT) }
	cmd.WaitDelay = 10 * time.Second
	if err := cmd.Run(); err != nil {
		return nil, fmt.Errorf("%s: %w:\n%s", cmd, err, &output)
	}
	results := Parse(output.String())
	if len(results) == 0 {
		return nil, fmt.Errorf("%s printed no benchmark:\n%s", cmd, &output)
	}
	return results, nil
}

var resultLine = regexp.MustCompile(`(?m)^Benchmark(\S+?)(?:-\d+)?[ \t]+\d+[ \t]+(.+)$`)

// Parse reads the output of `go test -bench`, and skips all that is not a result.
func Parse(output string) Results {
	var results Results
	runs := map[[2]string][]float64{} // by name and unit
	for _, match := range resultLine.FindAllStringSubmatch(output, -1) {
		for pair := range slices.Chunk(strings.Fields(match[2]), 2) {
			value, err := strconv.ParseFloat(pair[0], 64)
			if err != nil || len(pair) != 2 {
				break
			}
			name, unit := match[1], pair[1]
			i := slices.IndexFunc(results, func(r Result) bool { return r.Name == name })
			if i < 0 {
				i, results = len(results), append(results, Result{Name: name, Metrics: map[string]float64{}})
			}
			key := [2]string{name, unit}
			if runs[key] = append(runs[key], value); len(runs[key]) == 1 {
				results[i].Units = append(results[i].Units, unit)
			}
			results[i].Metrics[unit] = Median(runs[key], func(x float64) float64 { return x })
		}
	}
	return results
}

// Median is the middle value of one figure over some runs: the upper one of two.
func Median[Run any, T cmp.Ordered](runs []Run, figure func(Run) T) T {
	values := make([]T, len(runs))
	for i, run := range runs {
		values[i] = figure(run)
	}
	slices.Sort(values)
	return values[len(values)/2]
}
