package auditor

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// ErrInvalidProof marks a proof that the server signed for the right round and
// that does not verify.
var ErrInvalidProof = errors.New("the server signed a proof that fails")

// ErrNeedsMembers marks a set's proof that cannot be checked from the chain alone.
var ErrNeedsMembers = errors.New("the chain keeps only the hash of the members that it sampled")

// Checker checks one deal's queries and proofs against the chain, during the
// deal or after it. It needs no daemon and no secret.
type Checker struct {
	client    *chain.Client
	deal      types.Deal
	publicKey []byte
}

// NewChecker reads a deal from the chain.
func NewChecker(ctx context.Context, client *chain.Client, dealID uint64) (Checker, error) {
	response, err := client.Deal(ctx, dealID)
	return Checker{client: client, deal: response.Deal, publicKey: response.PublicKey}, err
}

// CheckEntry returns nil if the deal's auditor signed the chain's own query for
// a round and the server signed a valid proof of it. A proof that is authentic
// but fails gives ErrInvalidProof.
func (c Checker) CheckEntry(ctx context.Context, entry Entry) error {
	named := entry.Query.Round
	if err := entry.Query.VerifySignature(c.client.ChainID(), c.deal.AuditorKey); err != nil {
		return err
	}
	round, earlierSeeds, err := c.client.RoundOf(ctx, c.deal.ID, named.Period, named.Number)
	if err != nil {
		return err
	}
	if !sameRound(named, round) {
		return types.ErrWrongRound.Wrap("the query is not the one that the chain derives")
	}
	if err := c.checkSampled(ctx, round.Period, entry.Sampled); err != nil {
		return err
	}
	return c.check(round, earlierSeeds, entry.Sampled, entry.Proof)
}

// CheckProof is CheckEntry for an answer without its query. For a set, sampled is
// the members of the answer's period. It may be nil while that period runs, and
// afterwards nil gives ErrNeedsMembers.
func (c Checker) CheckProof(ctx context.Context, answer types.SignedProof, sampled types.MemberList) error {
	round, earlierSeeds, err := c.client.RoundOf(ctx, c.deal.ID, answer.Round.Period, answer.Round.Number)
	if err != nil {
		return err
	}
	if sampled != nil {
		err = c.checkSampled(ctx, round.Period, sampled)
	} else if sampled, err = c.sampled(ctx, round.Period); errors.Is(err, chain.ErrNotFound) {
		err = fmt.Errorf("period %d of deal %d has ended, and %w", round.Period, c.deal.ID, ErrNeedsMembers)
	}
	if err != nil {
		return err
	}
	return c.check(round, earlierSeeds, sampled, answer)
}

// sampled reads the members of a set's running period. It is nil for other deals.
func (c Checker) sampled(ctx context.Context, period uint32) (types.MemberList, error) {
	if !c.deal.IsSet() {
		return nil, nil
	}
	return c.client.Sampled(ctx, c.deal.ID, period)
}

// checkSampled compares a list of members with the chain's hash of it. The server
// does not sign the list, so with a false one anyone could make its proofs fail.
func (c Checker) checkSampled(ctx context.Context, period uint32, sampled types.MemberList) error {
	switch {
	case !c.deal.IsSet() && len(sampled) == 0:
		return nil
	case !c.deal.IsSet():
		return c.deal.CheckSet()
	case len(sampled) == 0:
		return types.ErrInvalidMembers.Wrapf("deal %d is a set, and the list of the period's members is missing", c.deal.ID)
	}
	hash, err := c.client.SampledHash(ctx, c.deal.ID, period)
	if err == nil && !bytes.Equal(hash, sampled.Hash()) {
		return types.ErrInvalidMembers.Wrapf("these are not the members that period %d sampled", period)
	}
	return err
}

// check verifies the answer to a round. The round, the seeds and the members are the chain's.
func (c Checker) check(round types.Round, earlierSeeds [][]byte, sampled types.MemberList, answer types.SignedProof) error {
	if err := c.checkSigned(round, answer); err != nil {
		return err
	}
	prepared, err := c.prepare(round, earlierSeeds, sampled)
	if err != nil {
		return err
	}
	err = c.deal.VerifyProof(c.client.ChainID(), c.publicKey, round, prepared, answer.Proof)
	if errors.Is(err, por.ErrInvalid) || errors.Is(err, por.ErrMalformed) {
		return fmt.Errorf("%w: %w", ErrInvalidProof, err)
	}
	return err
}

func (c Checker) prepare(round types.Round, earlierSeeds [][]byte, sampled types.MemberList) (por.Challenge, error) {
	if c.deal.IsSet() {
		return c.deal.PrepareSet(sampled, round, earlierSeeds)
	}
	return c.deal.Prepare(round, earlierSeeds)
}

// checkSigned makes sure that the server signed something of a proof's size for a round.
func (c Checker) checkSigned(round types.Round, answer types.SignedProof) error {
	if !sameRound(answer.Round, round) {
		return types.ErrWrongRound.Wrap("the proof answers another query")
	}
	if err := answer.VerifySignature(c.client.ChainID(), c.deal.ServerKey); err != nil {
		return err
	}
	// This is no ErrInvalidProof, which would put bytes of any length in the transcript.
	return c.deal.CheckProofSize(answer.Proof)
}

func sameRound(a, b types.Round) bool {
	return a.DealID == b.DealID && a.Period == b.Period && a.Number == b.Number && bytes.Equal(a.Seed, b.Seed)
}
