package answer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/cores"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The caller's node may be a little ahead of the server's, so a query for what
// the chain does not show yet waits a little.
const (
	lagPatience = time.Second
	lagPoll     = 100 * time.Millisecond
)

var errNotYet = fmt.Errorf("%w: its node does not show this round as due", channel.ErrUnavailable)

// Prove implements channel.Handler. The proof is always for the chain's seed.
// It is not verified here: the caller does that, and a bad one costs no bond.
func (s *Prover) Prove(ctx context.Context, caller string, query types.SignedQuery) (types.SignedProof, error) {
	asked, err := s.resolve(ctx, caller, query)
	for giveUp := time.Now().Add(lagPatience); errors.Is(err, errNotYet) && time.Now().Before(giveUp) && wait.For(ctx, lagPoll); {
		asked, err = s.resolve(ctx, caller, query)
	}
	if err == nil {
		err = s.Keeper.Find(ctx, asked.deal)
	}
	if err != nil {
		return types.SignedProof{}, s.Public(err)
	}
	if err := s.Cores.ForQuery(ctx, caller); err != nil {
		return types.SignedProof{}, err
	}
	defer s.Cores.Release()
	start := time.Now()
	proof, _, err := Unchecked(ctx, s.Holdings, cores.QueryRank, s.Chain.ChainID(), asked.deal, asked.round, asked.earlierSeeds)
	if err != nil {
		return types.SignedProof{}, s.Public(err)
	}
	s.metrics.proving.Observe(time.Since(start).Seconds())
	return types.SignProof(s.Key, s.Chain.ChainID(), asked.round, proof)
}

// question is a round as the chain has it.
type question struct {
	deal         types.Deal
	round        types.Round
	earlierSeeds [][]byte
}

// resolve checks a query against the chain. A seed is final once its round is
// due, so a node that lags can delay a verdict but never change it.
func (s *Prover) resolve(ctx context.Context, caller string, query types.SignedQuery) (question, error) {
	asked, signed := query.Round, len(query.Signature) > 0
	state, err := s.Chain.Deal(ctx, asked.DealID)
	deal := state.Deal
	switch {
	case errors.Is(err, chain.ErrNotFound):
		return question{}, errNotYet
	case err != nil:
		return question{}, err
	case deal.Server != s.Address:
		return question{}, fmt.Errorf("%w: deal %d is with another server", channel.ErrNotFound, deal.ID)
	case caller != deal.Owner && (caller != deal.Auditor || deal.AuditorDismissed):
		return question{}, fmt.Errorf("%w: only the owner and the auditor of deal %d can query it", channel.ErrDenied, deal.ID)
	case caller != deal.Owner && !signed:
		return question{}, fmt.Errorf("%w: the auditor must sign its query", channel.ErrDenied)
	case asked.Period == 0 || asked.Period > deal.Periods() || asked.Number == 0 || asked.Number > deal.Terms.Rounds:
		return question{}, holdings.Refusef("deal %d has no round %d of period %d", deal.ID, asked.Number, asked.Period)
	case asked.Period > deal.Period && deal.Status.Ended():
		return question{}, holdings.Refusef("deal %d ended before period %d", deal.ID, asked.Period)
	case asked.Period > deal.Period:
		return question{}, errNotYet
	}
	if signed {
		if err := query.VerifySignature(s.Chain.ChainID(), deal.AuditorKey); err != nil {
			return question{}, fmt.Errorf("%w: %w", channel.ErrDenied, err)
		}
	}
	round, earlierSeeds, err := s.Chain.RoundOf(ctx, deal.ID, asked.Period, asked.Number)
	notDue := errors.Is(err, types.ErrNotDue) || errors.Is(err, chain.ErrNotFound)
	switch {
	case errors.Is(err, chain.ErrNotFound) && asked.Period < deal.Period:
		return question{}, holdings.Refusef("the chain has pruned period %d of deal %d", asked.Period, deal.ID)
	case notDue && deal.Status.Ended():
		return question{}, holdings.Refusef("deal %d ended before round %d", deal.ID, asked.Number)
	case notDue:
		return question{}, errNotYet
	case err != nil:
		return question{}, err
	case !signed && len(asked.Seed) == 0, bytes.Equal(asked.Seed, round.Seed):
		return question{deal, round, earlierSeeds}, nil
	case signed && len(asked.Seed) == len(round.Seed):
		// A complaint of any other size is not urgent, and responses could wait behind it.
		s.queueComplaint(deal, query)
	}
	return question{}, holdings.Refusef("the query's seed is not the chain's")
}
