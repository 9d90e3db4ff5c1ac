package auditor

import (
	"fmt"
	"time"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// refusal says why a deal is not opened. Its rule is a metric's label.
type refusal struct{ rule, reason string }

func refuse(rule, format string, args ...any) *refusal {
	return &refusal{rule, fmt.Sprintf(format, args...)}
}

// load is what deals ask of the auditor. Work is in gas for each block.
type load struct {
	deals int
	// checking is the work of verifying rounds as they fall due, or of verifying
	// the last round in half a window if that is more.
	checking float64
	// closing is the block space that it takes to close in half a window.
	closing float64
}

func (l load) with(deal types.Deal) load {
	terms, gas := deal.Terms, types.GasOf(deal.Terms, deal.File)
	halfWindow := float64(terms.Window / 2)
	steady := float64(gas.Prepare(1)+gas.Verify()) / float64(terms.Interval)
	burst := float64(gas.Prepare(terms.Rounds)+gas.Verify()) / halfWindow
	return load{l.deals + 1, l.checking + max(steady, burst), l.closing + float64(gas.Dearest())/halfWindow}
}

// means is what the auditor has to work with.
type means struct {
	cores     int
	blockTime time.Duration
	blockGas  int64
	gasPrice  math.LegacyDec // in the denomination of fees; zero if gas is paid in another
	free      math.Int       // the deposit that is not locked
	// transactions is how many the fee balance pays for.
	transactions float64
}

// share is how much of the auditor's capacity a load takes, were all its periods to end together.
func (p Policy) share(l load, m means) float64 {
	capacity := float64(m.cores) * float64(m.blockTime/daemon.GasTime) * float64(p.MaxLoadPercent) / 100
	return max(l.checking/capacity, l.closing/float64(4*types.ProofGasLimit(m.blockGas)))
}

// judge returns nil if the auditor should open a deal on top of its present load.
func (c Config) judge(deal types.Deal, present load, m means) *refusal {
	policy, terms, total := c.Policy, deal.Terms, present.with(deal)
	scheme, err := terms.Suite.Scheme()
	switch {
	case err != nil || !policy.Suites.Has(scheme.Name()):
		return refuse("suite", "%s is not in policy.suites", terms.Suite)
	case terms.Window < policy.MinWindow:
		return refuse("window", "the window is %d blocks, and policy.min_window is %d", terms.Window, policy.MinWindow)
	}
	if deal.Owner != deal.Auditor {
		if refused := c.judgePay(deal, m); refused != nil {
			return refused
		}
	}
	switch {
	case total.deals > int(policy.MaxDeals):
		return refuse("deals", "policy.max_deals is %d", policy.MaxDeals)
	// The chain allows no deal that is too much on its own: at worst some of its earlier rounds are skipped.
	case present.deals > 0 && policy.share(total, m) > 1:
		return refuse("load", "with it the deals would take %.0f%% of what can be checked and closed in time", 100*policy.share(total, m))
	case m.free.LT(terms.AuditorBond):
		return refuse("deposit", "the bond is %s, and %s of the deposit is free", terms.AuditorBond, m.free)
	case m.transactions < float64(2*total.deals):
		return refuse("balance", "the balance pays for %.0f transactions, which is less than two for each deal", m.transactions)
	}
	return nil
}

// judgePay weighs the fee against the price, the bond and the gas.
func (c Config) judgePay(deal types.Deal, m means) *refusal {
	terms := deal.Terms
	percent := func(n uint32) math.Int { return terms.AuditorFee.MulRaw(int64(n)).QuoRaw(100) }
	price := c.Price.Price().FeeRoundedUp(terms, deal.File)
	gasCost := m.gasPrice.MulInt(math.NewIntFromUint64(types.GasOf(terms, deal.File).Dearest())).Ceil().TruncateInt()
	switch {
	case terms.AuditorFee.LT(price):
		return refuse("price", "the fee is %s a period, and the price is %s", terms.AuditorFee, price)
	case terms.AuditorBond.GT(percent(c.Policy.MaxBondPercent)):
		return refuse("bond", "the bond of %s is more than policy.max_bond_percent of the fee of %s", terms.AuditorBond, terms.AuditorFee)
	case gasCost.GT(percent(c.Policy.MaxGasCostPercent)):
		return refuse("gas", "closing a period costs up to %s, more than policy.max_gas_cost_percent of the fee of %s", gasCost, terms.AuditorFee)
	}
	return nil
}
