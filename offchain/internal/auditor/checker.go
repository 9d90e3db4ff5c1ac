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
	return c.check(round, earlierSeeds, entry.Proof)
}

// CheckProof is CheckEntry for an answer without its query.
func (c Checker) CheckProof(ctx context.Context, answer types.SignedProof) error {
	round, earlierSeeds, err := c.client.RoundOf(ctx, c.deal.ID, answer.Round.Period, answer.Round.Number)
	if err != nil {
		return err
	}
	return c.check(round, earlierSeeds, answer)
}

// check verifies the answer to a round that came from the chain.
func (c Checker) check(round types.Round, earlierSeeds [][]byte, answer types.SignedProof) error {
	if err := c.checkSigned(round, answer); err != nil {
		return err
	}
	prepared, err := c.deal.Prepare(round, earlierSeeds)
	if err != nil {
		return err
	}
	err = c.deal.VerifyProof(c.client.ChainID(), c.publicKey, round, prepared, answer.Proof)
	if errors.Is(err, por.ErrInvalid) || errors.Is(err, por.ErrMalformed) {
		return fmt.Errorf("%w: %w", ErrInvalidProof, err)
	}
	return err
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
