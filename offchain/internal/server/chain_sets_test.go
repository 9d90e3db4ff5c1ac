package server

import (
	"cmp"
	"context"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// changeSet changes a set in a new block. It leaves the states that were read before as they are.
func (n *node) changeSet(id uint64, change func(*types.Deal)) {
	n.changeDeal(id, func(deal *types.Deal) {
		deal.Set = new(*deal.Set)
		deal.Set.Demands = slices.Clone(deal.Set.Demands)
		change(deal)
	})
}

// join makes a member of an offer, unless the chain's rules refuse it.
func (n *node) join(offer types.MemberOffer) (err error) {
	n.changeSet(offer.DealID, func(deal *types.Deal) {
		if err = cmp.Or(deal.CheckRoom(1), deal.CheckMemberOffer(offer, n.height)); err != nil {
			return
		}
		member := types.Member{DealID: deal.ID, File: offer.File, Fee: offer.Fee, Bond: offer.Bond, FirstPeriod: deal.Period + 1}
		n.members[deal.ID] = append(n.members[deal.ID], member)
		deal.Set.Joined, deal.Set.Joining = deal.Set.Joined+1, deal.Set.Joining.Add(member.Tally())
	})
	return err
}

func (n *node) drop(id uint64, file por.FileID) {
	n.changeSet(id, func(deal *types.Deal) {
		at := slices.IndexFunc(n.members[id], func(m types.Member) bool { return por.FileID(m.File.ID) == file })
		n.members[id][at].LastPeriod = deal.Period + 1
	})
}

// nextPeriod starts a set's next period, with all its rounds due.
func (n *node) nextPeriod(id uint64) (next types.Deal) {
	n.changeSet(id, func(deal *types.Deal) {
		deal.Period, deal.PeriodStart = deal.Period+1, n.height
		n.members[id] = slices.DeleteFunc(n.members[id], func(m types.Member) bool { return deal.HasLeft(m.LastPeriod) })
		deal.Set.Current, deal.Set.Joining = types.ZeroTally(), types.ZeroTally()
		for _, member := range n.members[id] {
			deal.Set.Current = deal.Set.Current.Add(member.Tally())
		}
		n.height, next = deal.LastRoundHeight(), *deal
	})
	return next
}

func (n *node) Roster(_ context.Context, id uint64) (types.QueryRosterResponse, error) {
	return view(n, func() (roster types.QueryRosterResponse, _ error) {
		deal := n.deals[id-1].Deal
		if deal.Status != types.StatusActive {
			return roster, chain.ErrNotFound
		}
		roster.Period, roster.Height = deal.Period, n.height
		for _, member := range n.members[id] {
			if member.FirstPeriod <= deal.Period {
				roster.Sampled = append(roster.Sampled, member.Ref())
			} else {
				roster.Joining = append(roster.Joining, member.Ref())
			}
		}
		return roster, nil
	})
}

func (n *node) Sampled(ctx context.Context, id uint64, period uint32) (types.MemberList, error) {
	roster, err := n.Roster(ctx, id)
	if err == nil && roster.Period != period {
		return nil, chain.ErrNotFound
	}
	return roster.Sampled, err
}

func (n *node) Member(_ context.Context, id uint64, file por.FileID) (types.Member, error) {
	return view(n, func() (types.Member, error) {
		for _, member := range n.members[id] {
			if por.FileID(member.File.ID) == file && !n.deals[id-1].Deal.HasLeft(member.LastPeriod) {
				return member, nil
			}
		}
		return types.Member{}, chain.ErrNotFound
	})
}

func (n *node) SendHandOver(ctx context.Context, deadline int64, _ types.Deal, msg *types.MsgHandOver) (chain.Result, error) {
	return n.SendBy(ctx, deadline, msg)
}
