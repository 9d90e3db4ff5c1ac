package vaultcmd

import (
	"context"
	"fmt"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

func fundCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "fund COIN",
		Short: "Move coins from your main account to the vault's",
		Long: `Commands in your own home top the vault's account up themselves. A steward cannot: it spends
only what this command has put there.`,
		Example: "  cumulusd vault fund 500000000ucml",
		Args:    cobra.ExactArgs(1),
		RunE: runParts(func(s *session, v *wiring.Vault, args []string) error {
			amount, err := positiveAmount(s.ctx, v.Chain, args[0])
			if err != nil {
				return err
			}
			if _, err := v.Client.State(s.ctx); err != nil {
				return err
			}
			if _, err := v.Payer(); err != nil {
				return err
			}
			if err := s.confirm(nil, fmt.Sprintf("This moves %s to vault %s, where any steward of it can spend them.", amount, v.Client.Account()), false); err != nil {
				return err
			}
			if err := v.Fund(s.ctx, amount); err != nil {
				return err
			}
			return s.printTransfer(v, "Moved %s to the vault's account, which now holds %s.", amount)
		}),
	}
}

func withdrawCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "withdraw [COIN]",
		Short:   "Move coins from the vault's account back to your main account",
		Long:    "Without COIN, take all that is not in escrow. The fees of deals that end early come back to the vault's account first.",
		Example: "  cumulusd vault withdraw\n  cumulusd vault withdraw 1000000ucml",
		Args:    cobra.MaximumNArgs(1),
		RunE: runParts(func(s *session, v *wiring.Vault, args []string) error {
			if v.Keys.Owner == nil {
				return wiring.ErrSteward
			}
			if _, err := v.Payer(); err != nil {
				return err
			}
			amount, err := v.Withdrawable(s.ctx)
			if err == nil && len(args) == 1 && human.Compact(args[0]) != "all" {
				amount, err = positiveAmount(s.ctx, v.Chain, args[0])
			}
			if err == nil && amount.IsPositive() {
				err = v.Withdraw(s.ctx, amount)
			}
			if err != nil {
				return err
			}
			return s.printTransfer(v, "Moved %s to your main account. The vault's now holds %s.", amount)
		}),
	}
}

func (s *session) printTransfer(v *wiring.Vault, format string, amount sdk.Coin) error {
	balance, err := v.Client.Balance(s.ctx)
	if err != nil {
		return err
	}
	return s.print(map[string]string{"account": v.Client.Account(), "amount": amount.String(), "balance": balance.String()}, fmt.Sprintf(format, amount, balance))
}

// positiveAmount reads an amount of the chain's coin.
func positiveAmount(ctx context.Context, client *chain.Client, text string) (sdk.Coin, error) {
	amount, err := parseAmount(ctx, client, text)
	if err == nil && !amount.IsPositive() {
		err = fmt.Errorf("the amount is %s: name one above 0", amount)
	}
	return amount, err
}

func parseAmount(ctx context.Context, client *chain.Client, text string) (sdk.Coin, error) {
	params, err := client.Params(ctx)
	if err != nil {
		return sdk.Coin{}, err
	}
	return human.Amount(text, params.Denom)
}
