package owner

import (
	"cmp"
	"errors"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Request is the deal that an owner asks for. A zero field takes its default,
// which in a renewal is what the renewed deal has.
type Request struct {
	// Server and Auditor are account addresses. The default is the cheapest
	// that has a good record and can take the deal.
	Server, Auditor string
	// Suite and Mode default to BLS12-381 and private proofs.
	Suite types.Suite
	Mode  types.Mode

	// Duration is how long to keep the file. It stands in for Periods.
	Duration time.Duration
	// Every is the time between rounds. It stands in for Interval.
	Every time.Duration

	// The rest are as in types.Terms. Window defaults to half a period, up to 12
	// hours, also in a renewal that changes the length of a period.
	Periods, Rounds, Interval, Samples, Window uint32
	// WindowTime stands in for Window.
	WindowTime time.Duration

	// Notice is as in types.Terms, and Binding asks for none. With neither, it is 1
	// where both providers support it, and longer only if the server insists.
	Notice  uint32
	Binding bool
}

// anyNotice reports whether the request leaves the notice open.
func (r Request) anyNotice() bool { return r.Notice == 0 && !r.Binding }

func (r Request) terms(defaults types.Terms, now market.Moment) (types.Terms, error) {
	switch {
	case r.Binding && r.Notice != 0:
		return types.Terms{}, errors.New("a binding deal has no notice")
	case r.anyNotice():
		defaults.Notice = cmp.Or(defaults.Notice, market.UsualNotice)
	default:
		defaults.Notice = r.Notice
	}
	return market.Request{
		Suite: r.Suite, Mode: r.Mode, Duration: r.Duration, Every: r.Every, WindowTime: r.WindowTime,
		Periods: r.Periods, Rounds: r.Rounds, Interval: r.Interval, Samples: r.Samples, Window: r.Window,
	}.Terms(defaults, now)
}
