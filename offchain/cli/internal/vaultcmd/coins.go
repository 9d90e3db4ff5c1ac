package vaultcmd

import (
	"context"
	"fmt"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
)

// sendGas is more than a transfer takes, also to a new account.
const sendGas = 250_000

func fundCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "fund COIN",
		Short: "Move coins from your main account to the vault's",
		Long: `Commands in your own home top the vault's account up themselves. A steward cannot: it spends
only what this command has put there.`,
		Example: "  cumulusd vault fund 500000000ucml",
		Args:    cobra.ExactArgs(1),
		RunE: run(func(s *session, args []string) error {
			amount, err := s.positiveAmount(args[0])
			if err != nil {
				return err
			}
			if _, err := s.shelf.State(s.ctx); err != nil {
				return err
			}
			if _, err := s.mainAccount(); err != nil {
				return err
			}
			if err := s.confirm(nil, fmt.Sprintf("This moves %s to vault %s, where any steward of it can spend them.", amount, s.shelf.Account()), false); err != nil {
				return err
			}
			if err := s.fund(s.ctx, amount); err != nil {
				return err
			}
			return s.printTransfer("Moved %s to the vault's account, which now holds %s.", amount)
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
		RunE: run(func(s *session, args []string) error {
			if err := s.requireOwner(); err != nil {
				return err
			}
			main, err := s.Account()
			if err != nil {
				return err
			}
			amount, err := s.spendable(s.ctx, s.network.Sender())
			if err == nil && len(args) == 1 && human.Compact(args[0]) != "all" {
				amount, err = s.positiveAmount(args[0])
			}
			if err == nil && amount.IsPositive() {
				err = s.send(s.ctx, s.network.Sender(), main.Address(), amount)
			}
			if err != nil {
				return err
			}
			return s.printTransfer("Moved %s to your main account. The vault's now holds %s.", amount)
		}),
	}
}

func (s *session) printTransfer(format string, amount sdk.Coin) error {
	balance, err := s.shelf.Balance(s.ctx)
	if err != nil {
		return err
	}
	return s.print(map[string]string{"account": s.shelf.Account(), "amount": amount.String(), "balance": balance.String()}, fmt.Sprintf(format, amount, balance))
}

func (s *session) amount(text string) (sdk.Coin, error) {
	params, err := s.chain.Params(s.ctx)
	if err != nil {
		return sdk.Coin{}, err
	}
	return human.Amount(text, params.Denom)
}

func (s *session) positiveAmount(text string) (sdk.Coin, error) {
	amount, err := s.amount(text)
	if err == nil && !amount.IsPositive() {
		err = fmt.Errorf("the amount is %s: name one above 0", amount)
	}
	return amount, err
}

func (s *session) openMainAccount() (*chain.Sender, error) {
	account, err := s.Account()
	if err != nil {
		return nil, fmt.Errorf("your main account pays for the vault, but: %w", err)
	}
	return chain.NewSender(s.chain, account, s.gasPrice())
}

// fund moves coins from the main account to the vault's.
func (s *session) fund(ctx context.Context, amount sdk.Coin) error {
	sender, err := s.mainAccount()
	if err != nil {
		return err
	}
	if _, err := s.memory().Update(func(m *homestate.State) error {
		m.Payer = sender.Address()
		return nil
	}); err != nil {
		return err
	}
	return s.send(ctx, sender, s.shelf.Account(), amount)
}

// spendable is what an account holds, less the gas to send it.
func (s *session) spendable(ctx context.Context, from *chain.Sender) (sdk.Coin, error) {
	params, err := s.chain.Params(ctx)
	if err != nil {
		return sdk.Coin{}, err
	}
	balance, err := s.chain.Balance(ctx, from.Address(), params.Denom)
	if err != nil {
		return balance, err
	}
	fee, err := from.Fee(ctx, sendGas)
	return balance.SubAmount(sdkmath.MinInt(balance.Amount, fee.AmountOf(balance.Denom))), err
}

func (s *session) send(ctx context.Context, from *chain.Sender, to string, amount sdk.Coin) error {
	held, err := s.spendable(ctx, from)
	if err != nil {
		return err
	}
	if held.IsLT(amount) {
		return fmt.Errorf("this takes %s from account %s, which has %s to spend after gas: send it more, or ask for less", amount, from.Address(), held)
	}
	_, err = from.Send(ctx, &banktypes.MsgSend{FromAddress: from.Address(), ToAddress: to, Amount: sdk.NewCoins(amount)})
	return err
}
