package link

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/por"
)

const (
	// A watchdog ticks ticksPerTimeout times in a timeout, and at least once a second.
	ticksPerTimeout = 24
	// maxPause is how long a connection is trusted without being watched. After a longer
	// pause, such as a laptop's sleep, it may be dead although no error says so.
	maxPause = 30 * time.Second
	// slowTimeouts is after how many timeouts without an advance the user is told.
	slowTimeouts = 5
	// keepAliveTicks is how many ticks apart an exchange that waits for its own data tells the server that it is alive.
	keepAliveTicks = 4
)

// Watchdog ends an exchange in which no data moves. It measures time by counting
// its own ticks, so that a suspension of the process counts as one tick.
type Watchdog struct {
	link    *Link
	timeout time.Duration
	// stop ends the watch, and returns when it has ended.
	stop func()

	mu sync.Mutex
	// cancel ends the running attempt. It is nil between attempts.
	cancel context.CancelCauseFunc
	// activity and pauses are the link's counters as last seen.
	activity, pauses uint64
	// idle is how long no data has moved in this attempt, and may reach timeout + reading.
	idle, reading time.Duration
	// slow is how long the exchange has not advanced, since the user was last told.
	slow time.Duration
	// failures counts the failed attempts since the exchange last advanced, and failing
	// is the time since the first of them. resumed is whether the process has been
	// suspended since that advance.
	failures int
	failing  time.Duration
	resumed  bool
	// waiting is whether the exchange waits for its own data, and waited counts the ticks since it began to.
	waiting bool
	waited  int
}

// watch starts a watchdog, which the caller stops.
func (l *Link) watch(timeout time.Duration) *Watchdog {
	// Closing the connection can fail the first attempt, which is repeated only if the server was reached before.
	if l.unwatched() && l.reached.Load() {
		l.Disconnect()
	}
	w := &Watchdog{link: l, timeout: timeout, activity: l.Activity(), pauses: l.pauses.Load()}
	watching, stop := context.WithCancel(context.Background())
	var ticking sync.WaitGroup
	ticking.Go(func() {
		interval := min(max(timeout/ticksPerTimeout, time.Millisecond), time.Second)
		for {
			select {
			case <-watching.Done():
				return
			case <-time.After(interval):
			}
			if slow := w.tick(interval); slow && l.Notice != nil {
				l.Notice(fmt.Sprintf("The transfer with server %s is very slow, because of the server or of this machine's link. It goes on while data moves.", l.address))
			}
			if w.keepAliveIsDue() {
				ticking.Go(func() {
					ctx, cancel := context.WithTimeout(watching, timeout)
					defer cancel()
					l.KeepAlive(ctx)
				})
			}
		}
	})
	w.stop = func() {
		stop()
		ticking.Wait()
	}
	return w
}

// unwatched notes that a watchdog is looking at the connection, and reports whether none
// had for maxPause. It reads the wall clock, because the monotonic one stands still while
// a machine sleeps. If the wall clock jumps, that costs only a new connection.
func (l *Link) unwatched() bool {
	now := time.Now().UnixNano()
	last := l.watched.Swap(now)
	return last != 0 && time.Duration(now-last) > maxPause
}

// recoverFromPause checks whether the process was suspended. If so, it closes the
// connection and forgets the exchange's failures. The caller holds w.mu.
func (w *Watchdog) recoverFromPause() {
	if w.link.unwatched() {
		w.link.pauses.Add(1)
		w.link.Disconnect()
	}
	if pauses := w.link.pauses.Load(); pauses != w.pauses {
		w.pauses, w.idle, w.failures, w.failing, w.resumed = pauses, 0, 0, 0, true
	}
}

// tick ends an attempt that has stalled. It reports whether to tell the user that the exchange is slow.
func (w *Watchdog) tick(elapsed time.Duration) (slow bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.recoverFromPause()
	if w.waiting {
		w.waited++
		return false
	}
	if w.failures > 0 {
		w.failing += elapsed
	}
	w.slow += elapsed
	activity := w.link.Activity()
	if activity == w.activity {
		if w.idle += elapsed; w.idle >= w.timeout+w.reading && w.cancel != nil {
			w.cancel(&StallError{w.link.address, w.timeout})
			w.cancel = nil
		}
		return false
	}
	w.activity, w.idle = activity, 0
	if slow = w.slow >= slowTimeouts*w.timeout && w.failures == 0; slow {
		w.slow = 0
	}
	return slow
}

func (w *Watchdog) keepAliveIsDue() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.waiting && w.waited > 0 && w.waited%keepAliveTicks == 0
}

// AwaitContent runs content, which passes an exchange its chunks through emit. The time that
// content spends outside emit is not held against the server. Meanwhile the server is told
// now and then that the caller is alive, so that it does not hang up.
func (w *Watchdog) AwaitContent(content func(emit func([]por.Chunk) error) error, emit func([]por.Chunk) error) error {
	w.setWaiting(true)
	defer w.setWaiting(false)
	return content(func(chunks []por.Chunk) error {
		w.setWaiting(false)
		defer w.setWaiting(true)
		return emit(chunks)
	})
}

func (w *Watchdog) setWaiting(waiting bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.waiting, w.waited = waiting, 0
}

// attempt runs the exchange once.
func (w *Watchdog) attempt(ctx context.Context, exchange func(context.Context, *Watchdog) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	w.mu.Lock()
	w.cancel, w.idle, w.reading = cancel, 0, 0
	w.mu.Unlock()

	err := exchange(ctx, w)

	w.mu.Lock()
	defer w.mu.Unlock()
	stalled := w.cancel == nil
	w.cancel = nil
	if stalled {
		w.link.Disconnect() // It may be dead, so the next exchange gets a new one.
	}
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// allowsRetry counts a temporary failure, and reports whether to try again.
func (w *Watchdog) allowsRetry(err error) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.recoverFromPause()
	limit := w.timeout / 6
	switch {
	case errors.Is(err, channel.ErrBusy):
		limit = 5 * w.timeout
	case w.resumed:
		limit = w.timeout // A machine that wakes up needs a while to join its network.
	case !w.link.reached.Load():
		return false
	}
	w.failures++
	return w.failures <= minRetries || w.failing <= limit
}

// Advanced notes that the exchange got further than any attempt before.
func (w *Watchdog) Advanced() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.idle, w.reading, w.slow, w.failures, w.failing, w.resumed = 0, 0, 0, 0, 0, false
	w.link.Reached()
}

// AllowReading gives the server time to read stored bytes before it answers.
func (w *Watchdog) AllowReading(size int64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.idle, w.reading = 0, time.Duration(size/slowRead)*time.Second
}

// StallError is a server that neither answers nor hangs up.
type StallError struct {
	Server string
	Waited time.Duration
}

func (e *StallError) Error() string {
	return fmt.Sprintf("server %s stalled: nothing moved for %s", e.Server, e.Waited)
}
