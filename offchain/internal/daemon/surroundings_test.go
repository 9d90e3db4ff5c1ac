package daemon

import (
	"bufio"
	"context"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestBlockedLogCostsOnlyLines(t *testing.T) {
	t.Parallel()
	options := newOptions(t)
	reader, writer := io.Pipe()
	defer func() { require.NoError(t, reader.Close()) }()
	options.LogOutput = writer
	require.NoError(t, Run(t.Context(), options, func(_ context.Context, d *Daemon) error {
		flood := func() {
			for range 3 * maxUnlogged / 1000 {
				d.Log.Info(strings.Repeat("x", 1000))
			}
		}
		flood()
		require.Positive(t, d.spool.dropped.Load())
		for lines := bufio.NewScanner(reader); !strings.Contains(lines.Text(), "the log did not take some lines"); {
			require.True(t, lines.Scan())
			d.Log.Info("tick")
		}
		flood() // It stops, too, while nobody reads.
		return nil
	}))
}

func TestFullLogIsWrittenAgainWhenThereIsRoom(t *testing.T) {
	outcomes, resumed := make(chan error), make(chan int64, 1)
	s := newSpool(writerFunc(func(p []byte) (int, error) {
		if err := <-outcomes; err != nil {
			return 0, err
		}
		return len(p), nil
	}))
	go s.run(func(dropped int64) { resumed <- dropped })
	defer s.close()
	for _, outcome := range []error{syscall.ENOSPC, syscall.ENOSPC, nil} {
		_, err := s.Write([]byte("line\n"))
		require.NoError(t, err)
		outcomes <- outcome
	}
	require.EqualValues(t, 2, <-resumed)
}

// The daemon is a process of its own, since only a write to the real standard error raises SIGPIPE.
func TestDaemonOutlivesItsTerminalAndItsLog(t *testing.T) {
	const asDaemon = "CUMULUS_TEST_AS_DAEMON"
	if os.Getenv(asDaemon) != "" {
		options := newOptions(t)
		options.LogOutput = os.Stderr
		require.NoError(t, Run(t.Context(), options, func(_ context.Context, d *Daemon) error {
			for d.spool.dropped.Load() == 0 {
				d.Log.Info("working")
				time.Sleep(time.Millisecond)
			}
			return nil
		}))
		return
	}
	t.Parallel()
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), asDaemon+"=1")
	log, err := child.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, child.Start())
	lines := bufio.NewScanner(log)
	readUntil := func(text string) {
		for !strings.Contains(lines.Text(), text) {
			require.True(t, lines.Scan(), "it ended before it logged %q", text)
		}
	}
	readUntil("working")
	require.NoError(t, child.Process.Signal(syscall.SIGHUP))
	readUntil("ignoring SIGHUP")
	require.NoError(t, log.Close())
	require.NoError(t, child.Wait())
}

func TestDriftNamesEachSetting(t *testing.T) {
	registered := Listing{types.NewPrice(1, 2, 3), "old.example:9470"}
	require.NoError(t, registered.drift(registered, "server"))
	require.NoError(t, Listing{Price: registered.Price}.drift(registered, "server"))
	require.EqualError(t, Listing{types.NewPrice(1, 2, 4), "new.example:9470"}.drift(registered, "server"),
		"price.per_gib_block is 4 here and 3 on chain, network.endpoint is new.example:9470 here and old.example:9470 on chain; "+
			"owners go by the chain, so run `cumulusd server register`")
}

func TestStalledChainHindersAndAWarningDoesNot(t *testing.T) {
	d, err := assemble(newOptions(t), prometheus.NewRegistry())
	require.NoError(t, err)
	d.Observe(Progress{Height: 100})
	d.monitor.warn("registration", io.EOF)
	require.NoError(t, d.Hindrance())
	require.Equal(t, health{Healthy: true, Height: 100, Problems: []string{}, Warnings: []string{"registration: EOF"}}, d.monitor.health(time.Now()))
	d.monitor.observed = time.Now().Add(-2 * stallAfter)
	require.ErrorContains(t, d.Hindrance(), "the chain has halted")
}
