package judge

import (
	"bytes"
	"slices"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The judge knows a set's members only as sums. The keeper holds their records,
// and passes in those that a message names. Like Rule, each function here first
// rules on deadlines that the block hooks have not reached.

// AdmitSender reports why a message about the members of a deal is refused,
// whichever members it names: the deal is no set, or the sender is not the party.
func AdmitSender(deal types.Deal, sender string, party types.Party) error {
	if sender != deal.Address(party) {
		return types.ErrWrongSender.Wrapf("in deal %d only %s may do this", deal.ID, deal.Address(party))
	}
	return deal.CheckSet()
}

func beginOnSet(deal types.Deal, sender string, party types.Party, height int64) (*step, error) {
	s := begin(deal, height)
	s.lapse(height - 1)
	return s, AdmitSender(deal, sender, party)
}

// AddFiles makes files members, which the next period samples. The keeper must
// check that the server signed each offer, and that none of the files is a member.
func AddFiles(deal types.Deal, sender string, offers []types.MemberOffer, height int64) (Outcome, error) {
	s, err := beginOnSet(deal, sender, types.PartyOwner, height)
	if err != nil {
		return Outcome{}, err
	}
	if len(offers) == 0 {
		return Outcome{}, types.ErrEmptyList.Wrap("give the receipt of at least one file")
	}
	if err := s.Deal.CheckRoom(len(offers)); err != nil {
		return Outcome{}, err
	}
	set, ids := s.Deal.Set, fileIDs{}
	for _, offer := range offers {
		if err := s.Deal.CheckMemberOffer(offer, height); err != nil {
			return Outcome{}, err
		}
		if !ids.add(offer.File.ID) {
			return Outcome{}, types.ErrAlreadyMember.Wrapf("the message names file %x twice", offer.File.ID)
		}
		member := types.Member{
			DealID: deal.ID, Number: set.Joined, File: offer.File, Fee: offer.Fee, EntryFee: offer.EntryFee, Bond: offer.Bond,
			JoinedHeight: height, FirstPeriod: deal.Period + 1,
		}
		set.Joined++
		set.Joining, set.JoiningEntryFees = set.Joining.Add(member.Tally()), set.JoiningEntryFees.Add(member.EntryFee)
		s.collect(s.Deal.JoinEscrow(offer))
		s.Added = append(s.Added, member)
	}
	s.emit(&types.EventFilesAdded{DealID: deal.ID, FileIDs: ids.ordered, FirstPeriod: deal.Period + 1, Escrow: s.Collected})
	return s.Outcome, nil
}

// DropFiles makes the next period the last of some members, and refunds their
// later fees. If the deal has no next period they leave with the running one,
// and from a set that has ended they leave at once.
func DropFiles(deal types.Deal, sender string, members []types.Member, height int64) (Outcome, error) {
	s, err := beginOnSet(deal, sender, types.PartyOwner, height)
	if err != nil {
		return Outcome{}, err
	}
	if len(members) == 0 {
		return Outcome{}, types.ErrEmptyList.Wrap("give the id of at least one file")
	}
	dropped, ids := types.ZeroTally(), fileIDs{}
	for _, member := range members {
		switch {
		case member.Number == 0:
			return Outcome{}, types.ErrOwnFile.Wrapf("to be rid of file %x, end deal %d", member.File.ID, deal.ID)
		case member.Dropped():
			return Outcome{}, types.ErrAlreadyDropped.Wrapf("file %x leaves after period %d", member.File.ID, member.LastPeriod)
		case !ids.add(member.File.ID):
			return Outcome{}, types.ErrAlreadyDropped.Wrapf("the message names file %x twice", member.File.ID)
		}
		dropped = dropped.Add(member.Tally())
	}

	set, last, refund := s.Deal.Set, deal.Period, types.ZeroPayout()
	switch {
	case s.Deal.Status.Ended():
		set.Current = set.Current.Sub(dropped)
	case last == deal.Periods():
		set.Leaving = set.Leaving.Add(dropped)
	default:
		last++
		set.Dropped = set.Dropped.Add(dropped)
		refund.Owner = dropped.Fee.MulRaw(int64(deal.Periods() - last))
		s.pay(refund, refund.Owner)
	}
	for _, member := range members {
		member.LastPeriod = last
		s.Dropped = append(s.Dropped, member)
	}
	s.emit(&types.EventFilesDropped{DealID: deal.ID, FileIDs: ids.ordered, LastPeriod: last, Refund: refund.Owner})
	return s.Outcome, nil
}

// Demand gives the server one window to hand over chunks of a member.
func Demand(deal types.Deal, sender string, file types.File, chunks []uint64, height int64) (Outcome, error) {
	s, err := beginOnSet(deal, sender, types.PartyOwner, height)
	if err != nil {
		return Outcome{}, err
	}
	if err := admitDemand(s.Deal, len(chunks), height); err != nil {
		return Outcome{}, err
	}
	set, deadline := s.Deal.Set, height+int64(deal.Terms.Window)
	for _, chunk := range chunks {
		if err := file.CheckChunkIndex(chunk); err != nil {
			return Outcome{}, err
		}
		if open, found := s.Deal.DemandOn(file.ID, chunk); found {
			return Outcome{}, types.ErrAlreadyDemanded.Wrapf("chunk %d of file %x is due by height %d", chunk, file.ID, open.Deadline)
		}
		set.Demands = append(set.Demands, types.Demand{FileID: file.ID, Chunk: chunk, Height: height, Deadline: deadline})
		set.Demanded++
		s.collect(deal.Terms.Set.DemandPrice)
	}
	s.emit(&types.EventChunksDemanded{DealID: deal.ID, Period: deal.Period, FileID: file.ID, Chunks: chunks, Deadline: deadline})
	return s.Outcome, nil
}

func admitDemand(deal types.Deal, chunks int, height int64) error {
	switch left := deal.DemandsLeft(); {
	case deal.Status != types.StatusActive:
		return types.ErrWrongStatus.Wrapf("deal %d is %s", deal.ID, deal.Status)
	case chunks == 0:
		return types.ErrEmptyList.Wrap("give the index of at least one chunk")
	case chunks > int(left):
		return types.ErrDemandQuota.Wrapf("%d of %d are left, and the message names %d chunks; demand the rest in the next period",
			left, deal.Terms.Set.MaxDemands, chunks)
	}
	return admitWindow(deal, height)
}

// HandOver ends a demand and pays its price. The keeper must check the chunk's path.
func HandOver(deal types.Deal, sender string, fileID []byte, chunk uint64, height int64) (Outcome, error) {
	s, err := beginOnSet(deal, sender, types.PartyServer, height)
	if err != nil {
		return Outcome{}, err
	}
	if s.Deal.Status != types.StatusActive {
		return Outcome{}, types.ErrWrongStatus.Wrapf("deal %d is %s", deal.ID, s.Deal.Status)
	}
	if _, found := s.Deal.DemandOn(fileID, chunk); !found {
		return Outcome{}, types.ErrNoDemand.Wrapf("for chunk %d of file %.32x", chunk, fileID)
	}
	set, price := s.Deal.Set, types.ZeroPayout()
	set.Demands = slices.DeleteFunc(set.Demands, func(d types.Demand) bool { return d.Chunk == chunk && bytes.Equal(d.FileID, fileID) })
	price.Server = deal.Terms.Set.DemandPrice
	s.pay(price, price.Server)
	s.emit(&types.EventChunkHandedOver{DealID: deal.ID, Period: deal.Period, FileID: fileID, Chunk: chunk})
	s.settleIfDone()
	return s.Outcome, nil
}

// advanceMembers moves the sums on to the next period, whatever the number of members in them.
func advanceMembers(set *types.SetState) {
	set.Current, set.Leaving = set.Next(), set.Dropped
	set.Joining, set.Dropped = types.ZeroTally(), types.ZeroTally()
	set.EntryFees, set.JoiningEntryFees = set.JoiningEntryFees, math.ZeroInt()
	set.Demanded = 0
}

// endMembers keeps in a set that has ended only the members that the owner has not dropped.
func endMembers(set *types.SetState) {
	set.Current = set.Staying()
	set.Joining, set.Leaving, set.Dropped = types.ZeroTally(), types.ZeroTally(), types.ZeroTally()
	set.EntryFees, set.JoiningEntryFees = math.ZeroInt(), math.ZeroInt()
}

// fileIDs are the distinct files that a message names.
type fileIDs struct {
	ordered [][]byte
	seen    map[string]bool
}

// add reports whether the id is new.
func (f *fileIDs) add(id []byte) bool {
	if f.seen[string(id)] {
		return false
	}
	if f.seen == nil {
		f.seen = map[string]bool{}
	}
	f.ordered, f.seen[string(id)] = append(f.ordered, id), true
	return true
}
