package e2e

import (
	"path/filepath"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"
)

// vaultMoney is the part of `vault status` that is about coins.
type vaultMoney struct {
	Account, Balance, Escrow string
	Spent                    struct {
		Total, Fees, Gas, Compensation string
		TopUpGas                       string `json:"top_up_gas"`
		Complete                       bool
	}
	CoinsUntil  string `json:"coins_until"`
	CoinsSource string `json:"coins_source"`
}

func (n *network) vaultMoney(home string) (money vaultMoney) {
	n.t.Helper()
	n.run(home, "vault", "status", "--output", "json", "--node", n.RPC).decode(&money)
	return money
}

func amountOf(t testing.TB, text string) int64 {
	t.Helper()
	coin, err := sdk.ParseCoinNormalized(text)
	require.NoError(t, err)
	return coin.Amount.Int64()
}

// requireCostsAddUp checks that every coin that the owner has lost since she held so many is in `vault status`, and that
// a steward and a home made from the phrase find the same gas. Nothing may be sending the vault's transactions.
func (n *network) requireCostsAddUp(before int64, steward string) {
	n.t.Helper()
	var owners vaultMoney
	// A refund may arrive between two queries of one status.
	eventually(n.t, "the costs to add up", func() bool {
		owners = n.vaultMoney("owner")
		of := func(text string) int64 { return amountOf(n.t, text) }
		n.t.Logf("%+v", owners)
		return before-n.balance("owner") == of(owners.Spent.Total)+of(owners.Spent.TopUpGas)+of(owners.Escrow)+of(owners.Balance)-of(owners.Spent.Compensation)
	})
	require.True(n.t, owners.Spent.Complete)
	require.Positive(n.t, amountOf(n.t, owners.Spent.Gas))
	require.Equal(n.t, "both_accounts", owners.CoinsSource)
	for _, home := range []string{filepath.Base(steward), n.phraseHome("owner")} {
		others := n.vaultMoney(home)
		require.Equal(n.t, []any{true, owners.Spent.Gas, "vault_account"}, []any{others.Spent.Complete, others.Spent.Gas, others.CoinsSource})
		require.GreaterOrEqual(n.t, amountOf(n.t, others.Spent.Fees), amountOf(n.t, owners.Spent.Fees))
		require.Less(n.t, others.CoinsUntil, owners.CoinsUntil)
	}
}
