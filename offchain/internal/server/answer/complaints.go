package answer

import (
	"context"
	"errors"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// A complaint earns the server half a bond and protects none of its own, and an
// auditor can provoke one for nothing. So few are ever ahead of a response.
const (
	// maxComplaints bounds those that wait to be sent.
	maxComplaints = 1024
	// complaintsUnderWay bounds those that the sender has.
	complaintsUnderWay = 16
)

type complaint struct {
	query types.SignedQuery
	// deadline is the last height at which the query's period can still be running.
	deadline int64
}

// queueComplaint takes a query that the auditor is known to have signed with a
// seed that is known to be wrong.
func (s *Prover) queueComplaint(deal types.Deal, query types.SignedQuery) {
	if deal.Status != types.StatusActive || deal.AuditorDismissed || query.Round.Period != deal.Period {
		return
	}
	if _, taken := s.complaining.LoadOrStore(deal.ID, true); taken {
		return
	}
	select {
	case s.complaints <- complaint{query, deal.CloseDeadline() + int64(deal.Terms.Window)}:
	default:
		s.complaining.Delete(deal.ID)
	}
}

// Complaining reports whether a complaint about a deal waits or is under way.
func (s *Prover) Complaining(deal uint64) bool {
	_, ok := s.complaining.Load(deal)
	return ok
}

// SendComplaints runs until ctx ends.
func (s *Prover) SendComplaints(ctx context.Context, sender Sender) {
	var senders sync.WaitGroup
	defer senders.Wait()
	for range complaintsUnderWay {
		senders.Go(func() {
			for {
				select {
				case <-ctx.Done():
					return
				case c := <-s.complaints:
					s.complain(ctx, sender, c)
					s.complaining.Delete(c.query.Round.DealID)
				}
			}
		})
	}
}

func (s *Prover) complain(ctx context.Context, sender Sender, c complaint) {
	round := c.query.Round
	log := s.Log.With("deal", round.DealID, "period", round.Period, "round", round.Number)
	for {
		result, err := sender.SendBy(ctx, c.deadline, &types.MsgComplain{Server: s.Address, Query: c.query})
		switch {
		case err == nil:
			s.metrics.complaints.Inc()
			log.Warn("complained of a query with the wrong seed", "tx", result.Hash)
			return
		case !errors.Is(err, chain.ErrUnavailable) || !wait.For(ctx, retryPause):
			log.Warn("cannot complain of a query with the wrong seed", "error", err)
			return
		}
	}
}
