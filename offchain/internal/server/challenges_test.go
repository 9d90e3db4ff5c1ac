package server

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	dto "github.com/prometheus/client_model/go"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/server/answer"
	"github.com/cumulusnet/cumulus/offchain/internal/server/cores"
	"github.com/cumulusnet/cumulus/offchain/internal/server/settings"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func (r *rig) challenge(deal types.Deal, round uint32, deadline int64) {
	r.node.changeDeal(deal.ID, func(d *types.Deal) {
		d.Challenges = append(d.Challenges, types.Challenge{Round: round, Deadline: deadline})
	})
}

// answering starts the loop, and returns the nearest deadline that it reports.
func (r *rig) answering() *atomic.Int64 {
	nearest := new(atomic.Int64)
	r.background(func(ctx context.Context) {
		r.AnswerChallenges(ctx, r.node, func(_, deadline int64) { nearest.Store(deadline) })
	})
	return nearest
}

// response takes the next transaction, which must be a valid response.
func (r *rig) response(outcome error) *types.MsgRespond {
	r.Helper()
	tx := <-r.node.sent
	msg, ok := tx.msg.(*types.MsgRespond)
	require.True(r, ok)
	state, err := r.node.Deal(r.Context(), msg.DealID)
	require.NoError(r, err)
	require.NoError(r, verify(state.Deal, state.PublicKey, msg.Round, msg.Proof))
	tx.outcome <- outcome
	return msg
}

func (r *rig) eventually(done func() bool) {
	r.Helper()
	require.Eventually(r, done, time.Minute, time.Millisecond)
}

func TestEveryOpenChallengeIsAnswered(t *testing.T) {
	r := newRig(t)
	first, second := r.open(r.put(r.file("first"))), r.open(r.put(r.file("second")))
	r.challenge(first, 1, 500)
	r.challenge(first, 3, 300)
	r.challenge(second, 2, 400)
	r.restart()
	r.node.set(func(n *node) { n.down = true })
	nearest := r.answering()
	r.node.set(func(n *node) { n.down = false })

	type challenge struct {
		deal          uint64
		period, round uint32
	}
	var answered []challenge
	for range 3 {
		msg := r.response(nil)
		answered = append(answered, challenge{msg.DealID, msg.Period, msg.Round})
	}
	require.ElementsMatch(t, []challenge{{1, 1, 1}, {1, 1, 3}, {2, 1, 2}}, answered)
	r.eventually(func() bool { return nearest.Load() == 300 })
	r.end(first, types.StatusCompleted)
	r.end(second, types.StatusCompleted)
	r.eventually(func() bool { return nearest.Load() == 0 })
}

func TestResponseIsSentAgainUntilItLands(t *testing.T) {
	r := newRig(t)
	r.challenge(r.open(r.put(r.file("retried"))), 3, 500)
	r.answering()
	first := r.response(chain.ErrUnavailable)
	require.Equal(t, first, r.response(types.ErrNoChallenge), "a lagging node's refusal")
	require.Equal(t, first, r.response(nil))
}

func TestBadProofIsHeldBackUntilARepair(t *testing.T) {
	r := newRig(t)
	f := r.file("rotten")
	deal := r.open(r.put(f))
	r.flip(r.pack(f, 0), 0)
	r.challenge(deal, 2, 500)
	r.answering()
	r.eventually(func() bool {
		families, err := r.metrics.Gather()
		return err == nil && slices.ContainsFunc(families, func(family *dto.MetricFamily) bool {
			return family.GetName() == "response_failures_total" && family.GetMetric()[0].GetCounter().GetValue() > 0
		})
	})
	require.NoError(t, r.send(r.client.Repair, f, f.chunks[:1]))
	r.response(nil)
}

func TestRunningProofMakesWayForANearerDeadline(t *testing.T) {
	for name, c := range map[string]struct {
		rank          int64
		lends, leaves bool
	}{
		"a query":                    {rank: cores.QueryRank, lends: true},
		"a query whose caller left":  {rank: cores.QueryRank, lends: true, leaves: true},
		"a later challenge":          {rank: 501, lends: true},
		"a challenge that is as due": {rank: 500},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			f := r.file("long")
			deal := r.open(r.put(f))
			r.Cores = cores.New(1)
			require.NoError(t, r.Cores.ForQuery(t.Context(), "holder"))
			urgent, ended := make(chan error), make(chan error)
			go func() { urgent <- r.Cores.ForChallenge(t.Context(), 500) }()
			r.eventually(func() bool { return r.Cores.Waiting() == 1 })
			ctx, leave := context.WithCancel(t.Context())
			defer leave()
			go func() {
				round, _ := roundOf(deal, 1)
				proof, _, err := answer.Unchecked(ctx, r.Holdings, c.rank, answer.Question{ChainID: chainID, Deal: deal, Round: round})
				if err == nil {
					err = verify(deal, f.offer.PublicKey, 1, proof)
				}
				ended <- err
				r.Cores.Release()
			}()

			if !c.lends {
				require.NoError(t, <-ended)
			}
			select {
			case err := <-urgent:
				require.NoError(t, err)
			case err := <-ended:
				t.Fatalf("the challenge waited for the whole proof, which gave %v", err)
			}
			if c.leaves {
				leave()
				require.ErrorIs(t, <-ended, context.Canceled)
			}
			r.Cores.Release()
			if c.lends && !c.leaves {
				require.NoError(t, <-ended)
			}
			require.NoError(t, r.Cores.ForQuery(t.Context(), "next"), "the slot is free again")
		})
	}
}

func TestStalledUploadDelaysNoProof(t *testing.T) {
	r := newRig(t, func(c *Config) { c.Limits.Uploads, c.Limits.Stall = 1, settings.Duration(time.Hour) })
	f, stalled := r.file("audited"), r.file("stalled")
	deal := r.open(r.put(f))
	r.begin(stalled)
	sender, err := r.client.Upload(t.Context(), stalled.id)
	require.NoError(t, err)
	r.eventually(func() bool {
		unlock := r.TryLock(stalled.id)
		if unlock != nil {
			unlock()
		}
		return unlock == nil
	})
	_, err = r.client.ProveRound(t.Context(), deal.ID, 1, 1)
	require.NoError(t, err)
	r.challenge(deal, 1, 500)
	r.answering()
	r.response(nil)
	require.NoError(t, sender.Close())
}
