package placement

import (
	"errors"
	"io"
	"time"
)

// VolumeState says whether a volume is a part of the vault, according to its deals.
type VolumeState int

const (
	// Unfinished volumes belong to a write that is under way or was interrupted. They have no effect on the vault's files.
	Unfinished VolumeState = iota
	// Live volumes make up the vault. A volume becomes live when it is whole. One whose
	// id is not manifest.VolumeID.Strict is live from k shares on, as its writer expected.
	Live
	// Replaced volumes are named in the Replaces of a volume that is whole.
	Replaced
)

// Volume is what the chain's deals say about a volume.
type Volume struct {
	ID     VolumeID
	Size   int64
	Spread Spread
	// Replaces is what its manifests claim. Only its index can confirm that.
	Replaces []VolumeID
	State    VolumeState
	// Whole is whether each of its N shares has had a deal open. That is never taken back.
	// All shares join their sets in one transaction, so a volume with any member is whole.
	Whole bool
	// Completable marks an unfinished volume that upkeep tries to make whole: K of
	// its shares have had a deal open, one of its deals is running, and the vault has format 1.
	Completable bool
	// OffSets is whether its shares have a deal each, as in format 1, and have not moved to sets.
	OffSets bool
}

// Sealed is a volume's bytes, ready to be placed.
type Sealed struct {
	ID       VolumeID
	Content  io.ReaderAt
	Size     int64
	Replaces []VolumeID
	// Deadline, if set, is the chain's time after which the volume must not join sets any more. Place then fails with ErrTooLate.
	Deadline time.Time
}

// ErrTooLate marks a volume that has missed its deadline.
var ErrTooLate = errors.New("the write has taken so long that other homes may have moved on, so it does not count: run it again")

// Kept reports whether upkeep looks after the volume.
func (v Volume) Kept() bool { return v.State == Live || v.Completable }

// ShareSize is the length of each share.
func (v Volume) ShareSize() int64 { return v.Spread.ShareSize(v.Size) }

// setStates works out the state of each volume from its deals and those of the others.
func setStates(placements map[VolumeID]*Placement, retired []VolumeID) {
	for _, p := range placements {
		p.OffSets = p.HasSingles && !p.OnSets
		opened := p.OpenedShares()
		enough := opened >= p.Spread.K
		if p.Whole = opened == p.Spread.N || p.OnSets; p.Whole || enough && !p.ID.Strict() {
			p.State = Live
		} else {
			p.Completable = enough && p.Running()
		}
	}
	for _, p := range placements {
		for _, id := range p.Replaces {
			if old := placements[id]; old != nil && p.Whole {
				old.State, old.Completable, old.ReplacedAt = Replaced, false, max(old.ReplacedAt, p.firstHeight())
			}
		}
	}
	for _, id := range retired {
		if old := placements[id]; old != nil {
			old.State, old.Completable, old.Retired = Replaced, false, true
		}
	}
}
