package upkeep

import (
	"math"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// A deal is renewed in the last 1/renewalParts of its length, but no earlier than maxRenewalLead before its end.
const renewalParts, maxRenewalLead = 3, 30 * 24 * time.Hour

// facts are all that a plan depends on.
type facts struct {
	height     int64
	blockTime  time.Duration
	placements []*placement.Placement
	// eligible has the servers of the policy that are registered and not retiring.
	eligible map[string]bool
	// copies has what is known of each copy that was probed or is trusted.
	copies map[por.FileID]copyState
	// moveTried has the shares that this pass has already tried to move.
	moveTried map[shareID]bool
}

type shareID struct {
	volume placement.VolumeID
	number int
}

// copyState is what is known of one copy of a share.
type copyState struct {
	// err is nil if the server handed over all that it was asked for.
	err error
	// readable is whether the copy can help to read its volume, if need be through its own parity.
	readable bool
	// repairable is whether it is damaged and no repair has been tried yet.
	repairable bool
	// givenUp is whether it has been failing for longer than the patience.
	givenUp bool
}

func (f facts) blocks(d time.Duration) int64 { return int64(d / f.blockTime) }

func (f facts) timeUntil(height int64) time.Duration {
	return time.Duration(min(height-f.height, f.blocks(math.MaxInt64))) * f.blockTime
}

// served reports whether the server hands over a deal's copy.
func (f facts) served(d placement.Deal) bool {
	state, known := f.copies[d.File]
	return known && state.err == nil
}

// renewalHeight returns the height from which an ACTIVE deal is due for renewal.
func (f facts) renewalHeight(d placement.Deal) int64 {
	return d.End - min((d.End-d.Opened)/renewalParts, f.blocks(maxRenewalLead))
}

// lasting reports whether a deal is ACTIVE, is not under notice, and is not due for renewal.
func (f facts) lasting(d placement.Deal) bool {
	return d.Status == types.StatusActive && !d.Noticed && f.height < f.renewalHeight(d)
}

// good reports whether a deal is lasting and still has its auditor. It says nothing about the copy.
func (f facts) good(d placement.Deal) bool { return f.lasting(d) && !d.Dismissed }

// renewable reports whether a copy is worth another deal, given its newest one. While that deal binds
// the server, the patience applies. Once it has ended, the server must hand the copy over.
func (f facts) renewable(d placement.Deal) bool {
	return d.Status != types.StatusFailed && (!d.Status.Ended() || f.served(d) || f.copies[d.File].repairable)
}

// margin returns how many more shares a volume can lose. Below zero, it cannot be read.
func (f facts) margin(p *placement.Placement) int {
	margin := -p.Spread.K
	for _, deals := range p.Shares {
		if slices.ContainsFunc(deals, func(d placement.Deal) bool { return f.copies[d.File].readable }) {
			margin++
		}
	}
	return margin
}

// keptShares lists the deals of each share of each volume that upkeep looks after.
func (f facts) keptShares() (shares [][]placement.Deal) {
	for _, p := range f.placements {
		if p.Kept() {
			shares = append(shares, p.Shares...)
		}
	}
	return shares
}
