package e2e

import (
	"encoding/json"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/harness"
)

// A process runs in the background until it ends or its test does.
type process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdout, stderr harness.Output
	done           <-chan struct{}
}

// startProcess starts cmd, collecting the outputs that it has not redirected.
func startProcess(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd}
	if cmd.Stdout == nil {
		cmd.Stdout = &p.stdout
	}
	if cmd.Stderr == nil {
		cmd.Stderr = &p.stderr
	}
	var err error
	p.done, err = harness.Spawn(cmd)
	require.NoError(t, err)
	t.Cleanup(func() {
		interrupted := p.running()
		p.kill()
		if interrupted && t.Failed() {
			t.Logf("%s was still running:\n%s", p, tail(p.stderr.String()))
		}
	})
	return p
}

func (p *process) String() string { return strings.Join(p.cmd.Args[1:], " ") }

func (p *process) running() bool {
	select {
	case <-p.done:
		return false
	default:
		return true
	}
}

// kill is kill -9, and returns once the process is gone.
func (p *process) kill() {
	_ = p.cmd.Process.Kill() // fails only if it is gone already
	<-p.done
}

// stop sends a signal and waits for the process to end.
func (p *process) stop(signal os.Signal) result {
	p.t.Helper()
	require.NoError(p.t, p.cmd.Process.Signal(signal), "%s:\n%s", p, tail(p.stderr.String()))
	return p.wait()
}

func (p *process) wait() result {
	p.t.Helper()
	select {
	case <-p.done:
	case <-time.After(patience):
		p.t.Fatalf("%s did not end", p)
	}
	return result{p.t, p.String(), p.stdout.String(), p.stderr.String(), p.cmd.ProcessState.ExitCode()}
}

// A result is what a finished command left.
type result struct {
	t              testing.TB
	command        string
	stdout, stderr string
	code           int
}

// cumulusd runs the binary to its end, outside any network.
func cumulusd(t testing.TB, args ...string) result {
	t.Helper()
	return startProcess(t, exec.Command(binary, args...)).wait()
}

// ok requires exit status 0.
func (r result) ok() result {
	r.t.Helper()
	require.Zero(r.t, r.code, "%s failed:\n%s\n%s", r.command, tail(r.stdout), tail(r.stderr))
	return r
}

// fails requires exit status 1 and cause on stderr.
func (r result) fails(cause string) result {
	r.t.Helper()
	require.Equal(r.t, 1, r.code, "%s:\n%s\n%s", r.command, tail(r.stdout), tail(r.stderr))
	require.Contains(r.t, r.stderr, cause, r.command)
	return r
}

// decode requires stdout to be one JSON value, and stores it in value.
func (r result) decode(value any) {
	r.t.Helper()
	require.NoError(r.t, json.Unmarshal([]byte(r.stdout), value), "%s printed:\n%s", r.command, r.stdout)
}

func tail(text string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	return strings.Join(lines[max(0, len(lines)-40):], "\n")
}
