package auditor

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"cosmossdk.io/math"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/app/apptest"
	"github.com/cumulusnet/cumulus/internal/testproxy"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func twoPeriods(offer *types.Offer) { offer.Terms.Periods = 2 }

// onRound applies a script to one round of each period.
func onRound(number uint32, fault script) script {
	return func(ctx context.Context, s *scriptedServer, honest types.SignedProof) (types.SignedProof, error) {
		if honest.Round.Number == number {
			return fault(ctx, s, honest)
		}
		return honest, nil
	}
}

func badProof(_ context.Context, s *scriptedServer, honest types.SignedProof) (types.SignedProof, error) {
	honest.Proof[len(honest.Proof)-2] ^= 1
	return s.sign(honest.Round, honest.Proof), nil
}

func stall(ctx context.Context, _ *scriptedServer, _ types.SignedProof) (types.SignedProof, error) {
	<-ctx.Done()
	return types.SignedProof{}, ctx.Err()
}

func refuseWith(err error) script {
	return func(context.Context, *scriptedServer, types.SignedProof) (types.SignedProof, error) {
		return types.SignedProof{}, err
	}
}

func (w *world) export(id uint64) []byte {
	var export bytes.Buffer
	must(OpenTranscript(w.home, apptest.ChainID).Export(&export, id))
	return export.Bytes()
}

func (w *world) verify(export []byte) (Report, error) {
	return Verify(w.t.Context(), w.chain, bytes.NewReader(export))
}

func TestHonestPeriodsCostOneTransactionEach(t *testing.T) {
	w := newWorld(t)
	id := w.serve(nil).propose(longWindow, twoPeriods)
	w.start()
	w.waitStatus(id, types.StatusCompleted)
	w.waitLog("deal ended")
	eventually(t, "both closes", func() bool { return strings.Count(w.logged(), "sent close") == 2 })
	require.Equal(t, 3, strings.Count(w.logged(), "hash="), "an open and two closes")
	require.Empty(t, w.challenged(id))
	eventually(t, "the transcript", func() bool { return must(w.verify(w.export(id))).Valid == 2*testRounds })

	// A stale period is refused before it costs anything.
	before := must(w.chain.Balance(t.Context(), w.account.Address(), "ucml"))
	_, err := w.sender(w.account).SendBy(t.Context(), w.height()+longWindow,
		&types.MsgCloseChannel{Auditor: w.account.Address(), DealID: id, Period: 1, Proof: make([]byte, 160)})
	require.ErrorAs(t, err, new(*chain.BroadcastError))
	require.True(t, overtaken(err), err)
	require.Equal(t, before, must(w.chain.Balance(t.Context(), w.account.Address(), "ucml")))
}

func TestHiccupsAreNotChallenged(t *testing.T) {
	w := newWorld(t)
	var calls atomic.Int64
	id := w.serve(func(_ context.Context, _ *scriptedServer, honest types.SignedProof) (types.SignedProof, error) {
		if n := calls.Add(1); n%4 != 0 {
			return types.SignedProof{}, []error{channel.ErrBusy, channel.ErrUnavailable, channel.ErrNotFound}[n%3]
		}
		return honest, nil
	}).propose(longWindow)
	w.start()
	w.waitStatus(id, types.StatusCompleted)
	require.Empty(t, w.challenged(id))
}

// No answer of a server gets the auditor to close with it or to miss its deadline.
func TestFaultsAreChallenged(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		round uint32
		fault script
	}{
		"bad proof":      {1, badProof},
		"bad last proof": {testRounds, badProof},
		"lost data":      {2, refuseWith(channel.ErrLost)},
		"withheld round": {1, refuseWith(channel.ErrRefused)},
		"stall":          {testRounds, stall},
		"short proof": {testRounds, func(_ context.Context, s *scriptedServer, honest types.SignedProof) (types.SignedProof, error) {
			return s.sign(honest.Round, honest.Proof[1:]), nil
		}},
		"unsigned proof": {testRounds, func(_ context.Context, _ *scriptedServer, honest types.SignedProof) (types.SignedProof, error) {
			return types.SignProof(secp256k1.GenPrivKey(), apptest.ChainID, honest.Round, honest.Proof)
		}},
		"another round's name": {testRounds, func(_ context.Context, s *scriptedServer, honest types.SignedProof) (types.SignedProof, error) {
			honest.Round.Period++
			return s.sign(honest.Round, honest.Proof), nil
		}},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			id := w.serve(onRound(c.round, c.fault)).propose(shortWindow)
			w.start()
			deal := w.waitDeal(id, "a challenge", func(deal types.Deal) bool {
				_, challenged := deal.ChallengeOn(c.round)
				return challenged
			})
			require.Equal(t, types.PartyAuditor, deal.Challenges[0].Challenger)
			if name == "bad proof" {
				deal = w.waitStatus(id, types.StatusFailed)
				require.Equal(t, deal.Terms.ServerBond.QuoRaw(2), deal.Paid.Auditor)
				require.Equal(t, []RoundName{{1, 1}}, must(w.verify(w.export(id))).Failed)
			}
		})
	}
}

