package keeper

import (
	"bytes"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/internal/judge"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// openSet loads the set of a message that only one party may send.
func (k Keeper) openSet(ctx sdk.Context, msg sdk.Msg, id uint64, sender string, party types.Party) (*roster, error) {
	if err := k.CheckVersion(ctx, msg); err != nil {
		return nil, err
	}
	sender, err := k.canonical(sender)
	if err != nil {
		return nil, err
	}
	deal, err := k.deal(ctx, id)
	if err != nil {
		return nil, err
	}
	return k.roster(ctx, deal), judge.AdmitSender(deal, sender, party)
}

// commit carries out a step of the roster's set.
func (r *roster) commit(outcome judge.Outcome) error {
	if err := r.k.commit(r.ctx, r.deal, outcome, periodInputs{}); err != nil {
		return err
	}
	if err := r.add(outcome.Added...); err != nil {
		return err
	}
	return r.drop(outcome.Dropped)
}

// addFiles checks the signatures last, since they are the dearest check.
func (k Keeper) addFiles(ctx sdk.Context, msg *types.MsgAddFiles) (*types.MsgAddFilesResponse, error) {
	r, err := k.openSet(ctx, msg, msg.DealID, msg.Owner, types.PartyOwner)
	if err != nil {
		return nil, err
	}
	offers := make([]types.MemberOffer, len(msg.Receipts))
	for i, receipt := range msg.Receipts {
		offers[i] = receipt.Offer
	}
	outcome, err := judge.AddFiles(r.deal, r.deal.Owner, offers, ctx.BlockHeight())
	if err != nil {
		return nil, err
	}
	for _, offer := range offers {
		if err := r.requireNew(offer); err != nil {
			return nil, err
		}
	}
	for _, receipt := range msg.Receipts {
		ctx.GasMeter().ConsumeGas(types.SignatureGas, "audit: member signature")
		if err := receipt.VerifySignature(ctx.ChainID(), r.deal.ServerKey); err != nil {
			return nil, err
		}
	}
	if err := r.makeRoom(outcome.Deal.Set.All().Members); err != nil {
		return nil, err
	}
	return &types.MsgAddFilesResponse{FirstPeriod: outcome.Added[0].FirstPeriod, Escrow: outcome.Collected}, r.commit(outcome)
}

// requireNew refuses a file that is a member. If the file was one before and
// has left, it deletes what remains of that membership.
func (r *roster) requireNew(offer types.MemberOffer) error {
	member, found, err := r.stored(offer.File.ID)
	switch {
	case err != nil || !found:
		return err
	case r.deal.HasLeft(member.LastPeriod):
		_, err := r.sweepPage(member.Number / pageMembers)
		return err
	case member.FirstPeriod > offer.Period && member.Number > 0 && bytes.Equal(member.File.Digest, offer.File.Digest):
		return types.ErrReceiptUsed.Wrapf("file %x joined deal %d at height %d", offer.File.ID, r.deal.ID, member.JoinedHeight)
	default:
		return types.ErrAlreadyMember.Wrapf("deal %d has held a file with the id %x since height %d", r.deal.ID, offer.File.ID, member.JoinedHeight)
	}
}

func (k Keeper) dropFiles(ctx sdk.Context, msg *types.MsgDropFiles) (*types.MsgDropFilesResponse, error) {
	r, err := k.openSet(ctx, msg, msg.DealID, msg.Owner, types.PartyOwner)
	if err != nil {
		return nil, err
	}
	var members []types.Member
	for _, id := range msg.FileIDs {
		member, err := r.member(id)
		if err != nil {
			return nil, err
		}
		members = append(members, member)
	}
	outcome, err := judge.DropFiles(r.deal, r.deal.Owner, members, ctx.BlockHeight())
	if err != nil {
		return nil, err
	}
	var response types.MsgDropFilesResponse
	for _, event := range outcome.Events {
		if dropped, ok := event.(*types.EventFilesDropped); ok {
			response = types.MsgDropFilesResponse{LastPeriod: dropped.LastPeriod, Refund: dropped.Refund}
		}
	}
	return &response, r.commit(outcome)
}

// demand charges for each answer too.
func (k Keeper) demand(ctx sdk.Context, msg *types.MsgDemand) (*types.MsgDemandResponse, error) {
	r, err := k.openSet(ctx, msg, msg.DealID, msg.Owner, types.PartyOwner)
	if err != nil {
		return nil, err
	}
	member, err := r.member(msg.FileID)
	if err != nil {
		return nil, err
	}
	outcome, err := judge.Demand(r.deal, r.deal.Owner, member.File, msg.Chunks, ctx.BlockHeight())
	if err != nil {
		return nil, err
	}
	if err := chargeAnswers(ctx, r.gas(), uint64(len(msg.Chunks))); err != nil {
		return nil, err
	}
	opened, _ := outcome.Deal.DemandOn(msg.FileID, msg.Chunks[0])
	return &types.MsgDemandResponse{Deadline: opened.Deadline}, r.commit(outcome)
}

// chargeAnswers makes a demand pay for the room that its answers will take. If
// no gas limit could be enough, it says so instead of running out of gas.
func chargeAnswers(ctx sdk.Context, prices types.Gas, chunks uint64) error {
	limit := blockGas(ctx)
	each := prices.Demand(limit, blockBytes(ctx))
	if limit > 0 && chunks > (uint64(limit)-1)/each {
		return types.ErrDemandTooLarge.Wrapf("each of the %d takes %d gas, and a block holds %d; demand them in several transactions", chunks, each, limit)
	}
	ctx.GasMeter().ConsumeGas(chunks*each, "audit: the answers to a demand")
	return nil
}

// answer is a hand-over that has passed every check but that of its path.
type answer struct {
	roster  *roster
	file    types.File
	demand  types.Demand
	outcome judge.Outcome
}

func (k Keeper) admitHandOver(ctx sdk.Context, msg *types.MsgHandOver) (answer, error) {
	r, err := k.openSet(ctx, msg, msg.DealID, msg.Server, types.PartyServer)
	if err != nil {
		return answer{}, err
	}
	member, err := r.member(msg.FileID)
	if err != nil {
		return answer{}, err
	}
	if err := member.File.CheckChunkIndex(msg.Chunk); err != nil {
		return answer{}, err
	}
	outcome, err := judge.HandOver(r.deal, r.deal.Server, msg.FileID, msg.Chunk, ctx.BlockHeight())
	if err != nil {
		return answer{}, err
	}
	demand, _ := r.deal.DemandOn(msg.FileID, msg.Chunk)
	return answer{r, member.File, demand, outcome}, msg.CheckSizes(member.File)
}

func (k Keeper) handOver(ctx sdk.Context, msg *types.MsgHandOver) error {
	a, err := k.admitHandOver(ctx, msg)
	if err != nil {
		return err
	}
	ctx.GasMeter().ConsumeGas(a.roster.gas().CheckChunk(), "audit: chunk and path")
	if err := msg.Verify(a.file); err != nil {
		return err
	}
	return a.roster.commit(a.outcome)
}

func (r *roster) gas() types.Gas { return types.GasOf(r.deal.Terms, r.deal.File) }

// recordSet adds to a step of a set what the judge cannot know, and counts the
// members that have left with it. sampled is nil unless the caller has read it.
func (k Keeper) recordSet(ctx sdk.Context, before types.Deal, outcome judge.Outcome, sampled types.MemberList) (err error) {
	after := outcome.Deal
	if outcome.Ended != nil {
		if sampled == nil {
			if sampled, err = k.sampled(ctx, before); err != nil {
				return err
			}
		}
		outcome.Ended.MembersHash = sampled.Hash()
	}
	if after.Status.Ended() && !before.Status.Ended() {
		after.Set.EndedTime = ctx.BlockTime().Unix()
	}
	added := uint32(len(outcome.Added)) // At most 1023.
	return k.countLeftovers(ctx, before.ID, before.Set.All().Members+added-after.Set.All().Members, 0)
}
