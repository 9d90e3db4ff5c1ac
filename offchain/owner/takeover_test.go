package owner

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestATakeoverEndsNoSoonerThanARenewalThatWaits(t *testing.T) {
	now := market.Moment{Height: 1005}
	terms := types.Terms{Periods: 100, Rounds: 2, Interval: 5, Notice: 1}
	offer := types.Offer{Terms: types.Terms{Periods: 4, Rounds: 7, Interval: 1}}
	for name, old := range map[string]types.Deal{
		"active":   {Status: types.StatusActive, Terms: terms, Period: 3, PeriodStart: 1000, OpenFrom: 900},
		"proposed": {Status: types.StatusProposed, Terms: terms},
		"waiting":  {Status: types.StatusProposed, Terms: terms, OpenFrom: 5000},
	} {
		waits := types.Deal{Status: types.StatusProposed, Terms: offer.Terms, OpenFrom: old.EarliestEnd(now.Height)}
		taken := takeoverOf(old, offer, now)
		takes := types.Deal{Status: types.StatusProposed, Terms: taken.Terms, OpenFrom: taken.OpenFrom}
		require.Equal(t, max(old.OpenFrom, now.Height), max(takes.OpenFrom, now.Height), name)
		longer := takes.EarliestEnd(now.Height) - waits.EarliestEnd(now.Height)
		require.True(t, 0 <= longer && longer < offer.Terms.PeriodBlocks(), "%s: %d blocks longer", name, longer)

		require.True(t, takesOver(takes, old), name)
		require.False(t, takesOver(waits, old), name)
		old.LastPeriod = old.GuaranteedPeriods()
		require.False(t, takesOver(takes, old), "%s is ended only once", name)
	}
}

func TestARequestChoosesTheNotice(t *testing.T) {
	now := market.Moment{Params: types.DefaultParams(), BlockTime: time.Second}
	jobs := make(map[string]bool)
	for _, test := range []struct {
		request       Request
		renewed, want uint32
	}{{Request{}, 0, 1}, {Request{}, 5, 5}, {Request{Notice: 2}, 5, 2}, {Request{Binding: true}, 5, 0}} {
		defaults := now.DefaultTerms()
		defaults.Notice = test.renewed
		terms, err := test.request.terms(defaults, now)
		require.NoError(t, err)
		require.Equal(t, test.want, terms.Notice)
		jobs[jobName("put", "chain", "account", "file", test.request)] = true
	}
	require.Len(t, jobs, 3, "another notice is another job")
	_, err := Request{Notice: 1, Binding: true}.terms(now.DefaultTerms(), now)
	require.ErrorContains(t, err, "a binding deal has no notice")
}
