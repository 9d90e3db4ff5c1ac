package harness

import (
	"bytes"
	"os/exec"
	"runtime"
	"sync"
	"time"
)

// waitDelay is how long a process's children may keep its outputs open.
const waitDelay = 5 * time.Second

// Output may be read while a process writes to it.
type Output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// Spawn starts a process that on Linux dies with this one. The channel closes when it has ended and cmd.ProcessState is set.
func Spawn(cmd *exec.Cmd) (<-chan struct{}, error) {
	cmd.WaitDelay = waitDelay
	dieWithParent(cmd)
	started, done := make(chan error), make(chan struct{})
	go func() {
		runtime.LockOSThread() // The parent that Linux watches is this thread.
		defer close(done)
		err := cmd.Start()
		if started <- err; err == nil {
			_ = cmd.Wait() // The outcome is in ProcessState.
		}
	}()
	return done, <-started
}
