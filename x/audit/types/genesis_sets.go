package types

import (
	"errors"
	"fmt"

	"cosmossdk.io/math"
)

// validateMembers requires the members of every set, by deal and then by number.
func (g GenesisState) validateMembers() error {
	rest := g.Members
	for _, entry := range g.Deals {
		count := 0
		for count < len(rest) && rest[count].DealID == entry.Deal.ID {
			count++
		}
		if err := entry.Deal.validateSet(rest[:count]); err != nil {
			return fmt.Errorf("deal %d: %w", entry.Deal.ID, err)
		}
		rest = rest[count:]
	}
	if len(rest) > 0 {
		return fmt.Errorf("member %d of deal %d is out of order, or has no deal", rest[0].Number, rest[0].DealID)
	}
	return nil
}

// validateSetFields checks that a set's fields are there, so that the other checks can do arithmetic on them.
func (d Deal) validateSetFields() error {
	set := d.Set
	if d.IsSet() != (set != nil) {
		return errors.New("a deal has the state of a set exactly if it has the terms of one")
	}
	if set == nil {
		return nil
	}
	// The year for which an ended set keeps its members runs from this time.
	if d.Status.Ended() != (set.EndedTime != 0) {
		return errors.New("a set has an ended_time exactly if it has ended")
	}
	amounts := []math.Int{set.EntryFees, set.JoiningEntryFees}
	for _, tally := range []Tally{set.Current, set.Joining, set.Leaving, set.Dropped} {
		amounts = append(amounts, tally.Fee, tally.Bond)
	}
	const tallyBits = maxAmountBits + 10 // a sum over MaxMembers
	for _, amount := range amounts {
		if !validSums(amount) || amount.BigIntMut().BitLen() > tallyBits {
			return errors.New("an amount in its tallies is missing, negative or too large")
		}
	}
	return nil
}

// validateSet checks a set's tallies and demands against its members.
func (d Deal) validateSet(members []Member) error {
	if !d.IsSet() {
		if len(members) > 0 {
			return errors.New("it has members and is not a set")
		}
		return nil
	}
	if own := d.OwnMember(); len(members) == 0 || members[0].String() != own.String() {
		return errors.New("its first member must be its own file")
	}
	if len(members) > int(d.Terms.Set.MaxMembers) || d.Set.Joined <= members[len(members)-1].Number || d.Set.Joined > 1<<48 {
		return errors.New("it has more members than its terms allow, or than have joined")
	}
	want := NewSetState(d.File)
	files := map[string]File{string(d.File.ID): d.File}
	for i, member := range members[1:] {
		if err := d.validateMember(member.File, member.Fee, member.EntryFee, member.Bond); err != nil {
			return fmt.Errorf("member %d: %w", member.Number, err)
		}
		if _, twice := files[string(member.File.ID)]; twice || !d.canFollow(members[i], member) {
			return fmt.Errorf("member %d is listed twice, is out of order, or has periods that do not fit the deal's", member.Number)
		}
		files[string(member.File.ID)] = member.File
		d.countInto(want, member)
	}
	want.Joined, want.Demanded, want.Demands, want.EndedTime = d.Set.Joined, d.Set.Demanded, d.Set.Demands, d.Set.EndedTime
	if want.String() != d.Set.String() {
		return errors.New("its tallies are not the sums over its members")
	}
	return d.validateDemands(files)
}

// canFollow reports whether a member can have joined after another, and still be in the set.
func (d Deal) canFollow(previous, member Member) bool {
	inDeal := func(period uint32) bool { return period <= d.Periods() && period-1 <= d.Period }
	return member.Number > previous.Number && member.FirstPeriod >= max(previous.FirstPeriod, 2) && inDeal(member.FirstPeriod) &&
		(!member.Dropped() || (member.LastPeriod >= member.FirstPeriod && inDeal(member.LastPeriod) && !d.HasLeft(member.LastPeriod)))
}

// countInto adds a member to the sums in which the set must count it.
func (d Deal) countInto(set *SetState, member Member) {
	running := !d.Status.Ended()
	if running && member.FirstPeriod > d.Period {
		set.Joining, set.JoiningEntryFees = set.Joining.Add(member.Tally()), set.JoiningEntryFees.Add(member.EntryFee)
	} else {
		set.Current = set.Current.Add(member.Tally())
	}
	if running && member.FirstPeriod == d.Period {
		set.EntryFees = set.EntryFees.Add(member.EntryFee)
	}
	if member.LastPeriod == d.Period {
		set.Leaving = set.Leaving.Add(member.Tally())
	} else if member.Dropped() {
		set.Dropped = set.Dropped.Add(member.Tally())
	}
}

func (d Deal) validateDemands(files map[string]File) error {
	set := d.Set
	if set.Demanded > d.Terms.Set.MaxDemands || len(set.Demands) > int(set.Demanded) || (d.Period == 0 && set.Demanded > 0) {
		return errors.New("its demands do not fit its quota")
	}
	type chunk struct {
		file  string
		index uint64
	}
	seen, latest := map[chunk]bool{}, d.PeriodStart
	for _, demand := range d.OpenDemands() {
		key := chunk{string(demand.FileID), demand.Chunk}
		if seen[key] || demand.Chunk >= files[key.file].Chunks || demand.Height < latest || demand.Height > d.CloseDeadline() ||
			demand.Deadline != demand.Height+int64(d.Terms.Window) {
			return fmt.Errorf("the demand for chunk %d of file %.32x does not fit its members or its terms", demand.Chunk, demand.FileID)
		}
		seen[key], latest = true, demand.Height
	}
	return nil
}
