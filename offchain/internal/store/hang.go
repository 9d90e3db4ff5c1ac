package store

import (
	"container/list"
	"fmt"
	"sync"
	"time"
)

// HangAfter is how long a call may wait for a disk before the disk counts as hung.
const HangAfter = 30 * time.Second

// Watchdog notices a disk that has hung. A system call that waits for a disk can
// be neither cancelled nor given a timeout, so the only sign of a hang is that
// the call has not returned. A Watchdog is safe for concurrent use.
type Watchdog struct {
	// Limit is how long a call may take.
	Limit time.Duration

	mu sync.Mutex
	// waiting holds the start time of each call under way, the oldest first.
	waiting list.List
	// returned is when a call last came back.
	returned time.Time
}

// Do runs a call that uses the disk. If an earlier call is overdue and none has
// come back lately, Do fails at once, so that callers do not pile up behind it.
// A nil Watchdog only runs the call.
func (w *Watchdog) Do(call func() error) error {
	if w == nil {
		return call()
	}
	w.mu.Lock()
	if err := w.overdue(); err != nil && time.Since(w.returned) > w.Limit {
		w.mu.Unlock()
		return err
	}
	entry := w.waiting.PushBack(time.Now())
	w.mu.Unlock()
	defer func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.waiting.Remove(entry)
		w.returned = time.Now()
	}()
	return call()
}

// Hung returns an ErrUnavailable while any call is overdue. It does no I/O.
func (w *Watchdog) Hung() error {
	if w == nil {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.overdue()
}

func (w *Watchdog) overdue() error {
	if w.waiting.Len() == 0 {
		return nil
	}
	if start, _ := w.waiting.Front().Value.(time.Time); time.Since(start) > w.Limit {
		return fmt.Errorf("%w: its disk has not answered for %s", ErrUnavailable, time.Since(start).Round(time.Second))
	}
	return nil
}
