package answer

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// HandOversUnderWay bounds the answers to demands that are in memory or on their way
// into a block. The others wait, nearest deadline first. One account's transactions
// land in order, so this also bounds how many a response can find ahead of it.
const HandOversUnderWay = 32

// HandOver reads a chunk of a member and makes the message that publishes it. It
// returns channel.ErrLost in place of one that the chain would reject. The member is the chain's.
func HandOver(ctx context.Context, h *holdings.Holdings, deal types.Deal, member types.File, chunk uint64) (*types.MsgHandOver, error) {
	if err := member.CheckChunkIndex(chunk); err != nil {
		return nil, err
	}
	f, err := signedFile(h, deal, por.FileID(member.ID))
	if err != nil {
		return nil, err
	}
	if f.Chunks != member.Chunks {
		return nil, fmt.Errorf("%w: it holds another file under the id %x", channel.ErrLost, member.ID)
	}
	leaves, err := h.VerifiedLeaves(ctx, *f)
	if errors.Is(err, catalog.ErrDamaged) {
		return nil, fmt.Errorf("%w: %w", channel.ErrLost, err)
	} else if err != nil {
		return nil, err
	}
	msg := &types.MsgHandOver{Server: deal.Server, DealID: deal.ID, FileID: member.ID, Chunk: chunk}
	for _, hash := range merkle.Path(leaves, chunk) {
		msg.Path = append(msg.Path, hash[:])
	}
	if err := (span{file: f, from: chunk, to: chunk + 1}).read(ctx, h, func(read por.Chunk) error {
		msg.Data, msg.Tag = slices.Clone(read.Data), slices.Clone(read.Tag)
		return nil
	}); err != nil {
		return nil, err
	}
	if msg.Verify(member) != nil {
		return nil, fmt.Errorf("%w: chunk %d of file %x is damaged", channel.ErrLost, chunk, member.ID)
	}
	return msg, nil
}

// demandDuty answers one demand. Each attempt reads the chunk again, so that a
// demand that waits holds no memory.
func (s *Prover) demandDuty(sender Sender, deal types.Deal, demand types.Demand) duty {
	id := por.FileID(demand.FileID)
	return duty{
		key:  dutyKey{deal: deal.ID, file: id, chunk: demand.Chunk, height: demand.Height},
		kind: "demand", deal: deal, deadline: demand.Deadline, answered: s.metrics.handOvers,
		attributes: []any{"file", hex.EncodeToString(id[:]), "chunk", demand.Chunk},
		attempt: func(ctx context.Context) (chain.Result, error) {
			if err := s.handOvers.ForChallenge(ctx, demand.Deadline); err != nil {
				return chain.Result{}, err
			}
			defer s.handOvers.Release()
			msg, err := s.readDemanded(ctx, deal, demand)
			if err != nil {
				return chain.Result{}, err
			}
			return sender.SendHandOver(ctx, demand.Deadline, deal, msg)
		},
	}
}

func (s *Prover) readDemanded(ctx context.Context, deal types.Deal, demand types.Demand) (*types.MsgHandOver, error) {
	id := por.FileID(demand.FileID)
	if err := s.Keeper.Find(ctx, deal, id); err != nil {
		return nil, err
	}
	// The record has the digest that the server signed, and so the one on chain.
	f, err := signedFile(s.Holdings, deal, id)
	if err != nil {
		return nil, err
	}
	if err := s.Cores.ForChallenge(ctx, demand.Deadline); err != nil {
		return nil, err
	}
	defer s.Cores.Release()
	msg, err := HandOver(ctx, s.Holdings, deal, f.Describe(), demand.Chunk)
	if errors.Is(err, channel.ErrLost) {
		err = errors.Join(err, s.Keeper.Suspect(ctx, id, []uint64{demand.Chunk}))
	}
	return msg, err
}
