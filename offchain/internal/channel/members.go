package channel

import (
	"context"
	"fmt"
	"slices"

	"google.golang.org/grpc/metadata"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/channel/channelpb"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// MaxCandidates is the most files that one call of SignMembers names.
const MaxCandidates = 128

// Candidate is a file that its owner wants to add to a set, with her price.
type Candidate = channelpb.Candidate

// Verdict is the server's receipt for one candidate, unless Err says why it refused that one.
type Verdict struct {
	Receipt types.MemberReceipt
	Err     error
}

// BeginMember starts or resumes the upload of a file that is to join a set. The
// candidate's digest and manifest are ignored. A server that knows no sets gives ErrProtocol.
func (c *Client) BeginMember(ctx context.Context, deal uint64, candidate Candidate) (Progress, error) {
	var response channelpb.BeginMemberResponse
	if err := c.call(ctx, "BeginMember", &channelpb.BeginMemberRequest{DealID: deal, Candidate: candidate}, &response); err != nil {
		return Progress{}, err
	}
	if response.Next > candidate.File.Chunks {
		return Progress{}, fmt.Errorf("%w: it wants chunk %d of %d", ErrProtocol, response.Next, candidate.File.Chunks)
	}
	return Progress{Next: response.Next, Digest: response.Digest}, nil
}

// SignMembers asks for the receipts with which up to MaxCandidates files join a
// set. The server first reads each file that it has not checked lately.
func (c *Client) SignMembers(ctx context.Context, deal uint64, candidates []Candidate) ([]Verdict, error) {
	var response channelpb.SignMembersResponse
	if err := c.call(ctx, "SignMembers", &channelpb.SignMembersRequest{DealID: deal, Candidates: candidates}, &response); err != nil {
		return nil, err
	}
	if len(response.Verdicts) != len(candidates) {
		return nil, fmt.Errorf("%w: it answers for %d of %d files", ErrProtocol, len(response.Verdicts), len(candidates))
	}
	verdicts := make([]Verdict, len(candidates))
	for i, verdict := range response.Verdicts {
		if verdict.Receipt != nil {
			verdicts[i].Receipt = *verdict.Receipt
		} else if verdicts[i].Err = decodeRefusal(verdict.Message, metadata.Pairs(reasonTrailer, verdict.Reason)); verdicts[i].Err == nil {
			verdicts[i].Err = fmt.Errorf("%w: %s", ErrRefused, printable(verdict.Message))
		}
	}
	return verdicts, nil
}

// Leaves returns the hashes of a member's chunks. The caller must check that they give the digest on chain.
func (c *Client) Leaves(ctx context.Context, file por.FileID, chunks uint64) ([]merkle.Hash, error) {
	const size = len(merkle.Hash{})
	var response channelpb.LeavesResponse
	if err := c.call(ctx, "Leaves", &channelpb.LeavesRequest{FileID: file[:]}, &response); err != nil {
		return nil, err
	}
	if uint64(len(response.Leaves)) != chunks*uint64(size) {
		return nil, fmt.Errorf("%w: %d bytes are not the hashes of %d chunks", ErrProtocol, len(response.Leaves), chunks)
	}
	leaves := make([]merkle.Hash, 0, chunks)
	for leaf := range slices.Chunk(response.Leaves, size) {
		leaves = append(leaves, merkle.Hash(leaf))
	}
	return leaves, nil
}

func (c *call) beginMember() error {
	var request channelpb.BeginMemberRequest
	if err := c.receive(&request); err != nil {
		return err
	}
	progress, err := c.BeginMember(c.Context(), c.caller, request.DealID, request.Candidate)
	return c.reply(&channelpb.BeginMemberResponse{Next: progress.Next, Digest: progress.Digest}, err)
}

func (c *call) signMembers() error {
	var request channelpb.SignMembersRequest
	if err := c.receive(&request); err != nil {
		return err
	}
	if count := len(request.Candidates); count == 0 || count > MaxCandidates {
		return fmt.Errorf("%w: one call names 1 to %d files, not %d", ErrRefused, MaxCandidates, count)
	}
	verdicts, err := c.SignMembers(c.Context(), c.caller, request.DealID, request.Candidates)
	if err != nil {
		return err
	}
	response := channelpb.SignMembersResponse{Verdicts: make([]channelpb.Verdict, len(verdicts))}
	for i, verdict := range verdicts {
		if verdict.Err == nil {
			response.Verdicts[i].Receipt = &verdict.Receipt
			continue
		}
		// A failure that is no refusal ends the whole call, and so gets logged.
		reason := Reason(verdict.Err)
		if reason == "internal" || reason == "broken" {
			return verdict.Err
		}
		response.Verdicts[i] = channelpb.Verdict{Reason: reason, Message: verdict.Err.Error()}
	}
	return c.reply(&response, nil)
}

func (c *call) leaves() error {
	var request channelpb.LeavesRequest
	if err := c.receive(&request); err != nil {
		return err
	}
	file, err := fileID(request.FileID)
	if err != nil {
		return err
	}
	leaves, err := c.Leaves(c.Context(), c.caller, file)
	var response channelpb.LeavesResponse
	for _, leaf := range leaves {
		response.Leaves = append(response.Leaves, leaf[:]...)
	}
	return c.reply(&response, err)
}
