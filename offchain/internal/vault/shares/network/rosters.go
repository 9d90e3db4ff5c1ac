package network

import (
	"cmp"
	"context"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// setSource is the part of the chain client that reads sets.
type setSource interface {
	SetsOf(ctx context.Context, height int64, owner string) ([]types.Deal, error)
	StayingMembers(ctx context.Context, height int64, deal, from uint64) ([]types.Member, error)
	Deal(ctx context.Context, id uint64) (types.QueryDealResponse, error)
}

// roster is a set as the chain has it, with the members that are not dropped. It never changes.
type roster struct {
	deal types.Deal
	// members have only what is their own, and nothing of the set.
	members []placement.Deal
}

// updateRosters returns, in the order of their ids, the vault's sets that run or have members, and those with
// the given ids. It reads the members of a set only if they differ from the ones that are known.
func (n *Network) updateRosters(ctx context.Context, source setSource, known []roster, ids []uint64, height int64) ([]roster, error) {
	deals, err := source.SetsOf(ctx, height, n.Account())
	if err != nil {
		return nil, err
	}
	before := map[uint64]roster{}
	for _, r := range known {
		before[r.deal.ID] = r
	}
	var rosters []roster
	listed := map[uint64]bool{}
	for _, deal := range deals {
		if _, ours := n.decodeSet(deal, height); ours {
			members, err := n.updateMembers(ctx, source, before[deal.ID], deal, height)
			if err != nil {
				return nil, err
			}
			rosters, listed[deal.ID] = append(rosters, roster{deal, members}), true
		}
	}
	// The others have ended and have no members. They tell of refunds, and of auditors that opened nothing.
	for _, id := range ids {
		if listed[id] {
			continue
		}
		deal := before[id].deal
		if !deal.Status.Ended() || deal.Set.Staying().Members > 1 {
			state, err := source.Deal(ctx, id)
			if err != nil {
				return nil, err
			}
			deal = state.Deal
		}
		rosters = append(rosters, roster{deal: deal})
	}
	slices.SortFunc(rosters, func(a, b roster) int { return cmp.Compare(a.deal.ID, b.deal.ID) })
	return rosters, nil
}

// updateMembers returns the members of a set. If none was dropped since they were last read, it reads only the new ones.
func (n *Network) updateMembers(ctx context.Context, source setSource, known roster, deal types.Deal, height int64) ([]placement.Deal, error) {
	gone := func(set *types.SetState) uint64 { return set.Joined - uint64(set.Staying().Members) }
	from, members := uint64(1), []placement.Deal(nil) // Number 0 is the set's own file.
	if known.deal.Set != nil && gone(known.deal.Set) == gone(deal.Set) {
		from, members = known.deal.Set.Joined, known.members
	}
	if from == deal.Set.Joined || deal.Set.Staying().Members == 1 {
		return members, nil
	}
	newer, err := source.StayingMembers(ctx, height, deal.ID, from)
	return slices.Concat(members, n.decodeMembers(newer)), err
}

// decodeMembers decrypts the members' manifests, and leaves out any that is not the vault's.
func (n *Network) decodeMembers(records []types.Member) (members []placement.Deal) {
	for _, m := range records {
		if label, err := n.readKey.OpenManifest(idOf(m.File), m.File.Manifest); err == nil {
			members = append(members, placement.Deal{File: idOf(m.File), Label: label, Digest: m.File.Digest, Created: m.JoinedHeight})
		}
	}
	return members
}

// inSet returns the members with what they have of their set.
func inSet(set placement.Set, members []placement.Deal) []placement.Deal {
	complete := make([]placement.Deal, len(members))
	for i, m := range members {
		complete[i] = set.Member(m.File, m.Label, m.Digest, m.Created)
	}
	return complete
}

// decodeSet returns what placement needs to know of a set, and whether it is one of the vault's.
func (n *Network) decodeSet(deal types.Deal, height int64) (_ placement.Set, ours bool) {
	label, err := n.readKey.OpenManifest(idOf(deal.File), deal.File.Manifest)
	if err != nil {
		return placement.Set{}, false
	}
	n.setTerms.Store(deal.ID, deal)
	terms, all := deal.Terms, int(deal.Set.All().Members)
	set := placement.Set{
		Deal: viewOf(deal, height), Period: int64(deal.Period), PeriodsLeft: int64(deal.Periods()) - int64(deal.Period), PeriodBlocks: terms.PeriodBlocks(),
		Shares: all - 1, Leaving: all - int(deal.Set.Staying().Members), Room: int(terms.Set.MaxMembers) - all, Used: deal.Set.Joined > 1,
		Challenged: len(deal.OpenChallenges()) > 0, Demanded: len(deal.OpenDemands()) > 0,
		DemandsLeft: int(deal.DemandsLeft()), Quota: int(terms.Set.MaxDemands), Window: int64(terms.Window),
	}
	set.Label = label
	return set, true
}

// Dropped implements placement.Network.
func (n *Network) Dropped(ctx context.Context) (dropped []placement.Deal, _ error) {
	ledger, err := n.Ledger(ctx)
	if err != nil {
		return nil, err
	}
	for _, set := range ledger.Sets {
		if set.Leaving == 0 {
			continue
		}
		records, err := n.chain.Members(ctx, set.ID)
		if err != nil {
			return nil, err
		}
		records = slices.DeleteFunc(records, func(m types.Member) bool { return !m.Dropped() })
		dropped = append(dropped, inSet(set, n.decodeMembers(records))...)
	}
	return dropped, nil
}
