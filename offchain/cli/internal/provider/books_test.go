package provider

import (
	"encoding/json"
	"testing"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestBooksCountWhatEachRoleHasAtStake(t *testing.T) {
	deal := func(status types.DealStatus, settled uint32, change func(*types.Deal)) types.Deal {
		d := types.Deal{
			Status: status, PeriodsSettled: settled, Period: settled + 1, PeriodStart: 100,
			Terms: types.Terms{ServerFee: math.NewInt(100), AuditorFee: math.NewInt(1), Periods: 10, Rounds: 2, Interval: 5, Notice: 1},
			Paid:  types.Payout{Server: math.NewInt(100 * int64(settled)), Auditor: math.NewInt(int64(settled))},
		}
		change(&d)
		return d
	}
	deals := []types.Deal{
		deal(types.StatusActive, 2, func(d *types.Deal) { d.Challenges = []types.Challenge{{Round: 1}} }), // 8 periods owed, 2 of them sure
		deal(types.StatusActive, 2, func(d *types.Deal) { d.LastPeriod = 3 }),                             // 1, 1
		deal(types.StatusProposed, 0, func(d *types.Deal) { d.Period, d.Terms.Notice = 0, 0 }),            // 10, 10
		deal(types.StatusFailed, 3, func(d *types.Deal) {
			d.Rulings = []types.Ruling{{AtFault: types.PartyServer, Forfeit: math.NewInt(75)}}
		}),
		deal(types.StatusActive, 0, func(d *types.Deal) { // 50, 2, for the server alone
			d.Terms.Periods, d.AuditorDismissed, d.Rulings = 50, true, []types.Ruling{{AtFault: types.PartyAuditor, Forfeit: math.NewInt(4)}}
		}),
	}
	for role, want := range map[types.Party]string{
		types.PartyServer: `{"deals_active": 3, "deals_proposed": 1, "deals_challenged": 1, "earned": "700", "forfeited": "75",
			"periods_owed": "69", "fees_to_come": "6900", "fees_guaranteed": "1500", "free_height": "600"}`,
		types.PartyAuditor: `{"deals_active": 2, "deals_proposed": 1, "deals_challenged": 1, "earned": "7", "forfeited": "4",
			"periods_owed": "19", "fees_to_come": "19", "fees_guaranteed": "13", "free_height": "205"}`,
	} {
		b := newBooks()
		for _, d := range deals {
			b.add(d, role, 105)
		}
		got, err := json.Marshal(b)
		require.NoError(t, err)
		require.JSONEq(t, want, string(got), role)
	}
}

func TestBooksCountTheMembersOfASet(t *testing.T) {
	set := types.NewSetState(types.File{})
	set.Current.Fee, set.Joining.Fee, set.Leaving.Fee, set.Dropped.Fee = math.NewInt(7000), math.NewInt(500), math.NewInt(1000), math.NewInt(2000)
	set.EntryFees, set.JoiningEntryFees, set.Demands = math.NewInt(10), math.NewInt(20), make([]types.Demand, 1)
	terms := types.Terms{ServerFee: math.OneInt(), Periods: 5, Rounds: 1, Interval: 1}.AsSet(math.ZeroInt())
	b := newBooks()
	b.add(types.Deal{Status: types.StatusActive, Terms: terms, Set: set, Period: 2, PeriodsSettled: 1, Paid: types.ZeroPayout()}, types.PartyServer, 100)
	require.EqualValues(t, 7011+6521, b.FeesGuaranteed.Int64())
	require.EqualValues(t, 7011+6521+2*4501, b.FeesToCome.Int64())
	require.Equal(t, 1, b.Challenged)
}
