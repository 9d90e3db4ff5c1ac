package answer

import (
	"context"
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// challengeDuty answers one challenge. It proves once, however often it has to send.
func (s *Prover) challengeDuty(sender Sender, deal types.Deal, challenge types.Challenge) duty {
	var proof []byte
	return duty{
		key:  dutyKey{deal: deal.ID, period: deal.Period, round: challenge.Round},
		kind: "challenge", deal: deal, deadline: challenge.Deadline, answered: s.metrics.responses,
		attributes: []any{"period", deal.Period, "round", challenge.Round},
		attempt: func(ctx context.Context) (_ chain.Result, err error) {
			if proof == nil {
				if proof, err = s.proveChallenged(ctx, deal, challenge); err != nil {
					return chain.Result{}, err
				}
			}
			msg := &types.MsgRespond{Server: s.Address, DealID: deal.ID, Period: deal.Period, Round: challenge.Round, Proof: proof}
			return sender.SendProof(ctx, challenge.Deadline, deal, challenge.Round, msg)
		},
	}
}

func (s *Prover) proveChallenged(ctx context.Context, deal types.Deal, challenge types.Challenge) ([]byte, error) {
	if err := s.Cores.ForChallenge(ctx, challenge.Deadline); err != nil {
		return nil, err
	}
	defer s.Cores.Release()
	round, earlierSeeds, err := s.Chain.RoundOf(ctx, deal.ID, deal.Period, challenge.Round)
	if err != nil {
		return nil, err
	}
	q, err := s.ask(ctx, deal, round, earlierSeeds)
	if err != nil {
		return nil, err
	}
	proof, err := Checked(ctx, s.Holdings, q)
	if errors.Is(err, channel.ErrLost) {
		s.locateDamage(ctx, challenge.Deadline, q)
	}
	return proof, err
}
