package auditor

import (
	"math"
	"testing"
	"time"

	sdkmath "cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

type proposalCase struct {
	config  Config
	deal    types.Deal
	means   means
	running int // deals like this one
}

func defaultProposal() proposalCase {
	config, file := DefaultConfig(), types.File{Chunks: 10_000, Sectors: 1000}
	terms := types.DefaultTerms(types.Params{MinWindow: 20}).Priced(file, types.NewPrice(40_000, 400, 100), config.Price.Price())
	return proposalCase{config: config, deal: types.Deal{Owner: "owner", Auditor: "auditor", Terms: terms, File: file}, running: 1, means: means{
		cores: 2, blockTime: 500 * time.Millisecond, blockGas: types.DefaultBlockGas,
		gasPrice: sdkmath.LegacyMustNewDecFromStr("0.001"), free: sdkmath.NewInt(1e9), gas: math.Inf(1), params: types.DefaultParams(),
	}}
}

func TestPolicy(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*proposalCase)
		rule   string
	}{
		"the defaults":       {func(*proposalCase) {}, ""},
		"an unlisted suite":  {func(p *proposalCase) { p.config.Policy.Suites = []string{"type-a"} }, "suite"},
		"a short window":     {func(p *proposalCase) { p.deal.Terms.Window = 19 }, "window"},
		"one unit too cheap": {func(p *proposalCase) { p.deal.Terms.AuditorFee = p.deal.Terms.AuditorFee.SubRaw(1) }, "price"},
		"the largest bond":   {func(p *proposalCase) { p.deal.Terms.AuditorBond = p.deal.Terms.AuditorFee.MulRaw(2) }, ""},
		"one unit more":      {func(p *proposalCase) { p.deal.Terms.AuditorBond = p.deal.Terms.AuditorFee.MulRaw(2).AddRaw(1) }, "bond"},
		"gas above the fee":  {func(p *proposalCase) { p.means.gasPrice = sdkmath.LegacyOneDec() }, "gas"},
		"a fee for the gas used, not the limit": {func(p *proposalCase) {
			p.means.gasPrice = p.deal.Terms.AuditorFee.ToLegacyDec().QuoInt64(int64(types.GasOf(p.deal.Terms, p.deal.File).Dearest()) + 1)
		}, "gas"},
		"one deal too many":   {func(p *proposalCase) { p.config.Policy.MaxDeals = 1 }, "deals"},
		"too many rounds":     {func(p *proposalCase) { p.running = 100 }, "load"},
		"as many, but sparse": {func(p *proposalCase) { p.running, p.deal.Terms.Interval, p.deal.Terms.Window = 100, 1000, 100 }, ""},
		"too many closes":     {func(p *proposalCase) { p.running, p.deal.Terms.Interval, p.means.cores = 1000, 1000, 1000 }, "load"},
		"a first deal with too many rounds": {func(p *proposalCase) {
			p.running, p.means.blockTime, p.deal.Terms.Window = 0, 10*time.Millisecond, 1000
		}, ""},
		"a first deal too dear to close": {func(p *proposalCase) { p.running, p.means.blockTime = 0, 10*time.Millisecond }, "load"},
		"no free deposit":                {func(p *proposalCase) { p.means.free = p.deal.Terms.AuditorBond.SubRaw(1) }, "deposit"},
		"no money for fees":              {func(p *proposalCase) { p.means.gas = float64(3 * gasLimit(p.deal, 24)) }, "balance"},
		"her own, unpaid":                {func(p *proposalCase) { p.deal.Owner, p.deal.Terms.AuditorFee = "auditor", sdkmath.ZeroInt() }, ""},
		"her own, short window":          {func(p *proposalCase) { p.deal.Owner, p.deal.Terms.Window = "auditor", 2 }, "window"},
	} {
		t.Run(name, func(t *testing.T) {
			p := defaultProposal()
			c.change(&p)
			var present load
			for range p.running {
				present = present.with(p.deal)
			}
			if refused := p.config.judge(p.deal, present, p.means); c.rule == "" {
				require.Nil(t, refused)
			} else {
				require.NotNil(t, refused)
				require.Equal(t, c.rule, refused.rule, refused.reason)
			}
		})
	}
}

// Colluders can make all the dearest deals fall due just ahead of one with a large bond.
// The pacer does not help here, since the windows are alike.
func TestWhatIsAdmittedIsSentWithinEveryWindow(t *testing.T) {
	for _, longWindow := range []uint32{100, 127} {
		p := defaultProposal()
		p.means.cores, p.means.blockTime, p.means.gasPrice = 64, 2*time.Second, sdkmath.LegacyZeroDec()
		p.deal.Terms.Rounds, p.deal.Terms.Interval, p.deal.Terms.Samples, p.deal.Terms.Carry = 2, 1000, 4096, 1700
		victim := p.deal
		victim.Terms.Window, p.deal.Terms.Window = 100, longWindow
		perBlock := int(types.DefaultBlockGas / gasLimit(p.deal, 2))
		require.Equal(t, 3, perBlock)

		var present load
		for present.deals < 1500 && p.config.judge(victim, present.with(p.deal), p.means) == nil {
			present = present.with(p.deal)
		}
		require.Greater(t, present.deals, 40)
		require.LessOrEqual(t, (present.deals+1)/perBlock, 100/5)

		// The same holds if the victim's deal is opened first.
		present, _ = p.fill(load{}.with(victim), p.deal, 1500)
		require.LessOrEqual(t, present.deals/perBlock, 100/5)
		require.Equal(t, "load", p.config.judge(p.deal, present, p.means).rule)
	}
}

func TestSteadyLoadCountsWhatTheLastRoundCarries(t *testing.T) {
	deal := defaultProposal().deal
	deal.File.Chunks, deal.Terms.Carry = 1e6, 0
	plain := load{}.with(deal).steady
	deal.Terms.Carry = (deal.Terms.Rounds - 1) * deal.Terms.Samples
	require.InDelta(t, 1.9, load{}.with(deal).steady/plain, 0.05)
}

func TestPurseKeepsItsReserve(t *testing.T) {
	var p purse
	refill := func(funds float64, meanwhile func()) float64 {
		left, err := p.refill(func() (float64, error) { meanwhile(); return funds, nil })
		require.NoError(t, err)
		return left
	}
	require.False(t, p.known() || p.take(1))
	p.setReserve(50)
	refill(100, func() {})
	require.True(t, p.take(30))
	require.False(t, p.take(30))

	// A transaction that ends while the balance is read may not show in it yet.
	require.EqualValues(t, 70, refill(100, func() { p.end(30) }))
	require.False(t, p.take(21))
	require.EqualValues(t, 70, refill(70, func() {}))
	require.True(t, p.take(20))
	require.False(t, p.take(1))
}
