package auditor

import (
	"bytes"
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/testproxy"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The daemon is restarted after every step, and its transcript is checked after a member has left.
func TestASetIsAuditedWhileFilesJoinAndLeave(t *testing.T) {
	w := newWorld(t)
	s := w.proposeSet(4)
	stop := w.start()
	restart := func() {
		stop()
		stop = w.start()
	}
	w.waitStatus(s.id, types.StatusActive)
	ids := s.add(2, 3)
	restart()
	s.release()
	s.drop(ids[0])
	restart()
	s.release()

	// An open demand keeps the period from settling, and the auditor closes it just once.
	s.demand(ids[1], 1)
	restart()
	deal := s.release()
	require.EqualValues(t, 2, deal.PeriodsSettled)
	restart()
	require.Equal(t, 3*testRounds, must(w.verify(w.export(s.id))).Valid, "the running period's list is checked too")
	w.waitHeight(w.height() + 5)
	s.handOver(ids[1], 0)
	s.release()
	deal = w.waitStatus(s.id, types.StatusCompleted)
	stop()
	require.Equal(t, deal.Terms.AuditorFee.MulRaw(4), deal.Paid.Auditor)
	require.Empty(t, w.challenged(s.id))
	require.NotContains(t, w.logged(), "cannot send close")

	export := w.export(s.id)
	require.Equal(t, Report{DealID: s.id, Server: deal.Server, Auditor: deal.Auditor, Due: 12, Valid: 12, Failed: []RoundName{}}, must(w.verify(export)))
	require.Equal(t, 4, bytes.Count(export, []byte(`"members"`)))
	e := entriesOf(t, export)
	require.Equal(t, []int{1, 3, 3, 2}, []int{len(e[2].Sampled), len(e[5].Sampled), len(e[8].Sampled), len(e[11].Sampled)})

	// A false list must never make the server look guilty.
	for cause, sampled := range map[string]types.MemberList{
		"not the members that period 2 sampled": e[11].Sampled,
		"members is missing":                    nil,
	} {
		_, err := w.verify(exportOf(t, Entry{e[3].Query, e[3].Proof, sampled}))
		require.ErrorContains(t, err, cause)
	}
	checker := must(NewChecker(t.Context(), w.chain, s.id))
	require.ErrorIs(t, checker.checkPruned(Entry{e[3].Query, e[3].Proof, e[11].Sampled}, new(signedSeeds)), errPruned)
	require.ErrorIs(t, checker.CheckProof(t.Context(), e[3].Proof, e[11].Sampled), types.ErrInvalidMembers)
	require.ErrorIs(t, checker.CheckProof(t.Context(), e[3].Proof, nil), ErrNeedsMembers)
	require.NoError(t, checker.CheckProof(t.Context(), e[3].Proof, e[3].Sampled))
}

func TestALostMemberIsChallenged(t *testing.T) {
	w := newWorld(t)
	s := w.proposeSet(2)
	w.start()
	w.waitStatus(s.id, types.StatusActive)
	id := s.add(3, 2)[1]
	damaged := slices.Clone(s.chunksOf(id))
	damaged[1].Data = make([]byte, len(damaged[1].Data))
	s.members.Store(por.FileID(id), damaged)
	s.release()
	deal := w.waitDeal(s.id, "a challenge", func(deal types.Deal) bool { return deal.Period == 2 && len(deal.Challenges) > 0 })
	require.Equal(t, types.PartyAuditor, deal.Challenges[0].Challenger)
	eventually(t, "the failed proof in the transcript", func() bool {
		return slices.Contains(must(w.verify(w.export(s.id))).Failed, RoundName{2, 1})
	})
}

func TestAnAuditorThatCannotReadTheMembersKeepsItsBond(t *testing.T) {
	w := newWorld(t)
	w.behind(func(_ context.Context, call testproxy.Call) *testproxy.Reply {
		if call.Params["path"] == "/cumulus.audit.v1.Query/Roster" {
			call.Params["path"] = "/unregistered"
		}
		return call.Forward()
	})
	s := w.proposeSet(1, func(offer *types.Offer) { offer.Terms.Window = shortWindow })
	s.released.Store(1)
	w.start()
	w.waitDeal(s.id, "a challenge of the last round", func(deal types.Deal) bool { return len(deal.Challenges) > 0 && deadline(deal) == 0 })
	require.Contains(t, w.logged(), "read the set's members")
}

// The owner and the server have a set of one small file opened. Then they fill it
// with members and open demands, which the auditor is not asked about.
func TestAFilledSetCostsNoMoreThanTheAuditorReckoned(t *testing.T) {
	w := newWorld(t)
	s := w.proposeSet(3, func(offer *types.Offer) { offer.Terms.Set.MaxDemands = types.MaxDemands })
	reckoned := gasLimit(w.deal(s.id), testRounds)
	stop := w.start()
	w.waitStatus(s.id, types.StatusActive)
	var large [][]byte
	for range 4 {
		large = append(large, s.add(1, types.MaxDemands/4)...)
	}
	for left := types.MaxMembers - 5; left > 0; left -= 256 {
		s.add(min(left, 256), 1)
	}
	s.release()
	require.EqualValues(t, types.MaxMembers, w.deal(s.id).Set.Current.Members)
	s.release()
	eventually(t, "both closes", func() bool { return strings.Count(w.logged(), "sent close") == 2 })
	stop()
	require.GreaterOrEqual(t, must(w.verify(w.export(s.id))).Valid, 2*testRounds)
	gas := regexp.MustCompile(`sent close.* period=2 .* gas=(\d+)`).FindStringSubmatch(w.logged())
	require.LessOrEqual(t, chain.GasLimit(must(strconv.ParseUint(gas[1], 10, 64))), reckoned)

	// Each move that can keep the bond must rewrite the deal's record, with all the demands.
	for _, id := range large {
		s.demand(id, types.MaxDemands/4)
	}
	deal := w.deal(s.id)
	w.waitHeight(deal.LastRoundHeight())
	round, earlierSeeds, err := w.chain.Round(t.Context(), deal, testRounds)
	require.NoError(t, err)
	sender := w.sender(w.account)
	for _, msg := range []sdk.Msg{
		&types.MsgChallenge{Challenger: deal.Auditor, DealID: s.id, Period: 3, Round: testRounds},
		&types.MsgCloseChannel{Auditor: deal.Auditor, DealID: s.id, Period: 3, Proof: must(s.proveSet(t.Context(), deal, round, earlierSeeds))},
	} {
		used := must(sender.Send(t.Context(), msg)).GasUsed
		require.LessOrEqual(t, chain.GasLimit(uint64(used)), reckoned)
	}
	require.False(t, w.deal(s.id).AuditorDismissed)
}
