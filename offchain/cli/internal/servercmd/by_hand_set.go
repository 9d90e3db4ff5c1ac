package servercmd

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/parcel"
	"github.com/cumulusnet/cumulus/offchain/internal/server"
	"github.com/cumulusnet/cumulus/por"
)

// receiveMember takes a member's parcel as if the set's owner had uploaded it. Only
// she can make tags that pass, and only she can use the receipt.
func (s session) receiveMember(upload *parcel.Member) error {
	handler, err := s.handler()
	if err != nil {
		return err
	}
	ctx, offer := s.Cmd.Context(), upload.Offer
	state, err := s.chain.Deal(ctx, offer.DealID)
	if err != nil {
		return err
	}
	owner, candidate := state.Deal.Owner, channel.Candidate{File: offer.File, Fee: offer.Fee, Bond: offer.Bond, MaxEntryFee: offer.EntryFee}
	held, err := handler.BeginMember(ctx, owner, offer.DealID, candidate)
	if err != nil {
		return err
	}
	if err := handler.Upload(ctx, owner, por.FileID(offer.File.ID), upload.Chunks(held.Next)); err != nil {
		return err
	}
	verdicts, err := handler.SignMembers(ctx, owner, offer.DealID, []channel.Candidate{candidate})
	if err != nil {
		return err
	}
	if err := verdicts[0].Err; err != nil {
		return err
	}
	receipt := verdicts[0].Receipt
	s.Notef("Stored %d chunks. The file must join deal %d by height %d, and before period %d ends.",
		offer.File.Chunks, offer.DealID, receipt.Offer.Expiry, receipt.Offer.Period+1)
	return s.PrintFile(&receipt)
}

func chunkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "chunk DEAL [FILE_ID CHUNK]",
		Short: "Print a chunk of a set with its tag and Merkle path, for a set by hand",
		Long: `Print a chunk of a set's member with its tag and its Merkle path, as JSON for 'cumulusd tx audit hand-over'.
The chunk is by default that of the most urgent open demand. It prints no chunk that the chain
would reject, and can run beside the daemon.`,
		Example: "  cumulusd server chunk 1 > chunk.json\n  cumulusd server chunk 1 FILE_ID 0 > chunk.json",
		Args:    cobra.RangeArgs(1, 3),
		RunE: command.Run(server.Role, func(s command.Session, args []string) error {
			id, err := human.DealID(args[0])
			if err != nil {
				return err
			}
			named, err := parseChunkName(args[1:])
			if err != nil {
				return err
			}
			return withHoldings(s, func(s session) error { return s.printChunk(id, named) })
		}),
	}
	addStoreFlag(cmd)
	return cmd
}

// chunkName is a chunk of one of a set's members.
type chunkName struct {
	file  por.FileID
	index uint64
}

// parseChunkName returns nil for no arguments.
func parseChunkName(args []string) (name *chunkName, _ error) {
	if len(args) == 1 {
		return nil, errors.New("give both a FILE_ID and a CHUNK, or neither")
	}
	if len(args) == 0 {
		return name, nil
	}
	file, fileErr := human.FileID(args[0])
	index, indexErr := human.Chunk(args[1])
	return &chunkName{file, index}, errors.Join(fileErr, indexErr)
}

func (s session) printChunk(dealID uint64, name *chunkName) error {
	ctx := s.Cmd.Context()
	state, err := s.chain.Deal(ctx, dealID)
	if err != nil {
		return err
	}
	deal := state.Deal
	if err := deal.CheckSet(); err != nil {
		return err
	}
	if name == nil {
		open := deal.OpenDemands()
		if len(open) == 0 {
			return errors.New("the deal has no open demand: name a FILE_ID and a CHUNK to print one anyway")
		}
		name = &chunkName{por.FileID(open[0].FileID), open[0].Chunk}
	}
	member, err := s.chain.Member(ctx, dealID, name.file)
	if err != nil {
		return err
	}
	if err := member.File.CheckChunkIndex(name.index); err != nil {
		return err
	}
	msg, err := s.holdings.HandOver(ctx, deal, member.File, name.index)
	if err != nil {
		return err
	}
	return s.PrintFile(msg)
}
