package alert

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

func TestConditions(t *testing.T) {
	const day, unknown = 24 * time.Hour, State("")
	for name, c := range map[string]struct {
		change func(*Facts)
		want   map[Kind]State
	}{
		"all is well":            {func(*Facts) {}, nil},
		"the vault is empty":     {func(f *Facts) { *f = Facts{Now: then} }, nil},
		"a share is gone":        {func(f *Facts) { f.Report.Volumes[1].Health = upkeep.Degraded }, map[Kind]State{Health: "degraded"}},
		"no share is spare":      {func(f *Facts) { f.Report.Volumes[1].Health, f.Report.Margin = upkeep.Degraded, 0 }, map[Kind]State{Health: atRisk}},
		"a volume is lost":       {func(f *Facts) { f.Report.Volumes[0].Health, f.Report.Volumes[1].Health = upkeep.Degraded, upkeep.Lost }, map[Kind]State{Health: "lost"}},
		"an index is unreadable": {func(f *Facts) { f.Unreadable = true }, map[Kind]State{Health: "lost"}},
		"a renewal is just due":  {func(f *Facts) { f.Report.PaidUntil = then.Add(29 * day) }, nil},
		"a renewal is overdue":   {func(f *Facts) { f.Report.PaidUntil = then.Add(14 * day) }, map[Kind]State{Deals: runningOut}},
		"the funds are low":      {func(f *Facts) { f.Report.Warnings = []error{upkeep.ErrFunds} }, map[Kind]State{Coins: low}},
		"the coins run out":      {func(f *Facts) { f.CoinsUntil = then.Add(59 * day) }, map[Kind]State{Coins: runningOut}},
		"there is no price":      {func(f *Facts) { f.CoinsUntil = time.Time{} }, map[Kind]State{Coins: unknown}},
		"deals are short by policy": {func(f *Facts) {
			f.Report.Policy.Duration, f.Report.PaidUntil, f.CoinsUntil = day, then.Add(day/4), then.Add(2*day)
		}, nil},
	} {
		f := Facts{Now: then, CoinsUntil: then.Add(1000 * day), Report: upkeep.Report{Margin: 1, PaidUntil: then.Add(300 * day), Volumes: []upkeep.Volume{{Health: upkeep.OK}, {Health: upkeep.OK}}}}
		f.Report.Policy.Duration = 365 * day
		c.change(&f)
		got := map[Kind]State{}
		for _, condition := range f.Conditions() {
			got[condition.Kind] = condition.State
		}
		for _, kind := range []Kind{Health, Deals, Coins} {
			want, differs := c.want[kind]
			if !differs {
				want = OK
			}
			require.Equal(t, want, got[kind], "%s: %s", name, kind)
		}
	}
}
