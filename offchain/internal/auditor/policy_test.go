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
		gasPrice: sdkmath.LegacyMustNewDecFromStr("0.001"), free: sdkmath.NewInt(1e9), transactions: math.Inf(1),
	}}
}

func TestPolicy(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*proposalCase)
		rule   string
	}{
		"the defaults":           {func(*proposalCase) {}, ""},
		"an unlisted suite":      {func(p *proposalCase) { p.config.Policy.Suites = []string{"type-a"} }, "suite"},
		"a short window":         {func(p *proposalCase) { p.deal.Terms.Window = 19 }, "window"},
		"one unit too cheap":     {func(p *proposalCase) { p.deal.Terms.AuditorFee = p.deal.Terms.AuditorFee.SubRaw(1) }, "price"},
		"the largest bond":       {func(p *proposalCase) { p.deal.Terms.AuditorBond = p.deal.Terms.AuditorFee.MulRaw(2) }, ""},
		"one unit more":          {func(p *proposalCase) { p.deal.Terms.AuditorBond = p.deal.Terms.AuditorFee.MulRaw(2).AddRaw(1) }, "bond"},
		"gas above the fee":      {func(p *proposalCase) { p.means.gasPrice = sdkmath.LegacyOneDec() }, "gas"},
		"one deal too many":      {func(p *proposalCase) { p.config.Policy.MaxDeals = 1 }, "deals"},
		"too many rounds":        {func(p *proposalCase) { p.running = 100 }, "load"},
		"as many, but sparse":    {func(p *proposalCase) { p.running, p.deal.Terms.Interval = 100, 1000 }, ""},
		"too many closes":        {func(p *proposalCase) { p.running, p.deal.Terms.Interval, p.means.cores = 1000, 1000, 1000 }, "load"},
		"a first deal, too dear": {func(p *proposalCase) { p.running, p.means.blockTime = 0, time.Millisecond }, ""},
		"no free deposit":        {func(p *proposalCase) { p.means.free = p.deal.Terms.AuditorBond.SubRaw(1) }, "deposit"},
		"no money for fees":      {func(p *proposalCase) { p.means.transactions = 3 }, "balance"},
		"her own, unpaid":        {func(p *proposalCase) { p.deal.Owner, p.deal.Terms.AuditorFee = "auditor", sdkmath.ZeroInt() }, ""},
		"her own, short window":  {func(p *proposalCase) { p.deal.Owner, p.deal.Terms.Window = "auditor", 2 }, "window"},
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
