package link

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"
)

const (
	// slowestLine is the fewest bytes a second that all of a process's transfers must
	// move together. It is 64 kbit/s.
	slowestLine = 8 << 10
	// Leeway is the time that a transfer usually gets on top of what its size needs.
	Leeway = 10 * time.Minute
	// MinRate is the lowest limit on a line, in bytes a second. Much below it, connecting to several servers at once would time out.
	MinRate = 8000
)

// ErrTooSlow marks a transfer that has used up its time.
var ErrTooSlow = fmt.Errorf("the transfer moved less than its part of 64 kbit/s, so the server or this machine's link is too slow: %w", context.DeadlineExceeded)

// Line is this machine's connection to the network, which its links share. It limits how
// long transfers may take. Without a limit, a server could send a few bytes a minute, never
// stall, and so hold up its caller for ever. It is safe for concurrent use.
type Line struct {
	// running counts the transfers that are neither paused nor ended.
	running atomic.Int64
	// throttle is nil if the line has no limit on its rate.
	throttle *throttle
}

// NewLine returns a line whose links together send at most so many bytes a second, and receive at most as many. 0 is no limit.
func NewLine(bytesPerSecond int64) (*Line, error) {
	if err := CheckRate(bytesPerSecond); err != nil || bytesPerSecond == 0 {
		return new(Line), err
	}
	return &Line{throttle: newThrottle(bytesPerSecond)}, nil
}

// CheckRate refuses a limit that NewLine would refuse.
func CheckRate(bytesPerSecond int64) error {
	if bytesPerSecond != 0 && bytesPerSecond < MinRate {
		return fmt.Errorf("a limit on bandwidth is at least 8 kB/s, which is 64 kbit/s, and not %d bytes a second", bytesPerSecond)
	}
	return nil
}

// slowest is the fewest bytes a second that the line's transfers must move together.
func (l *Line) slowest() int64 {
	if l.throttle == nil {
		return slowestLine
	}
	return min(slowestLine, l.throttle.rate/2)
}

// defaultLine is the line of the links that Dial makes.
var defaultLine Line

// Transfer is an exchange that has a limited time.
type Transfer struct {
	line    *Line
	running atomic.Bool
	cancel  context.CancelCauseFunc
}

// Start begins a transfer of size bytes, which the caller ends. The context is
// cancelled with ErrTooSlow once the transfer has used up its time.
func (l *Line) Start(ctx context.Context, size int64, leeway time.Duration) (context.Context, *Transfer) {
	t := &Transfer{line: l}
	ctx, t.cancel = context.WithCancelCause(ctx)
	t.Resume()
	go func() {
		left := leeway + time.Duration(size/l.slowest())*time.Second
		// Counting ticks leaves out the time during which the process is suspended.
		for tick := min(left, time.Second); left > 0; {
			select {
			case <-ctx.Done():
				return
			case <-time.After(tick):
			}
			if t.running.Load() {
				// Transfers share the line, so each is charged only its part of the time.
				left -= tick / time.Duration(max(l.running.Load(), 1))
			}
		}
		t.cancel(ErrTooSlow)
	}()
	return ctx, t
}

// Pause stops the transfer's clock while it waits for something other than its server.
func (t *Transfer) Pause() {
	if t.running.Swap(false) {
		t.line.running.Add(-1)
	}
}

// Resume starts the clock again.
func (t *Transfer) Resume() {
	if !t.running.Swap(true) {
		t.line.running.Add(1)
	}
}

// End cancels the transfer's context.
func (t *Transfer) End() {
	t.Pause()
	t.cancel(nil)
}
