package wiring

import (
	"context"
	"errors"
	"fmt"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/budget"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// sendGas is more than a transfer takes, even to a new account.
const sendGas = 250_000

func (v *Vault) openPayer() (*chain.Sender, error) {
	account, err := v.Config.Payer()
	if err != nil {
		v.payerFailed.Store(true)
		return nil, fmt.Errorf("your main account pays for the vault, but: %w", err)
	}
	payer, err := chain.NewSender(v.Chain, account, v.Config.GasPrice)
	if err == nil {
		payer.OnPaid(func(_ uint64, fee sdk.Coins) { v.book.PaidForTopUp(fee) })
	}
	return payer, err
}

func (v *Vault) payerAddress() (string, error) {
	payer, err := v.Payer()
	if err != nil {
		return "", err
	}
	return payer.Address(), nil
}

// maySeal refuses a volume of staged writes that would eat into the reserve for upkeep.
func (v *Vault) maySeal(ctx context.Context, price placement.Quote, size int64) error {
	return v.Budget.CheckReserve(ctx, v.Client, price.Total(), size)
}

// mayCompact puts off a compaction that would leave less for upkeep than it needs. That is no failure, since the vault is as safe without it.
func (v *Vault) mayCompact(ctx context.Context, price placement.Quote, size int64, replaced []int64) (bool, error) {
	err := v.Budget.CheckCompaction(ctx, v.Client, price.Total(), size, replaced)
	if errors.Is(err, budget.ErrReserve) {
		v.Client.Noticef("A compaction is put off: %v.", err)
		return false, nil
	}
	return err == nil, err
}

// Fund moves coins from the main account to the vault's.
func (v *Vault) Fund(ctx context.Context, amount sdk.Coin) error {
	payer, err := v.Payer()
	if err != nil {
		return err
	}
	if _, err := v.State.Update(func(state *homestate.State) error {
		state.Payer = payer.Address()
		return nil
	}); err != nil {
		return err
	}
	return v.send(ctx, payer, v.Client.Account(), amount)
}

// Withdrawable returns what the vault's account holds outside escrow, less the gas to send it.
func (v *Vault) Withdrawable(ctx context.Context) (sdk.Coin, error) {
	return v.spendable(ctx, v.Network.Sender())
}

// Withdraw moves coins from the vault's account to the main account.
func (v *Vault) Withdraw(ctx context.Context, amount sdk.Coin) error {
	payer, err := v.Payer()
	if err != nil {
		return err
	}
	return v.send(ctx, v.Network.Sender(), payer.Address(), amount)
}

// spendable is what an account holds, less the gas to send it.
func (v *Vault) spendable(ctx context.Context, from *chain.Sender) (sdk.Coin, error) {
	params, err := v.Chain.Params(ctx)
	if err != nil {
		return sdk.Coin{}, err
	}
	balance, err := v.Chain.Balance(ctx, from.Address(), params.Denom)
	if err != nil {
		return balance, err
	}
	fee, err := from.Fee(ctx, sendGas)
	return balance.SubAmount(sdkmath.MinInt(balance.Amount, fee.AmountOf(balance.Denom))), err
}

func (v *Vault) send(ctx context.Context, from *chain.Sender, to string, amount sdk.Coin) error {
	held, err := v.spendable(ctx, from)
	if err != nil {
		return err
	}
	if held.IsLT(amount) {
		return &TransferError{account: from.Address(), amount: amount, held: held}
	}
	_, err = from.Send(ctx, &banktypes.MsgSend{FromAddress: from.Address(), ToAddress: to, Amount: sdk.NewCoins(amount)})
	return err
}

// TransferError is a placement.ErrCoins about an account that cannot make a transfer.
type TransferError struct {
	account      string
	amount, held sdk.Coin
}

func (e *TransferError) Error() string {
	return fmt.Sprintf("this takes %s from account %s, which has %s to spend after gas", e.amount, e.account, e.held)
}

// Unwrap returns placement.ErrCoins.
func (*TransferError) Unwrap() error { return placement.ErrCoins }
