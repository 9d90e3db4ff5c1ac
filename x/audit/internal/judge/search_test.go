package judge

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// searches returns the games to play. CUMULUS_JUDGE_LONG=1 adds larger ones, among
// them a deal with enough rounds to use up a quota.
func searches() map[string]search {
	all := map[string]search{
		"window 2, stray messages": {deal: smallDeal(2), strays: true},
		"window 2, lag 3":          {deal: smallDeal(2), lag: 3},
		"window 4":                 {deal: smallDeal(4)},
		"notice 1, lag 1":          {deal: endableDeal(), lag: 1},
		"set, demands, lag 1":      {deal: smallSet(2, 1), joiners: 1, lag: 1},
		// Real terms cannot turn demands off. Here that leaves time for more members and periods.
		"set, members": {deal: smallSet(3, 0), joiners: 2},
	}
	if os.Getenv("CUMULUS_JUDGE_LONG") != "" {
		longer := smallDeal(2)
		longer.Terms.Rounds = 4
		all["notice 1, lag 3, stray messages"] = search{deal: endableDeal(), lag: 3, strays: true}
		all["set, two demands, lag 1"] = search{deal: smallSet(2, 2), joiners: 1, lag: 1}
		all["four rounds"] = search{deal: longer}
		all["window 4, lag 5, stray messages"] = search{deal: smallDeal(4), lag: 5, strays: true}
	}
	return all
}

func TestPromiseHoldsInEveryGame(t *testing.T) {
	type side struct {
		honest, auditor string
		// faults are all that the search must come across, or it has missed some games.
		faults string
	}
	const (
		serverFaults  = "FAULT_FALSE_COMPLAINT FAULT_INVALID_RESPONSE FAULT_NO_RESPONSE"
		auditorFaults = "FAULT_FALSE_EVIDENCE FAULT_INVALID_CLOSE FAULT_NO_CLOSE FAULT_WRONG_QUERY"
	)
	for name, side := range map[string]side{
		"honest owner":                    {owner, auditor, serverFaults + " " + auditorFaults},
		"honest server":                   {server, auditor, auditorFaults},
		"honest auditor":                  {auditor, auditor, serverFaults},
		"honest owner who audits":         {owner, owner, serverFaults},
		"honest server, owner who audits": {server, owner, auditorFaults},
	} {
		for shape, s := range searches() {
			t.Run(name+"/"+shape, func(t *testing.T) {
				t.Parallel()
				s.rules, s.honest, s.deal.Auditor, s.delay = ours, side.honest, side.auditor, int64(s.deal.Terms.Window/2)
				require.NoError(t, s.run())
				t.Logf("%d states, %d kinds of ending", len(s.seen), len(s.endings))

				require.True(t, s.endings["DEAL_STATUS_COMPLETED"] && s.endings["DEAL_STATUS_EXPIRED"])
				require.True(t, s.lengths[s.deal.Terms.Periods])
				require.Len(t, s.lengths, int(s.deal.Terms.Periods-s.deal.Terms.GuaranteedPeriods())+1, "every length that the notice allows")
				faults := strings.Fields(side.faults)
				if set := s.deal.Terms.Set; set != nil && set.MaxDemands > 0 && s.honest != server {
					faults = append(faults, "FAULT_NO_HAND_OVER")
				}
				require.ElementsMatch(t, faults, slices.Collect(maps.Keys(s.faults)))
			})
		}
	}
}

func TestBacklogChangesNoRuling(t *testing.T) {
	for shape, s := range searches() {
		if s.lag == 0 {
			continue
		}
		t.Run(shape, func(t *testing.T) {
			t.Parallel()
			s.rules, s.compare = ours, true
			require.NoError(t, s.run())
			t.Logf("%d states", len(s.seen))
		})
	}
}

