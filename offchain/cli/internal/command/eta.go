package command

import (
	"fmt"
	"time"
)

const (
	// minObserved is how long a stage runs before its end is estimated.
	minObserved = 5 * time.Second
	// maxObserved is the longest stretch from which the speed is taken.
	maxObserved = 10 * time.Minute
)

// estimate tells how long a stage will still take. It takes the speed from the later half of the
// time so far, because a transfer starts fast: it reads from the disk and fills the network's buffers.
type estimate struct {
	// samples are a second or more apart, oldest first.
	samples []sample
}

type sample struct {
	elapsed time.Duration
	done    int64
}

// left notes the progress, and returns the time that is left in words, or "" if it is not known.
func (e *estimate) left(elapsed time.Duration, done, total int64) string {
	if len(e.samples) == 0 || elapsed-e.samples[len(e.samples)-1].elapsed >= time.Second {
		e.samples = append(e.samples, sample{elapsed, done})
	}
	for since := elapsed - min(elapsed/2, maxObserved); len(e.samples) > 1 && e.samples[1].elapsed <= since; {
		e.samples = e.samples[1:]
	}
	first := e.samples[0]
	if elapsed < minObserved || done <= first.done || done >= total {
		return ""
	}
	seconds := (elapsed - first.elapsed).Seconds() * float64(total-done) / float64(done-first.done)
	return "about " + FormatSeconds(seconds) + " left"
}

// FormatSeconds writes an estimate of a time, no more exactly than it can be trusted.
func FormatSeconds(seconds float64) string {
	switch minutes, hours := seconds/60, seconds/3600; {
	case seconds < 90:
		return fmt.Sprintf("%.0f s", max(seconds, 1))
	case minutes < 90:
		return fmt.Sprintf("%.0f min", minutes)
	case hours < 10:
		return fmt.Sprintf("%.1f h", hours)
	case hours < 48:
		return fmt.Sprintf("%.0f h", hours)
	default:
		return fmt.Sprintf("%.0f days", hours/24)
	}
}
