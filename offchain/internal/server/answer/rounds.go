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
	if err != nil {
		return types.SignedProof{}, s.Public(err)
	}
	if err := s.Cores.ForQuery(ctx, caller); err != nil {
		return types.SignedProof{}, err
	}
	defer s.Cores.Release()
	start := time.Now()
	proof, _, err := Unchecked(ctx, s.Holdings, cores.QueryRank, asked)
	if errors.Is(err, channel.ErrLost) {
		s.locateDamage(ctx, cores.QueryRank, asked)
	}
	if err != nil {
		return types.SignedProof{}, s.Public(err)
	}
	s.metrics.proving.Observe(time.Since(start).Seconds())
	return types.SignProof(s.Key, s.Chain.ChainID(), asked.Round, proof)
}

// resolve checks a query against the chain. A seed is final once its round is
// due, so a node that lags can delay a verdict but never change it.
func (s *Prover) resolve(ctx context.Context, caller string, query types.SignedQuery) (Question, error) {
	asked, signed := query.Round, len(query.Signature) > 0
	state, err := s.Chain.Deal(ctx, asked.DealID)
	deal := state.Deal
	switch {
	case errors.Is(err, chain.ErrNotFound):
		return Question{}, errNotYet
	case err != nil:
		return Question{}, err
	case deal.Server != s.Address:
		return Question{}, fmt.Errorf("%w: deal %d is with another server", channel.ErrNotFound, deal.ID)
	case caller != deal.Owner && (caller != deal.Auditor || deal.AuditorDismissed):
		return Question{}, fmt.Errorf("%w: only the owner and the auditor of deal %d can query it", channel.ErrDenied, deal.ID)
	case caller != deal.Owner && !signed:
		return Question{}, fmt.Errorf("%w: the auditor must sign its query", channel.ErrDenied)
	case asked.Period == 0 || asked.Period > deal.Periods() || asked.Number == 0 || asked.Number > deal.Terms.Rounds:
		return Question{}, holdings.Refusef("deal %d has no round %d of period %d", deal.ID, asked.Number, asked.Period)
	case asked.Period > deal.Period && deal.Status.Ended():
		return Question{}, holdings.Refusef("deal %d ended before period %d", deal.ID, asked.Period)
	case asked.Period > deal.Period:
		return Question{}, errNotYet
	}
	if signed {
		if err := query.VerifySignature(s.Chain.ChainID(), deal.AuditorKey); err != nil {
			return Question{}, fmt.Errorf("%w: %w", channel.ErrDenied, err)
		}
	}
	round, earlierSeeds, err := s.Chain.RoundOf(ctx, deal.ID, asked.Period, asked.Number)
	notDue := errors.Is(err, types.ErrNotDue) || errors.Is(err, chain.ErrNotFound)
	switch {
	case errors.Is(err, chain.ErrNotFound) && asked.Period < deal.Period:
		return Question{}, holdings.Refusef("the chain has pruned period %d of deal %d", asked.Period, deal.ID)
	case notDue && deal.Status.Ended():
		return Question{}, holdings.Refusef("deal %d ended before round %d", deal.ID, asked.Number)
	case notDue:
		return Question{}, errNotYet
	case err != nil:
		return Question{}, err
	case !signed && len(asked.Seed) == 0, bytes.Equal(asked.Seed, round.Seed):
		q, err := s.ask(ctx, deal, round, earlierSeeds)
		if errors.Is(err, chain.ErrNotFound) {
			err = holdings.Refusef("period %d of deal %d is over, and the chain no longer lists the members that it sampled", asked.Period, deal.ID)
		}
		return q, err
	case signed && len(asked.Seed) == len(round.Seed):
		// A complaint of any other size is not urgent, and responses could wait behind it.
		s.queueComplaint(deal, query)
	}
	return Question{}, holdings.Refusef("the query's seed is not the chain's")
}