func TestStalledServerDelaysNoOtherDeal(t *testing.T) {
	w := newWorld(t)
	var stalled atomic.Int64
	slow := w.serve(func(ctx context.Context, s *scriptedServer, honest types.SignedProof) (types.SignedProof, error) {
		if honest.Round.Number == testRounds {
			stalled.Add(1)
		}
		return stall(ctx, s, honest)
	})
	w.config.Policy.MaxLoadPercent = 10_000
	var proposed sync.WaitGroup
	for range queriesPerLane + 2 {
		proposed.Go(func() { slow.propose(longWindow) })
	}
	proposed.Wait()
	w.start()
	eventually(t, "a full lane", func() bool { return stalled.Load() >= queriesPerLane })
	w.waitStatus(w.serve(nil).propose(longWindow), types.StatusCompleted)
	require.EqualValues(t, queriesPerLane, stalled.Load())
}

func TestCatchesUpWithTheLastRoundFirst(t *testing.T) {
	w := newWorld(t)
	asked := make(chan uint32, 100)
	var down atomic.Bool
	id := w.serve(func(ctx context.Context, s *scriptedServer, honest types.SignedProof) (types.SignedProof, error) {
		if down.Load() {
			asked <- honest.Round.Number
		} else if number := honest.Round.Number; number == 2 || number == 3 {
			return stall(ctx, s, honest)
		}
		return honest, nil
	}).propose(longWindow, func(offer *types.Offer) {
		offer.Terms.Rounds, offer.Terms.Interval, offer.Terms.AuditorFee = 4, 5, offer.Terms.AuditorFee.AddRaw(100)
	})
	stop := w.start()
	w.waitLog(fmt.Sprintf(`"round passed" role=auditor deal=%d period=1 round=1`, id))
	stop()
	w.waitHeight(max(w.deal(id).LastRoundHeight(), w.height()) + 3)

	down.Store(true)
	w.start()
	w.waitStatus(id, types.StatusCompleted)
	require.Equal(t, []uint32{4, 2, 3}, []uint32{<-asked, <-asked, <-asked}, "round 1 is in the transcript")
	require.Empty(t, w.challenged(id))
}

func TestFollowsAServerThatMoves(t *testing.T) {
	w := newWorld(t)
	var moved atomic.Bool
	s := w.newServer(func(_ context.Context, _ *scriptedServer, honest types.SignedProof) (types.SignedProof, error) {
		if !moved.Load() {
			return types.SignedProof{}, channel.ErrRefused
		}
		return honest, nil
	})
	stop := s.listen()
	id := s.propose(longWindow)
	w.start()
	w.waitLog("no proof yet")
	stop()
	moved.Store(true)
	s.listen()
	w.waitStatus(id, types.StatusCompleted)
}

func TestOpensOnlyWhatThePolicyAcceptsAndNotEarly(t *testing.T) {
	w := newWorld(t)
	s := w.serve(nil)
	cheap := s.propose(longWindow, func(offer *types.Offer) { offer.Terms.AuditorFee = offer.Terms.AuditorFee.SubRaw(1) })
	hasty := s.propose(19)
	later := s.propose(longWindow, func(offer *types.Offer) { offer.OpenFrom = w.height() + 15 })
	w.start()
	deal := w.waitStatus(later, types.StatusCompleted)
	require.GreaterOrEqual(t, deal.OpenedHeight, deal.OpenFrom)
	require.NotContains(t, w.logged(), "cannot send open")
	for id, rule := range map[uint64]string{cheap: "price", hasty: "window"} {
		require.Equal(t, types.StatusProposed, w.deal(id).Status)
		require.Equal(t, 1, strings.Count(w.logged(), fmt.Sprintf("deal=%d owner=%s rule=%s", id, deal.Owner, rule)))
	}
}

func TestOpensNothingWithAKeyThatIsNotRegistered(t *testing.T) {
	w := newWorld(t)
	id := w.serve(nil).propose(longWindow)
	require.NoError(t, os.Remove(daemon.ChannelKeyPath(w.home, Role)))
	must(daemon.InitChannelKey(w.home, Role))
	w.start()
	w.waitLog("not the one registered on chain")
	w.waitHeight(w.height() + 5)
	require.Equal(t, types.StatusProposed, w.deal(id).Status)
}

func TestBrokenTranscriptCostsNoDeal(t *testing.T) {
	w := newWorld(t)
	s := w.serve(nil)
	stop := w.start()
	w.waitStatus(s.propose(longWindow), types.StatusCompleted)
	path := OpenTranscript(w.home, apptest.ChainID).path
	require.NoError(t, os.WriteFile(path+".new", bytes.Repeat([]byte("rot"), 10_000), 0o600))
	require.NoError(t, os.Rename(path+".new", path))
	id := s.propose(longWindow)
	w.waitStatus(id, types.StatusCompleted)
	w.waitLog("cannot write the transcript")

	require.NoError(t, os.Rename(path, path+".rot"))
	stop()
	require.Equal(t, testRounds, must(w.verify(w.export(id))).Valid, "what waited in memory is written at last")

	require.NoError(t, os.Rename(path+".rot", path))
	w.start()
	w.waitStatus(s.propose(longWindow), types.StatusCompleted)
	w.waitLog("move it away")
	require.NoError(t, os.Remove(path))
}

