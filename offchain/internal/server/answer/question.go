package answer

import (
	"context"
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/succinct"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Question is a round of a deal, as the chain has it.
type Question struct {
	ChainID string
	Deal    types.Deal
	// Sampled lists the members that the round's period samples, if the deal is a set.
	Sampled      types.MemberList
	Round        types.Round
	EarlierSeeds [][]byte
}

// ask reads the rest of a round's question from the chain, and restores the
// records that the catalog lacks of its files.
func (s *Prover) ask(ctx context.Context, deal types.Deal, round types.Round, earlierSeeds [][]byte) (q Question, err error) {
	q = Question{ChainID: s.Chain.ChainID(), Deal: deal, Round: round, EarlierSeeds: earlierSeeds}
	if !deal.IsSet() {
		return q, s.Keeper.Find(ctx, deal, por.FileID(deal.File.ID))
	}
	if q.Sampled, err = s.Chain.Sampled(ctx, deal.ID, round.Period); err != nil {
		return q, err
	}
	for _, member := range q.Sampled {
		// A record that is damaged in both places matters only if the round samples its file.
		if err := s.Keeper.Find(ctx, deal, por.FileID(member.FileID)); err != nil && !errors.Is(err, catalog.ErrDamaged) {
			return q, err
		}
	}
	return q, nil
}

// query returns the sampled chunks, file by file. A plain deal has one part.
func (q Question) query() (por.SetQuery, error) {
	if q.Deal.IsSet() {
		return q.Deal.DeriveSetQuery(q.Sampled, q.Round, q.EarlierSeeds)
	}
	query, err := q.Deal.DeriveQuery(q.Round, q.EarlierSeeds)
	return por.SetQuery{Parts: []por.Part{{File: por.FileID(q.Deal.File.ID), Samples: query.Samples}}, Point: query.Point}, err
}

// start begins the proof of the question's query.
func (q Question) start(prover por.Prover, query por.SetQuery) (por.SetProving, error) {
	if q.Deal.IsSet() {
		return succinct.ProveSet(prover, query)
	}
	return onePart{prover.Prove(por.Query{Samples: query.Parts[0].Samples, Point: query.Point})}, nil
}

// onePart is the proving of a plain deal, in the form of that of a set.
type onePart struct{ por.Proving }

func (p onePart) Add(_ int, chunk por.Chunk) error { return p.Proving.Add(chunk) }

// challenge is what the chain verifies a proof against.
func (q Question) challenge() (por.Challenge, error) {
	if q.Deal.IsSet() {
		return q.Deal.PrepareSet(q.Sampled, q.Round, q.EarlierSeeds)
	}
	return q.Deal.Prepare(q.Round, q.EarlierSeeds)
}
