package wiring

import (
	"context"

	sdkmath "cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/costs"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// Money is what a vault has cost, and how long its coins last.
type Money struct {
	costs.Costs
	Runway costs.Runway
}

// Money brings the home's record of the costs up to date, as of a report that upkeep has just made.
func (v *Vault) Money(ctx context.Context, report upkeep.Report) (*Money, error) {
	var size int64
	for _, volume := range report.Volumes {
		size += volume.Size
	}
	spent, err := v.book.Read(ctx, report.Balance.Denom, v.Client.ChainTime(), size)
	if err != nil {
		return nil, err
	}
	runway, err := v.Runway(ctx, report)
	if err != nil {
		return nil, err
	}
	return &Money{Costs: spent, Runway: runway}, nil
}

// Runway estimates how long this home could renew the vault of a report. It asks the chain for one balance at most.
func (v *Vault) Runway(ctx context.Context, report upkeep.Report) (costs.Runway, error) {
	funds, denom := costs.Funds{Balance: report.Balance}, report.Balance.Denom
	if v.Keys.Owner != nil {
		state, err := v.State.Load()
		if err != nil {
			return costs.Runway{}, err
		}
		if !state.Budget.Limit.Empty() {
			funds.Limit = state.Budget.Limit.AmountOf(denom)
		}
		// Upkeep draws on the main account only within a limit, and if it can open the key.
		if !funds.Limit.IsNil() && state.Payer != "" && !v.payerFailed.Load() {
			held, err := v.Chain.Balance(ctx, state.Payer, denom)
			if err != nil {
				return costs.Runway{}, err
			}
			funds.Main = held.Amount
		}
	}
	var price sdkmath.Int
	if report.Renewal.Deals > 0 {
		price = report.Renewal.Total().Amount
	}
	return funds.Runway(report.PaidUntil, price, report.Policy.Duration), nil
}
