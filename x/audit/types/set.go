package types

import (
	"bytes"
	"slices"

	"cosmossdk.io/math"
)

// The limits of a set, which no parameter can lift.
const (
	// MaxMembers is the most members of a set, with the deal's own file.
	MaxMembers = 1024
	// MaxMemberChunks is the most chunks in a member.
	MaxMemberChunks = 4096
	// MaxDemands is the largest quota of demanded chunks in a period. Open
	// demands are part of the deal's record, so this bounds its size.
	MaxDemands = 256
	// DefaultDemands is the usual quota, which is 8 MB of the largest chunks.
	DefaultDemands = 64
)

// AsSet returns the terms of a set of the largest size and the default quota,
// with the suite and the notice that a set needs. Gas.DemandPrice gives the
// usual price of a demand.
func (t Terms) AsSet(demandPrice math.Int) Terms {
	t.Suite, t.Notice = SuiteBLS12381Succinct, 1
	t.Set = &SetTerms{MaxMembers: MaxMembers, MaxDemands: DefaultDemands, DemandPrice: demandPrice}
	return t
}

func (t Terms) validateSet() error {
	switch set := t.Set; {
	case set == nil:
	case t.Suite != SuiteBLS12381Succinct || t.Notice != 1:
		return ErrInvalidTerms.Wrap("a set needs the suite succinct and a notice of 1")
	case set.MaxMembers == 0 || set.MaxMembers > MaxMembers:
		return ErrInvalidTerms.Wrapf("max_members is %d; it must be 1 to %d", set.MaxMembers, MaxMembers)
	case set.MaxDemands == 0 || set.MaxDemands > MaxDemands:
		return ErrInvalidTerms.Wrapf("max_demands is %d; it must be 1 to %d", set.MaxDemands, MaxDemands)
	case !ValidAmounts(set.DemandPrice):
		return ErrInvalidTerms.Wrapf("the price of a demand must be given, and be 0 to 2^%d-1", maxAmountBits)
	}
	return nil
}

// IsSet reports whether files can join and leave the deal.
func (d Deal) IsSet() bool { return d.Terms.Set != nil }

// NewSetState returns the state of a new set, whose one member is the deal's own file.
func NewSetState(own File) *SetState {
	zero := ZeroTally()
	current := zero
	current.Members, current.Chunks = 1, own.Chunks
	return &SetState{
		Current: current, Joining: zero, Leaving: zero, Dropped: zero,
		EntryFees: math.ZeroInt(), JoiningEntryFees: math.ZeroInt(), Joined: 1,
	}
}

// ZeroTally counts no member.
func ZeroTally() Tally { return Tally{Fee: math.ZeroInt(), Bond: math.ZeroInt()} }

// Add counts the members of both tallies.
func (t Tally) Add(u Tally) Tally {
	return Tally{Members: t.Members + u.Members, Chunks: t.Chunks + u.Chunks, Fee: t.Fee.Add(u.Fee), Bond: t.Bond.Add(u.Bond)}
}

// Sub takes away some of the members that the tally counts.
func (t Tally) Sub(u Tally) Tally {
	return Tally{Members: t.Members - u.Members, Chunks: t.Chunks - u.Chunks, Fee: t.Fee.Sub(u.Fee), Bond: t.Bond.Sub(u.Bond)}
}

// All counts every member of the set, whether it is sampled yet or not.
func (s SetState) All() Tally { return s.Current.Add(s.Joining) }

// Next counts the members that the next period samples.
func (s SetState) Next() Tally { return s.All().Sub(s.Leaving) }

// Staying counts the members that the owner has not dropped.
func (s SetState) Staying() Tally { return s.Next().Sub(s.Dropped) }

// ServerFee is what the server earns for the running period. In a set, that
// includes the fees and entry fees of the sampled members.
func (d Deal) ServerFee() math.Int {
	if d.Set == nil || d.Status.Ended() {
		return d.Terms.ServerFee
	}
	return d.Terms.ServerFee.Add(d.Set.Current.Fee).Add(d.Set.EntryFees)
}

// OpenDemands returns the chunks that the server must hand over, nearest deadline first.
func (d Deal) OpenDemands() []Demand {
	if d.Set == nil || d.Status != StatusActive {
		return nil
	}
	return d.Set.Demands
}

// DemandOn returns the open demand for a chunk of a member.
func (d Deal) DemandOn(fileID []byte, chunk uint64) (Demand, bool) {
	open := d.OpenDemands()
	i := slices.IndexFunc(open, func(demand Demand) bool { return demand.Chunk == chunk && bytes.Equal(demand.FileID, fileID) })
	if i < 0 {
		return Demand{}, false
	}
	return open[i], true
}

// DemandsLeft is how many more chunks the owner may demand in the running period.
func (d Deal) DemandsLeft() uint32 {
	if d.Set == nil {
		return 0
	}
	return d.Terms.Set.MaxDemands - d.Set.Demanded
}

// AwaitsAnswer reports whether a challenge or a demand is open. The period cannot settle then.
func (d Deal) AwaitsAnswer() bool { return len(d.OpenChallenges())+len(d.OpenDemands()) > 0 }

// CheckSet returns ErrNotASet unless the deal is a set.
func (d Deal) CheckSet() error {
	if !d.IsSet() {
		return ErrNotASet.Wrapf("deal %d was made for one file, without the terms of a set", d.ID)
	}
	return nil
}

// CheckRoom reports why a number of files cannot join the deal now: ErrNotASet,
// ErrWrongStatus, ErrLastPeriod or ErrSetFull.
func (d Deal) CheckRoom(files int) error {
	if err := d.CheckSet(); err != nil {
		return err
	}
	switch members, most := d.Set.All().Members, d.Terms.Set.MaxMembers; {
	case d.Status != StatusActive:
		return ErrWrongStatus.Wrapf("deal %d is %s", d.ID, d.Status)
	case d.Period == d.Periods():
		return ErrLastPeriod.Wrapf("deal %d ends with period %d, which is running; add the files to another set", d.ID, d.Period)
	case uint64(members)+size(files) > uint64(most):
		return ErrSetFull.Wrapf("deal %d has %d of at most %d members, so %d more do not fit; add them to another set", d.ID, members, most, files)
	}
	return nil
}
