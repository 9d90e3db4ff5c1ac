package market

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// usualEvery is the longest time between rounds when only a duration is asked for.
	usualEvery = time.Hour
	// longestUsualWindow bounds a window that is not asked for.
	longestUsualWindow = 12 * time.Hour
	// durationTolerance is how far a deal may be from the duration asked for, and keep the interval asked for.
	durationTolerance = 0.005
)

// Request is the terms that an owner asks for. A zero field takes its default.
type Request struct {
	Suite types.Suite
	Mode  types.Mode
	// Duration stands in for Periods, Every for Interval, and WindowTime for Window.
	Duration, Every, WindowTime time.Duration

	Periods, Rounds, Interval, Samples, Window uint32
}

// DefaultTerms are those of a put that asks for nothing.
func (m Moment) DefaultTerms() types.Terms {
	t := types.DefaultTerms(m.Params)
	t.Window = m.usualWindow(t)
	return t
}

// usualWindow is half a period, so that a provider's short outage costs no bond
// on a slow schedule.
func (m Moment) usualWindow(t types.Terms) uint32 {
	blocks := min(t.PeriodBlocks()/2, int64(longestUsualWindow/m.BlockTime), int64(m.Params.MaxWindow))
	return uint32(max(blocks, int64(m.Params.MinWindow)))
}

// Terms lays a request over the defaults, and turns times into blocks.
func (r Request) Terms(defaults types.Terms, now Moment) (types.Terms, error) {
	switch {
	case r.Duration < 0 || r.Every < 0 || r.WindowTime < 0:
		return types.Terms{}, errors.New("a duration cannot be negative")
	case r.Duration != 0 && r.Periods != 0:
		return types.Terms{}, errors.New("give either a duration or a number of periods, not both")
	case r.Every != 0 && r.Interval != 0:
		return types.Terms{}, errors.New("give the time between rounds either as a duration or as an interval in blocks, not both")
	case r.WindowTime != 0 && r.Window != 0:
		return types.Terms{}, errors.New("give the window either as a duration or in blocks, not both")
	case r.Duration != 0 && r.Every > r.Duration:
		return types.Terms{}, errors.New("the time between rounds is longer than the whole deal")
	}
	t, blockTime := defaults, now.BlockTime
	t.Suite, t.Mode = cmp.Or(r.Suite, t.Suite), cmp.Or(r.Mode, t.Mode)
	t.Periods, t.Rounds, t.Interval = cmp.Or(r.Periods, t.Periods), cmp.Or(r.Rounds, t.Rounds), cmp.Or(r.Interval, t.Interval)
	t.Samples, t.Window = cmp.Or(r.Samples, t.Samples), cmp.Or(r.Window, t.Window)

	switch {
	case r.Every != 0:
		t.Interval = nearest(float64(r.Every) / float64(blockTime))
	case r.Duration != 0 && r.Interval == 0:
		t.Interval = nearest(float64(min(r.Duration/time.Duration(t.Rounds), usualEvery)) / float64(blockTime))
	}
	if r.Duration != 0 {
		rounds := float64(nearest(float64(r.Duration) / float64(blockTime) / float64(t.Interval)))
		t.Periods = nearest(math.Ceil(rounds / float64(t.Rounds)))
		if r.Rounds == 0 {
			t.Rounds = nearest(math.Ceil(rounds / float64(t.Periods)))
		}
		// Equal periods seldom add up to the duration. Unless blocks were asked for, the interval gives way.
		exact := float64(r.Duration) / float64(blockTime) / float64(t.Periods) / float64(t.Rounds)
		if r.Rounds == 0 && r.Interval == 0 && math.Abs(float64(t.Interval)/exact-1) > durationTolerance {
			t.Interval = nearest(exact)
		}
	}
	if r.WindowTime != 0 {
		t.Window = nearest(float64(r.WindowTime) / float64(blockTime))
	} else if r.Window == 0 && t.PeriodBlocks() != defaults.PeriodBlocks() {
		t.Window = now.usualWindow(t)
	}
	return t, r.checkTimes(t, now)
}

// checkTimes states a limit of the chain as a time, where a time was asked for.
func (r Request) checkTimes(t types.Terms, now Moment) error {
	about := func(blocks uint32) string { return human.FormatDuration(now.TimeOf(int64(blocks))) }
	switch limits := now.Params; {
	case r.Every != 0 && t.Interval > limits.MaxInterval:
		return fmt.Errorf("rounds every %s are too far apart: at its present pace, the chain allows at most about %s between them", human.FormatDuration(r.Every), about(limits.MaxInterval-limits.MaxInterval/20))
	case r.WindowTime != 0 && (t.Window < limits.MinWindow || t.Window > limits.MaxWindow):
		return fmt.Errorf("a window of %s is not allowed: at this chain's pace, ask for one between about %s and %s", human.FormatDuration(r.WindowTime), about(limits.MinWindow), about(limits.MaxWindow))
	case r.Duration != 0 && t.Periods > limits.MaxPeriods:
		return fmt.Errorf("with a round every %s, a deal can last about %s, not %s: ask for rounds further apart, or renew it later",
			about(t.Interval), human.FormatDuration(r.Duration/time.Duration(t.Periods)*time.Duration(limits.MaxPeriods)), human.FormatDuration(r.Duration))
	}
	return nil
}

// nearest rounds to a count of at least 1. The chain's limits refuse one that is too large.
func nearest(x float64) uint32 { return uint32(min(max(math.Round(x), 1), math.MaxUint32)) }