func TestOldTranscriptsAreDeleted(t *testing.T) {
	w := newWorld(t)
	s := w.serve(onRound(testRounds, func(ctx context.Context, s *scriptedServer, honest types.SignedProof) (types.SignedProof, error) {
		if honest.Round.Period == 2 {
			return stall(ctx, s, honest)
		}
		return honest, nil
	}))
	ended, running := s.propose(longWindow), s.propose(longWindow, twoPeriods)
	stop := w.start()
	w.waitDeal(running, "period 2", func(deal types.Deal) bool { return deal.Period == 2 })
	w.waitHeight(w.waitStatus(ended, types.StatusCompleted).EndedHeight + 2)
	stop()
	transcript := OpenTranscript(w.home, apptest.ChainID)
	require.Equal(t, []uint64{ended, running}, must(transcript.deals()))

	w.config.Transcript.KeepBlocks = 1
	w.start()
	eventually(t, "the deletion", func() bool { return len(must(transcript.deals())) < 2 })
	require.Equal(t, []uint64{running}, must(transcript.deals()))
}

func TestChallengesLeaveTheGasThatKeepsBonds(t *testing.T) {
	w := newWorld(t)
	w.config.Chain.GasPrice = "0.01ucml"
	id := w.serve(onRound(1, refuseWith(channel.ErrLost))).propose(longWindow)
	// Enough to open the deal and keep its reserve, and not for a challenge besides.
	left := int64(load{}.with(w.deal(id)).reserve()+float64(gasLimit(w.deal(id), 1))/2) / 100
	balance := must(w.chain.Balance(t.Context(), w.account.Address(), "ucml"))
	must(w.sender(w.account).Send(t.Context(), &types.MsgDeposit{Provider: w.account.Address(), Amount: balance.SubAmount(math.NewInt(left))}))
	w.start()
	w.waitStatus(id, types.StatusCompleted)
	require.Empty(t, w.challenged(id))
	w.waitLog("too low to do more than keep the bond")
}

// The close is simulated while a challenge is open, and lands after its answer.
func TestCloseHasTheGasToSettle(t *testing.T) {
	w := newWorld(t)
	proxy := testproxy.New(t, realNode.URL)
	w.config.Chain.Nodes = []string{proxy.URL}
	const rounds = 100 // enough for recording their seeds to cost more than an estimate's margin
	var first atomic.Pointer[types.SignedProof]
	id := w.serve(func(ctx context.Context, s *scriptedServer, honest types.SignedProof) (types.SignedProof, error) {
		id := honest.Round.DealID
		switch honest.Round.Number {
		case 1:
			first.Store(&honest)
		case rounds:
			must(w.owner.Send(ctx, &types.MsgChallenge{Challenger: w.owner.Address(), DealID: id, Period: 1, Round: 1}))
			respond := sync.OnceFunc(func() {
				must(w.sender(s.account).Send(t.Context(), &types.MsgRespond{Server: s.account.Address(), DealID: id, Period: 1, Round: 1, Proof: first.Load().Proof}))
			})
			proxy.Set(func(_ context.Context, call testproxy.Call) *testproxy.Reply {
				if call.Method == "broadcast_tx_sync" {
					respond()
				}
				return call.Forward()
			})
		}
		return honest, nil
	}).propose(longWindow, func(offer *types.Offer) {
		offer.Terms.Rounds, offer.Terms.Interval, offer.Terms.AuditorFee = rounds, 1, offer.Terms.AuditorFee.AddRaw(rounds*100)
		offer.Terms.ServerBond = offer.Terms.AuditorFee.MulRaw(2)
	})
	w.start()
	w.waitStatus(id, types.StatusCompleted)
	require.Equal(t, []uint32{1}, w.challenged(id))
	require.NotContains(t, w.logged(), "out of gas")
}

func TestGasLimitCoversTheChallengeOfTheLongestPeriod(t *testing.T) {
	w := newWorld(t)
	const rounds = 256
	id := w.serve(nil).propose(longWindow, func(offer *types.Offer) { offer.Terms.Rounds, offer.Terms.Interval = rounds, 1 })
	sender := w.sender(w.account)
	must(sender.Send(t.Context(), &types.MsgOpenChannel{Auditor: sender.Address(), DealID: id}))
	deal := w.deal(id)
	w.waitHeight(deal.LastRoundHeight())
	result := must(sender.Send(t.Context(), &types.MsgChallenge{Challenger: sender.Address(), DealID: id, Period: 1, Round: rounds}))
	require.LessOrEqual(t, chain.GasLimit(uint64(result.GasUsed)), gasLimit(deal, rounds))
}
