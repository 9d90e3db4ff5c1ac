package localnet

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"time"
)

// stopTimeout is how long the children get to shut down before they are killed.
const stopTimeout = 8 * time.Second

// A child is another run of this program, with its output in a log file.
type child struct {
	name, log string
	// expendable is whether the network comes up without it.
	expendable bool
	cmd        *exec.Cmd
	done       chan struct{} // closed when it has exited
}

// spawn runs this program with args in the home called name.
func (n *network) spawn(name string, args ...string) (*child, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	c := &child{
		name: name,
		log:  filepath.Join(n.dir, "logs", name+".log"),
		cmd:  exec.Command(self, append(args, "--home", n.home(name))...),
		done: make(chan struct{}),
	}
	log, err := os.OpenFile(c.log, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return nil, err
	}
	c.cmd.Stdout, c.cmd.Stderr, c.cmd.SysProcAttr = log, log, childAttributes()

	started := make(chan error)
	go func() {
		// Linux kills the child when the thread that started it ends, so that thread is kept.
		runtime.LockOSThread()
		defer close(c.done)
		err := c.cmd.Start()
		started <- errors.Join(err, log.Close())
		if err == nil {
			_ = c.cmd.Wait() // the outcome is in ProcessState
		}
	}()
	if err := <-started; err != nil {
		return nil, fmt.Errorf("start %s: %w", name, err)
	}
	return c, nil
}

func (c *child) exited() bool {
	select {
	case <-c.done:
		return true
	default:
		return false
	}
}

// failure describes the exit of a child that was needed, with the end of its log.
func (c *child) failure() error {
	text, err := os.ReadFile(c.log)
	lines := bytes.Split(bytes.TrimSpace(text), []byte("\n"))
	tail := bytes.Join(lines[max(0, len(lines)-5):], []byte("\n"))
	return errors.Join(fmt.Errorf("%s stopped (%s); %s ends with:\n%s", c.name, c.cmd.ProcessState, c.log, tail), err)
}

// stopAll ends the children together, so that the chain does not run on towards a deadline while a
// daemon is already down. Signalling fails only for a child that is gone, or where there are no signals.
func stopAll(children ...*child) {
	for _, c := range children {
		if c.cmd.Process.Signal(syscall.SIGTERM) != nil {
			_ = c.cmd.Process.Kill()
		}
	}
	deadline := time.Now().Add(stopTimeout)
	for _, c := range children {
		select {
		case <-c.done:
		case <-time.After(time.Until(deadline)):
			_ = c.cmd.Process.Kill()
			<-c.done
		}
	}
}
