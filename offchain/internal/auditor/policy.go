package auditor

import (
	"fmt"
	"time"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// refusal says why a deal is not opened. Its rule is a metric's label.
type refusal struct{ rule, reason string }

func refuse(rule, format string, args ...any) *refusal {
	return &refusal{rule, fmt.Sprintf(format, args...)}
}

// means is what the auditor has to work with.
type means struct {
	cores     int
	blockTime time.Duration
	blockGas  int64
	gasPrice  math.LegacyDec // in the denomination of fees; zero if gas is paid in another
	free      math.Int       // the deposit that is not locked
	// gas is how much the fee balance pays for.
	gas float64
	// params are the chain's, and retired says that the auditor has retired there.
	params  types.Params
	retired bool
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
	case !policy.fits(present, total, m):
		return refuse("load", "the open deals take %.0f%% of what can be checked and closed in time, and this one would make it %.0f%%; "+
			"a deal must leave as much as it takes, and one with a longer window takes less", 100*policy.share(present, m), 100*policy.share(total, m))
	case m.free.LT(terms.AuditorBond):
		return refuse("deposit", "the bond is %s, and %s of the deposit is free", terms.AuditorBond, m.free)
	case m.gas < total.reserve():
		return refuse("balance", "the balance pays for %.0f gas, and two transactions for each deal take %.0f", m.gas, total.reserve())
	}
	return nil
}

// judgePay weighs the fee against the price, the bond and the gas.
func (c Config) judgePay(deal types.Deal, m means) *refusal {
	terms := deal.Terms
	percent := func(n uint32) math.Int { return terms.AuditorFee.MulRaw(int64(n)).QuoRaw(100) }
	price := c.Price.Price().FeeRoundedUp(terms, deal.File)
	gasCost := m.gasPrice.MulInt(math.NewIntFromUint64(gasLimit(deal, terms.Rounds))).Ceil().TruncateInt()
	switch {
	case terms.AuditorFee.LT(price):
		return refuse("price", "the fee is %s a period, and the price is %s", terms.AuditorFee, price)
	case terms.AuditorBond.GT(percent(c.Policy.MaxBondPercent)):
		return refuse("bond", "the bond of %s is more than policy.max_bond_percent of the fee of %s", terms.AuditorBond, terms.AuditorFee)
	case gasCost.GT(percent(c.Policy.MaxGasCostPercent)):
		return refuse("gas", "closing or challenging a period's last round costs up to %s, more than policy.max_gas_cost_percent of the fee of %s", gasCost, terms.AuditorFee)
	}
	return nil
}
