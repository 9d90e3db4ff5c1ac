package survey

import (
	"errors"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
)

// Facts are all that a plan depends on.
type Facts struct {
	placement.State
	// Placed is State.Placements.
	Placed []*placement.Placement
	// Eligible has the servers of the policy that are registered and not retiring.
	Eligible map[string]bool
	// Distrusted has the servers whose sets have failed, or failed a proof, twice within a month, and those that keep reporting damage.
	Distrusted map[string]bool
	// Copies has what is known of each copy that was probed or is trusted, and of the sets' own files that are damaged.
	Copies map[por.FileID]Copy
	// Released is placement.Client.Released.
	Released map[placement.VolumeID]bool
	// MoveTried has the shares that this pass has already tried to move, and Refused those that their server would not renew.
	MoveTried, Refused map[ShareID]bool
}

// ShareID names a share.
type ShareID struct {
	Volume placement.VolumeID
	Number int
}

// Copy is what is known of one copy of a share.
type Copy struct {
	// Err is nil if the server handed over all that it was asked for.
	Err error
	// Damaged has the damaged chunks, if they are known. Reported is whether the server has named them itself.
	Damaged  []uint64
	Reported bool
	// Readable is whether the copy can help to read its volume, if need be with its intact parts or its own parity.
	Readable bool
	// Repairable is whether it is damaged and worth a repair now.
	Repairable bool
	// GivenUp is whether it has been failing for longer than the patience.
	GivenUp bool
}

// Served reports whether the server hands over a deal's copy.
func (f Facts) Served(d placement.Deal) bool {
	state, known := f.Copies[d.File]
	return known && state.Err == nil
}

// Welcome reports whether a deal's copy may stay on its server.
func (f Facts) Welcome(d placement.Deal) bool {
	return f.Eligible[d.Server] && (!d.Member || !f.Distrusted[d.Server])
}

// Margin returns how many more shares a volume can lose. Below zero, it cannot be read.
func (f Facts) Margin(p *placement.Placement) int {
	margin := -p.Spread.K
	for _, deals := range p.Shares {
		if slices.ContainsFunc(deals, func(d placement.Deal) bool { return f.Copies[d.File].Readable }) {
			margin++
		}
	}
	return margin
}

// Completing reports whether a volume is unfinished, and servers hand over enough of it to place the rest.
func (f Facts) Completing(p *placement.Placement) bool { return p.Completable && f.Margin(p) >= 0 }

// KeptShares lists the deals of each share of each volume that upkeep looks after.
func (f Facts) KeptShares() (shares [][]placement.Deal) {
	for _, p := range f.Placed {
		if p.Kept() {
			shares = append(shares, p.Shares...)
		}
	}
	return shares
}

// Protected returns the volumes that an incomplete or unreadable volume has replaced,
// directly or through others. They may be all that is left of its files.
func (f Facts) Protected() map[placement.VolumeID]bool {
	var queue []placement.VolumeID
	for _, p := range f.Placed {
		if p.Kept() && (!p.Whole || f.Margin(p) < 0) {
			queue = append(queue, p.Replaces...)
		}
	}
	protected := map[placement.VolumeID]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		if p := f.Placement(queue[0]); p != nil && !protected[p.ID] {
			protected[p.ID], queue = true, append(queue, p.Replaces...)
		}
	}
	return protected
}

// Avoid keeps a chooser from the servers that do not answer, and makes it choose those last that have failed otherwise.
func (f Facts) Avoid(chooser *placement.Chooser) {
	for _, deals := range f.KeptShares() {
		for _, deal := range deals {
			switch err := f.Copies[deal.File].Err; {
			case errors.Is(err, placement.ErrSilent):
				chooser.Exclude(deal.Server, err)
			case err != nil:
				chooser.Demote(deal.Server)
			}
		}
	}
}
