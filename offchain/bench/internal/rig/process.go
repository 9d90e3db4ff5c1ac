package rig

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/procfs"

	"github.com/cumulusnet/cumulus/internal/harness"
)

// memoryPoll is how often a command's peak memory is read. The figure in its
// exit status will not do: Linux starts that at the peak of the parent.
const memoryPoll = 10 * time.Millisecond

// Usage is what a process took.
type Usage struct {
	Processor time.Duration
	// Peak is the most bytes that were resident.
	Peak uint64
}

// UsageOf is what a process has taken since it started.
func UsageOf(pid int) (Usage, error) {
	process, err := procfs.NewProc(pid)
	if err != nil {
		return Usage{}, err
	}
	status, statusErr := process.NewStatus()
	stat, statErr := process.Stat()
	return Usage{Processor: seconds(stat.CPUTime()), Peak: status.VmHWM}, errors.Join(statusErr, statErr)
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// ServerUsage is what the server has taken since it started.
func (n *Network) ServerUsage() (Usage, error) { return UsageOf(n.PIDs.Server) }

// Measure runs a command and decodes what it prints into result.
func Measure(cmd *exec.Cmd, result any) (Usage, error) {
	return measure(cmd, func(started func(*os.Process)) error { return harness.Decode(cmd, result, started) })
}

// MeasureSilent runs a command whose output matters only if it fails.
func MeasureSilent(cmd *exec.Cmd) (Usage, error) {
	var output harness.Output
	cmd.Stdout, cmd.Stderr = &output, &output
	return measure(cmd, func(started func(*os.Process)) error {
		if err := cmd.Start(); err != nil {
			return err
		}
		started(cmd.Process)
		if err := cmd.Wait(); err != nil {
			return fmt.Errorf("%s: %w\n%s", cmd, err, &output)
		}
		return nil
	})
}

func measure(cmd *exec.Cmd, run func(started func(*os.Process)) error) (Usage, error) {
	var peak uint64
	var polling sync.WaitGroup
	ended := make(chan struct{})
	err := run(func(process *os.Process) {
		polling.Go(func() {
			for {
				if usage, err := UsageOf(process.Pid); err == nil { // It fails once the process is gone.
					peak = max(peak, usage.Peak)
				}
				select {
				case <-time.After(memoryPoll):
				case <-ended:
					return
				}
			}
		})
	})
	close(ended)
	if polling.Wait(); err != nil {
		return Usage{}, err
	}
	return Usage{Processor: cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), Peak: peak}, nil
}

// ServerProving is all the time that the server has spent reading and proving
// queried rounds, by its own clock.
func (n *Network) ServerProving(ctx context.Context) (time.Duration, error) {
	sum, found, err := Metric(ctx, n.Metrics["server"], "cumulus_server_proof_seconds_sum")
	if err == nil && !found {
		err = errors.New("the server's metrics lack its proving time")
	}
	return seconds(sum), err
}

// Metric reads one of a daemon's series, named with its labels.
func Metric(ctx context.Context, baseURL, series string) (value float64, found bool, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, baseURL+"/metrics", nil)
	if err != nil {
		return 0, false, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, false, err
	}
	text, err := io.ReadAll(response.Body)
	if err := errors.Join(err, response.Body.Close()); err != nil {
		return 0, false, err
	}
	match := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(series) + ` (\S+)$`).FindSubmatch(text)
	if match == nil {
		return 0, false, nil
	}
	value, err = strconv.ParseFloat(string(match[1]), 64)
	return value, true, err
}
