package auditor

import (
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestEachReasonToTakeNoDealsIsNamed(t *testing.T) {
	for name, c := range map[string]struct {
		change    func(*proposalCase)
		rule      string
		exhausted bool
	}{
		"the defaults":              {change: func(*proposalCase) {}},
		"one suite":                 {change: func(p *proposalCase) { p.config.Policy.Suites = []string{"succinct"} }},
		"a long min_window":         {change: func(p *proposalCase) { p.config.Policy.MinWindow = p.means.params.MaxWindow }},
		"as many as max_deals":      {func(p *proposalCase) { p.config.Policy.MaxDeals = 1 }, "deals", true},
		"no time for more":          {func(p *proposalCase) { p.running, p.deal.Terms.Window = 200, 20 }, "load", true},
		"no free deposit":           {func(p *proposalCase) { p.means.free = sdkmath.OneInt() }, "deposit", true},
		"no money for more":         {func(p *proposalCase) { p.means.gas = load{}.with(p.deal).reserve() }, "balance", true},
		"max_deals is 0":            {func(p *proposalCase) { p.config.Policy.MaxDeals = 0 }, "deals", false},
		"retired":                   {func(p *proposalCase) { p.means.retired = true }, "retired", false},
		"no suite":                  {func(p *proposalCase) { p.config.Policy.Suites = nil }, "suite", false},
		"gas dearer than its price": {func(p *proposalCase) { p.means.gasPrice = sdkmath.LegacyOneDec() }, "gas", false},
		"an impossible min_window":  {func(p *proposalCase) { p.config.Policy.MinWindow = p.means.params.MaxWindow + 1 }, "window", false},
	} {
		t.Run(name, func(t *testing.T) {
			p := daily()
			c.change(&p)
			var present load
			for range p.running {
				present = present.with(p.deal)
			}
			if refused := new(admission).obstacle(p.config, present, p.means); c.rule == "" {
				require.Nil(t, refused)
			} else {
				require.NotNil(t, refused)
				require.Equal(t, c.rule, refused.rule, refused.reason)
				require.Equal(t, c.exhausted, refused.exhausted(p.config.Policy))
			}
		})
	}
}

func TestRefusalsForLoadAreAProblemOnlyWhenNearlyFull(t *testing.T) {
	p := defaultProposal()
	full, count := p.fill(load{}, p.deal, 1000)
	var a admission
	require.Nil(t, a.obstacle(p.config, full, p.means), "it still takes daily deals, and has refused none")
	a.turnedAway = &p.deal
	require.Equal(t, "load", a.obstacle(p.config, full, p.means).rule)
	lessOne, _ := p.fill(load{}, p.deal, count-1)
	require.Nil(t, a.obstacle(p.config, lessOne, p.means))

	// A stranger proposes a deal that is too heavy for an auditor which is half idle.
	half, _ := p.fill(load{}, p.deal, count/2)
	heavy := p.deal
	heavy.Terms.Window = 2
	require.False(t, p.config.Policy.fits(half, half.with(heavy), p.means))
	a.turnedAway = &heavy
	require.Nil(t, a.obstacle(p.config, half, p.means))
}

// waitPage waits until a page of the daemon has a status and contains a text.
func (w *world) waitPage(path string, status int, text string) {
	w.t.Helper()
	w.waitLog("serving /metrics")
	addresses := regexp.MustCompile(`serving /metrics.* address=(\S+)`).FindAllStringSubmatch(w.logged(), -1)
	url := "http://" + addresses[len(addresses)-1][1] + path
	eventually(w.t, path+" to say "+text, func() bool {
		response, err := http.DefaultClient.Do(must(http.NewRequestWithContext(w.t.Context(), http.MethodGet, url, nil)))
		require.NoError(w.t, err)
		defer func() { require.NoError(w.t, response.Body.Close()) }()
		return strings.Contains(string(must(io.ReadAll(response.Body))), text) && response.StatusCode == status
	})
}

func TestAnAuditorThatTakesNoDealsSaysSo(t *testing.T) {
	w := newWorld(t)
	w.config.Metrics.Listen = "127.0.0.1:0"
	s := w.serve(nil)
	w.start()
	w.waitPage("/metrics", http.StatusOK, "cumulus_auditor_accepting 1")
	w.waitPage("/healthz", http.StatusOK, `"problems":[]`)

	// This deal locks the whole deposit, and outlasts the test.
	s.propose(longWindow, func(offer *types.Offer) {
		offer.Terms.AuditorFee, offer.Terms.AuditorBond, offer.Terms.ServerBond = sdkmath.NewInt(5e6), sdkmath.NewInt(1e7), sdkmath.NewInt(1e7)
		offer.Terms.Interval = 10_000
	})
	w.waitPage("/healthz", http.StatusServiceUnavailable, "admission: it takes no new deals: the bond is 6200, and 0 of the deposit is free")
	w.waitPage("/metrics", http.StatusOK, "cumulus_auditor_accepting 0")
	w.waitLog(`"taking no new deals" role=auditor rule=deposit`)

	must(w.sender(w.account).Send(t.Context(), &types.MsgDeposit{Provider: w.account.Address(), Amount: sdk.NewInt64Coin("ucml", 1e6)}))
	w.waitPage("/healthz", http.StatusOK, `"problems":[]`)
	w.waitPage("/metrics", http.StatusOK, "cumulus_auditor_accepting 1")
	w.waitLog("taking new deals again")
	require.Equal(t, 1, strings.Count(w.logged(), "taking no new deals"))
}

func TestDealsOfLongWindowsAreOpenedAndClosedBesideAShortOne(t *testing.T) {
	w := newWorld(t)
	s := w.serve(nil)
	w.start()
	w.waitStatus(s.propose(20, func(offer *types.Offer) { offer.Terms.Interval = 10_000 }), types.StatusActive)
	// Together their closes take more gas than can be sent within the short window.
	var ids []uint64
	for range 8 {
		ids = append(ids, s.propose(longWindow, func(offer *types.Offer) {
			offer.File.Chunks, offer.Terms.Samples, offer.Terms.Interval = 1e6, 1500, 10_000
		}))
	}
	for _, id := range ids {
		w.waitStatus(id, types.StatusActive)
	}
	w.waitStatus(s.propose(longWindow, twoPeriods), types.StatusCompleted)
	require.NotContains(t, w.logged(), "rule=load")
}
