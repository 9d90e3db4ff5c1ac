package vaultcmd

import (
	"fmt"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/costs"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

// moneyJSON is a part of statusJSON. It is empty if the costs could not be read.
type moneyJSON struct {
	Spent      *spentJSON `json:"spent,omitempty"`
	Escrow     string     `json:"escrow,omitempty"`
	CoinsUntil time.Time  `json:"coins_until,omitzero"`
	// Coins is what CoinsUntil counts on, and CoinsSource is where that comes from.
	Coins       string       `json:"coins,omitempty"`
	CoinsSource costs.Source `json:"coins_source,omitempty"`
}

type spentJSON struct {
	Total        string `json:"total"`
	Complete     bool   `json:"complete"`
	Fees         string `json:"fees"`
	Gas          string `json:"gas"`
	Transactions uint64 `json:"transactions"`
	GasCounted   uint64 `json:"transactions_counted"`
	TopUpGas     string `json:"top_up_gas"`
	Compensation string `json:"compensation"`
}

func newMoneyJSON(m *wiring.Money) moneyJSON {
	if m == nil {
		return moneyJSON{}
	}
	// The SDK prints no coins as no text.
	text := func(coins sdk.Coins) string {
		if coins.Empty() {
			return "0" + m.Fees.Denom
		}
		return coins.String()
	}
	return moneyJSON{
		Spent: &spentJSON{
			Total: text(m.Total()), Complete: m.Complete(), Fees: m.Fees.String(), Gas: text(m.Gas),
			Transactions: m.Transactions, GasCounted: m.GasCounted, TopUpGas: text(m.TopUpGas), Compensation: m.Compensation.String(),
		},
		Escrow: m.Escrow.String(), CoinsUntil: m.Runway.Until.UTC().Truncate(time.Second), Coins: m.Runway.Coins.String(), CoinsSource: m.Runway.Source,
	}
}

// summarizeMoney returns the rows that say what the vault has cost, and when its coins run out.
func summarizeMoney(m *wiring.Money) (rows [][]string) {
	if m == nil {
		return nil
	}
	spent := newMoneyJSON(m).Spent
	total := fmt.Sprintf("%s: %s in fees, and %s for gas", spent.Total, spent.Fees, spent.Gas)
	if !m.Complete() {
		total = fmt.Sprintf("at least %s in the %d of its %d transactions that this home has counted so far", total, m.GasCounted, m.Transactions)
	}
	rows = append(rows, []string{"Spent", total})
	if !m.TopUpGas.Empty() {
		rows = append(rows, []string{"", fmt.Sprintf("and %s from your main account, for the gas of this home's top-ups", m.TopUpGas)})
	}
	rows = append(rows, []string{"In escrow", fmt.Sprintf("%s, for the periods to come", m.Escrow)})
	if m.Compensation.IsPositive() {
		rows = append(rows, []string{"Received", fmt.Sprintf("%s from the bonds of providers that failed", m.Compensation)})
	}
	if !m.Runway.Until.IsZero() {
		rows = append(rows, []string{"Coins last", describeRunway(m.Runway)})
	}
	return rows
}

func describeRunway(r costs.Runway) string {
	until := "until about " + command.FormatTime(r.Until)
	if r.Distant {
		until = "for over 100 years"
	}
	source := map[costs.Source]string{
		costs.VaultAccount: "the %s in the vault's account",
		costs.BothAccounts: "the %s in the vault's account and your main account",
		costs.MonthlyLimit: "the monthly limit of %s, which does not pay for a whole month",
	}[r.Source]
	return until + " at today's size and prices, with " + fmt.Sprintf(source, r.Coins)
}