// The search is worth something only if it can fail. Each case puts back one
// ruling of the paper, or lifts one of our conditions.
func TestSearchFindsLosses(t *testing.T) {
	for name, variant := range map[string]struct {
		honest string
		want   error
		edit   func(*search)
	}{
		"paper: an on-chain answer penalizes the complaining auditor": {auditor, errBondLost, func(s *search) {
			s.rule = func(deal types.Deal, a attempt, height int64) (Outcome, error) {
				challenge, _ := deal.ChallengeOn(a.Round)
				if a.Kind == Respond && a.genuine && challenge.Challenger == types.PartyAuditor && !deal.AuditorDismissed {
					penalty := begin(deal, height)
					penalty.dismissAuditor(types.FaultFalseEvidence, a.Round)
					deal = penalty.Deal
				}
				return ours.rule(deal, a, height)
			}
		}},
		"paper: a bad query signature penalizes the auditor": {auditor, errBondLost, func(s *search) {
			s.rule = func(deal types.Deal, a attempt, height int64) (Outcome, error) {
				return Rule(deal, a.Move, a.genuine, height)
			}
		}},
		"paper: an auditor's fault refunds the server's fee": {server, errUnderpaid, func(s *search) {
			s.rule = func(deal types.Deal, a attempt, height int64) (Outcome, error) {
				outcome, err := ours.rule(deal, a, height)
				if d := &outcome.Deal; err == nil && d.AuditorDismissed && !d.Status.Ended() {
					d.Status, d.Paid.Owner, d.Escrow = types.StatusFailed, d.Paid.Owner.Add(d.Escrow), math.ZeroInt()
				}
				return outcome, err
			}
		}},
		"paper: no deadline on the close": {server, errEndless, func(s *search) {
			s.lapse = func(deal types.Deal, height int64) Outcome {
				if outcome := Lapse(deal, height); outcome.Deal.AuditorDismissed == deal.AuditorDismissed {
					return outcome
				}
				return Outcome{Deal: deal}
			}
		}},
		"paper: the server knows the query beforehand, by one seed or from the auditor": {owner, errUnproved, func(s *search) {
			s.rule = func(deal types.Deal, a attempt, height int64) (Outcome, error) {
				a.genuine = a.genuine || a.Kind == Close
				return ours.rule(deal, a, height)
			}
		}},

		"the auditor is delayed beyond half a window": {auditor, errBondLost, func(s *search) { s.delay++ }},
		"the server is delayed beyond a window":       {server, errBondLost, func(s *search) { s.delay = 3 }},
		"half the server's bond is below the auditor's fee": {auditor, errUnderpaid, func(s *search) {
			s.deal.Terms.ServerBond = math.NewInt(199)
		}},
		"the owner's odd unit is dropped": {owner, errLeak, func(s *search) {
			s.lapse = func(deal types.Deal, height int64) Outcome {
				outcome := Lapse(deal, height)
				if outcome.Deal.Status == types.StatusFailed {
					outcome.Deal.Paid.Owner = outcome.Deal.Paid.Owner.SubRaw(1)
				}
				return outcome
			}
		}},
		"anyone may end a deal": {owner, errOverheld, func(s *search) {
			s.deal, s.strays = endableDeal(), true
			s.rule = func(deal types.Deal, a attempt, height int64) (Outcome, error) {
				if a.Kind == End {
					a.Sender = deal.Owner
				}
				return ours.rule(deal, a, height)
			}
		}},
		"an ending refunds a dismissed auditor's fees again": {server, errOverheld, func(s *search) {
			s.deal = endableDeal()
			s.rule = func(deal types.Deal, a attempt, height int64) (Outcome, error) {
				outcome, err := ours.rule(deal, a, height)
				if d := &outcome.Deal; err == nil && a.Kind == End && d.AuditorDismissed {
					d.Paid.Owner, d.Escrow = d.Paid.Owner.Add(d.Terms.AuditorFee), d.Escrow.Sub(d.Terms.AuditorFee)
				}
				return outcome, err
			}
		}},
		"a demand has no deadline": {owner, errWithheld, func(s *search) {
			s.deal = smallSet(2, 1)
			s.lapse = func(deal types.Deal, height int64) Outcome {
				if len(deal.OpenDemands()) > 0 {
					return Outcome{Deal: deal}
				}
				return Lapse(deal, height)
			}
		}},
		"a close settles the period while a demand is open": {owner, errWithheld, func(s *search) {
			s.deal = smallSet(2, 1)
			s.rule = func(deal types.Deal, a attempt, height int64) (Outcome, error) {
				if a.Kind == Close && a.genuine {
					deal = begin(deal, height).Deal
					deal.Set.Demands = nil
				}
				return ours.rule(deal, a, height)
			}
		}},
		"a drop refunds the next period too": {server, errOverheld, func(s *search) {
			s.deal, s.joiners = smallSet(3, 0), 1
			s.rule = func(deal types.Deal, a attempt, height int64) (Outcome, error) {
				outcome, err := ours.rule(deal, a, height)
				if d := &outcome.Deal; err == nil && a.Kind == drop {
					d.Paid.Owner, d.Escrow = d.Paid.Owner.AddRaw(files[a.file].fee), d.Escrow.SubRaw(files[a.file].fee)
				}
				return outcome, err
			}
		}},
		"the bond of a member that has left stays locked": {server, errLocked, func(s *search) {
			s.deal, s.joiners = smallSet(3, 0), 1
			s.rule = func(deal types.Deal, a attempt, height int64) (Outcome, error) {
				outcome, err := ours.rule(deal, a, height)
				if err == nil {
					outcome.Deal.Set.Dropped.Bond = math.ZeroInt()
				}
				return outcome, err
			}
		}},
		"a message does not first rule on overdue deadlines": {"", errBacklog, func(s *search) {
			s.lag, s.compare = 2, true
			s.rule = func(deal types.Deal, a attempt, height int64) (Outcome, error) {
				if deadline, ok := Deadline(deal); ok {
					height = min(height, deadline)
				}
				return ours.rule(deal, a, height)
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := search{rules: ours, deal: smallDeal(2), honest: variant.honest, delay: 1}
			variant.edit(&s)
			err := s.run()
			require.ErrorIs(t, err, variant.want)
			t.Log(err)
		})
	}
}
