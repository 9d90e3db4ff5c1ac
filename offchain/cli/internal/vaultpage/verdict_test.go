package vaultpage

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

func healthy(now time.Time) Findings {
	var f Findings
	f.Health, f.Margin, f.Volumes, f.Money = upkeep.OK, 2, make([]upkeep.Volume, 1), &wiring.Money{}
	f.Policy.Duration, f.Money.Runway.Until = 365*24*time.Hour, now.AddDate(0, 0, 61)
	return f
}

func TestVerdict(t *testing.T) {
	now := time.Now()
	for title, c := range map[string]struct {
		change func(*Findings)
		tone   tone
	}{
		"Your data is safe":                                        {func(*Findings) {}, good},
		"Your data is safe, except the newest writes":              {func(f *Findings) { f.StagedSince = now }, good},
		"Your data is safe for now":                                {func(f *Findings) { f.Advice = []string{"name a spare server"} }, warning},
		"Your data is safe for now, but the coins are running out": {func(f *Findings) { f.Money.Runway.Until = now.AddDate(0, 0, 59) }, warning},
		"The vault needs attention":                                {func(f *Findings) { f.Health, f.Margin = upkeep.Degraded, 1 }, warning},
		"Your data is at risk":                                     {func(f *Findings) { f.Health, f.Margin = upkeep.Degraded, 0 }, bad},
		"Some of your data cannot be read":                         {func(f *Findings) { f.Health = upkeep.Lost }, bad},
		"No server answers":                                        {func(f *Findings) { f.Health, f.Warnings = upkeep.Lost, []error{upkeep.ErrOffline} }, bad},
		"The vault is empty":                                       {func(f *Findings) { f.Volumes = nil }, neutral},
	} {
		f := healthy(now)
		c.change(&f)
		got := judge(checkState{findings: &f}, false, now)
		require.Equal(t, []any{title, c.tone}, []any{got.Title, got.Tone})
		require.NotEqual(t, good, judge(checkState{findings: &f}, true, now).Tone, "while upkeep fails")
		require.Equal(t, c.tone == bad, judge(checkState{findings: &f, failure: errors.New("no node")}, false, now).Tone == bad, "once no node answers")
	}
}

func TestOldFindingsAreNeverCalledSafe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var failure error
		checks := 0
		c := &checker{ctx: t.Context(), check: func(context.Context) (Findings, error) {
			checks++
			return healthy(time.Now()), failure
		}}
		// looks returns the titles from before and after a check, if one is due.
		looks := func(asked bool) []string {
			before := c.look(asked)
			c.wait()
			return []string{judge(before, false, time.Now()).Title, judge(c.look(false), false, time.Now()).Title}
		}
		const safe, checking = "Your data is safe", "Checking the vault"
		require.Equal(t, []string{checking, safe}, looks(false))
		time.Sleep(checkPause - time.Second)
		require.Equal(t, []string{safe, safe}, looks(false))
		require.Equal(t, 1, checks)
		time.Sleep(2 * time.Second)
		require.Equal(t, []string{safe, safe}, looks(false))
		time.Sleep(time.Hour)
		require.Equal(t, 2, checks, "nothing is checked while nobody looks")
		require.Equal(t, []string{checking, safe}, looks(false))
		failure = errors.New("no node")
		require.Equal(t, []string{safe, "The vault cannot be checked"}, looks(true))
	})
}
