package sets

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// ErrWithheld marks demanded chunks that the server did not publish before its set ended.
var ErrWithheld = errors.New("the server did not publish the demanded chunks")

// Demand is some chunks that a server must publish. Await can take it in a later run, as
// long as the node keeps the blocks.
type Demand struct {
	Deal uint64
	// File is the member as the chain has it.
	File   types.File
	Chunks []uint64
	// After is a height before all the answers, and Deadline the last at which one may come.
	After, Deadline int64
}

// Demand makes the server of a set publish chunks of a member. Each costs the set's
// demand price and the gas of its answer. Chunks that are demanded already cost nothing more.
//
// Many chunks take several transactions. If one fails, the result has the chunks that were demanded before it.
func (o Owner) Demand(ctx context.Context, member Ref, chunks []uint64) (Demand, error) {
	record, err := o.Chain.Member(ctx, member.Deal, member.File)
	if err != nil {
		return Demand{}, err
	}
	state, err := o.Chain.Deal(ctx, member.Deal)
	if err != nil {
		return Demand{}, err
	}
	deal, demand := state.Deal, Demand{Deal: member.Deal, File: record.File, After: state.Height}
	var wanted []uint64
	for _, chunk := range slices.Compact(slices.Sorted(slices.Values(chunks))) {
		if err := record.File.CheckChunkIndex(chunk); err != nil {
			return Demand{}, err
		}
		if open, found := deal.DemandOn(member.File[:], chunk); found {
			demand.Chunks, demand.Deadline = append(demand.Chunks, chunk), max(demand.Deadline, open.Deadline)
		} else {
			wanted = append(wanted, chunk)
		}
	}
	if left := deal.DemandsLeft(); len(wanted) > int(left) {
		return demand, types.ErrDemandQuota.Wrapf("%d of %d are left in period %d, and %d are wanted", left, deal.Terms.Set.MaxDemands, deal.Period, len(wanted))
	}
	perTransaction, err := o.demandsPerTransaction(ctx, deal)
	if err != nil {
		return demand, err
	}
	for batch := range slices.Chunk(wanted, perTransaction) {
		result, err := o.Sender.Send(ctx, &types.MsgDemand{Owner: o.Sender.Address(), DealID: deal.ID, FileID: member.File[:], Chunks: batch})
		if err != nil && !errors.Is(err, chain.ErrNoResult) { // Await shows whether that one took effect.
			return demand, err
		}
		demand.Chunks, demand.Deadline = append(demand.Chunks, batch...), result.Height+int64(deal.Terms.Window)
	}
	return demand, nil
}

// demandsPerTransaction keeps a demand to a quarter of a block, where it finds room beside urgent transactions.
func (o Owner) demandsPerTransaction(ctx context.Context, deal types.Deal) (int, error) {
	blockGas, err := o.Chain.BlockGas(ctx)
	if err != nil {
		return 0, err
	}
	blockBytes, err := o.Chain.BlockBytes(ctx)
	return int(max(types.ProofGasLimit(blockGas)/types.GasOf(deal.Terms, deal.File).Demand(blockGas, blockBytes), 1)), err
}

// Await reads blocks until it has passed each demanded chunk to take, once and checked
// against the member's digest. It returns ErrWithheld if the set ends first.
func (o Owner) Await(ctx context.Context, demand Demand, take func(por.Chunk) error) error {
	missing := slices.Clone(demand.Chunks)
	for read := demand.After; len(missing) > 0; {
		if _, err := o.Chain.WaitHeight(ctx, read+1); err != nil {
			return err
		}
		state, err := o.Chain.Deal(ctx, demand.Deal)
		if err != nil {
			return err
		}
		for ; read < min(state.Height, demand.Deadline) && len(missing) > 0; read++ {
			if missing, err = o.readAnswers(ctx, read+1, demand.File, missing, take); err != nil {
				return err
			}
		}
		open := slices.ContainsFunc(missing, func(chunk uint64) bool {
			_, found := state.Deal.DemandOn(demand.File.ID, chunk)
			return found
		})
		switch {
		case open || len(missing) == 0:
			read = max(read, state.Height)
		case state.Deal.Status.Ended():
			return fmt.Errorf("%w: deal %d is %s, and %d of %d chunks are missing", ErrWithheld, demand.Deal, state.Deal.Status, len(missing), len(demand.Chunks))
		default:
			return fmt.Errorf("deal %d has no demand for chunks %v, and no block since %d has them: demand them again", demand.Deal, missing, demand.After)
		}
	}
	return nil
}

// readAnswers passes on the missing chunks that a block holds, and returns the others.
func (o Owner) readAnswers(ctx context.Context, height int64, file types.File, missing []uint64, take func(por.Chunk) error) ([]uint64, error) {
	answers, err := o.Chain.HandOvers(ctx, height)
	if err != nil {
		return nil, err
	}
	for _, answer := range answers {
		at := slices.Index(missing, answer.Chunk)
		if at < 0 || !bytes.Equal(answer.FileID, file.ID) || answer.Verify(file) != nil {
			continue
		}
		if err := take(por.Chunk{Index: answer.Chunk, Data: answer.Data, Tag: answer.Tag}); err != nil {
			return nil, err
		}
		missing = slices.Delete(missing, at, at+1)
	}
	return missing, nil
}
