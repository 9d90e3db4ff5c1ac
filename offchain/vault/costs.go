package vault

import (
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

// Costs is what the vault's account has spent since it was made, from any home, and how long its coins last.
type Costs struct {
	// Fees have been paid to servers and auditors.
	Fees sdk.Coin
	// Gas is what the account has paid for its transactions. It is only a lower bound unless GasComplete is set:
	// the transactions of other homes are looked up in a node's index, a hundred with each call.
	Gas         sdk.Coins
	GasComplete bool
	// TopUpGas is what the owner's main account has paid for the transfers to the vault that this home sent.
	TopUpGas sdk.Coins
	// Escrow waits to pay for the periods to come. What a deal does not use comes back.
	Escrow sdk.Coin
	// Compensation is what the vault has received from the bonds of providers that failed.
	Compensation sdk.Coin
	// CoinsUntil is about when upkeep in this home can renew no more, at today's size and prices. It is
	// at most 100 years after Status.PaidUntil, and zero if the vault is empty or no price can be had.
	CoinsUntil time.Time
}

func newCosts(m *wiring.Money) *Costs {
	if m == nil {
		return nil
	}
	return &Costs{
		Fees: m.Fees, Gas: m.Gas, GasComplete: m.Complete(), TopUpGas: m.TopUpGas,
		Escrow: m.Escrow, Compensation: m.Compensation, CoinsUntil: m.Runway.Until,
	}
}
