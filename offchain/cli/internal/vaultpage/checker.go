package vaultpage

import (
	"context"
	"sync"
	"time"
)

const (
	// A check asks every server for data. While somebody looks, the next one starts after
	// checkPause, or after pauseFactor times as long as the last one took if that is more.
	checkPause, pauseFactor = 30 * time.Second, 10
	// retryPause follows a check that failed.
	retryPause = 5 * time.Second
)

// checker checks the vault in the background, so that no request waits for a slow server.
type checker struct {
	ctx   context.Context
	check func(context.Context) (Findings, error)

	mu    sync.Mutex
	state checkState
	due   time.Time
	// done is closed when the last check has ended.
	done chan struct{}
}

// checkState is what the checks have found so far.
type checkState struct {
	// findings are those of the last check that succeeded, which ended at the time in checked. They are nil before.
	findings *Findings
	checked  time.Time
	// failure is the error of the last check, or nil.
	failure  error
	checking bool
	// outdated is whether the findings were long overdue when the running check began, because nobody was looking.
	outdated bool
}

// look returns the state at once. It starts a check if one is due, or if the user asks for one.
func (c *checker) look(asked bool) checkState {
	c.mu.Lock()
	defer c.mu.Unlock()
	// Round drops the monotonic reading, which stands still while the machine sleeps.
	if overdue := time.Since(c.due.Round(0)); !c.state.checking && c.ctx.Err() == nil && (asked || overdue >= 0) {
		c.state.checking, c.state.outdated = true, overdue > checkPause
		c.done = make(chan struct{})
		go c.run(c.done)
	}
	return c.state
}

func (c *checker) run(done chan struct{}) {
	defer close(done)
	start := time.Now()
	findings, err := c.check(c.ctx)
	c.mu.Lock()
	defer c.mu.Unlock()
	if err != nil {
		c.state, c.due = checkState{findings: c.state.findings, checked: c.state.checked, failure: err}, time.Now().Add(retryPause)
		return
	}
	c.state = checkState{findings: &findings, checked: time.Now()}
	c.due = time.Now().Add(max(checkPause, pauseFactor*time.Since(start)))
}

// wait returns when the last check has ended. None starts once the context has ended.
func (c *checker) wait() {
	c.mu.Lock()
	done := c.done
	c.mu.Unlock()
	if done != nil {
		<-done
	}
}
