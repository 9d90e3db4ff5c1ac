// Package provider is what the commands of servers and auditors share.
package provider

import (
	"context"
	"errors"
	"fmt"

	"github.com/cosmos/cosmos-sdk/client/flags"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// DaemonFlags are the flags of `init` that every daemon has.
type DaemonFlags struct{ metrics, gasPrice string }

// Add defines the flags.
func (f *DaemonFlags) Add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.metrics, "metrics", "", "host:port at which to serve /metrics and /healthz")
	cmd.Flags().StringVar(&f.gasPrice, flags.FlagGasPrices, "", "price of gas, such as 0.025ucml (default: the node's minimum)")
}

// Apply copies the flags that were given into a configuration.
func (f *DaemonFlags) Apply(s command.Session, config *daemon.Config) {
	given := s.Cmd.Flags().Changed
	if given("metrics") {
		config.Metrics.Listen = f.metrics
	}
	if given(flags.FlagNode) {
		config.Chain.Nodes = s.Nodes(nil)
	}
	if given(flags.FlagGasPrices) {
		config.Chain.GasPrice = f.gasPrice
	}
}

// RunDaemon runs a role's work until a signal stops it.
func RunDaemon(s command.Session, config daemon.Config, suites daemon.Suites, work func(context.Context, *daemon.Daemon) error) error {
	account, err := s.Account()
	if err != nil {
		return err
	}
	config.Chain.Nodes = s.Nodes(config.Chain.Nodes)
	options := daemon.Options{Role: s.Role, Home: s.Home, ChainID: s.ChainID, Account: account, Config: config, Suites: suites, LogOutput: s.Cmd.ErrOrStderr()}
	return daemon.Run(s.Cmd.Context(), options, work)
}

// AddDepositFlag defines the flag that Register reads.
func AddDepositFlag(cmd *cobra.Command) {
	cmd.Flags().String("deposit", "", "amount to add to the deposit from which bonds are locked, such as 1000000ucml")
}

// Register sends a provider's registration together with the deposit of
// --deposit, waits for the block and prints the result. The registration gets
// the features that both this build and the chain know.
func Register(s command.Session, config daemon.Config, suites daemon.Suites, registration func(address string, features []types.Feature) sdk.Msg) error {
	if err := errors.Join(config.Doubts...); err != nil {
		return err
	}
	ctx := s.Cmd.Context()
	account, err := s.Account()
	if err != nil {
		return err
	}
	client, err := s.Connect(config.Chain.Nodes...)
	if err != nil {
		return err
	}
	defer client.Close()
	sender, err := chain.NewSender(client, account, config.Chain.GasPrice)
	if err != nil {
		return err
	}
	params, err := client.Params(ctx)
	if err != nil {
		return err
	}
	version, err := client.Version(ctx)
	if err != nil {
		return err
	}
	msgs := []sdk.Msg{registration(account.Address(), suites.Features(version))}
	if flag := s.Cmd.Flag("deposit"); flag.Changed {
		amount, err := human.Amount(flag.Value.String(), params.Denom)
		if err != nil {
			return fmt.Errorf("--deposit: %w", err)
		}
		if amount.IsPositive() {
			msgs = append(msgs, &types.MsgDeposit{Provider: account.Address(), Amount: amount})
		}
	}
	result, err := sender.Send(ctx, msgs...)
	if err != nil {
		return err
	}
	provider, err := client.Provider(ctx, account.Address())
	if err != nil {
		return fmt.Errorf("registered in transaction %s, but: %w", result.Hash, err)
	}
	if !provider.Free().IsPositive() {
		s.Notef("No deposit is free for bonds, so deals will be refused: add some with --deposit.")
	}
	if provider.Retired(daemon.Party(s.Role)) {
		s.Notef("It is still retiring: `cumulusd %s retire --undo` takes new deals again.", s.Role)
	}
	out := struct {
		Address string `json:"address"`
		Denom   string `json:"denom"`
		Deposit string `json:"deposit"`
		Free    string `json:"free"`
		TxHash  string `json:"txhash"`
		Height  int64  `json:"height,string"`
	}{account.Address(), params.Denom, provider.Deposit.String(), provider.Free().String(), result.Hash, result.Height}
	return s.Print(out, fmt.Sprintf("Registered %s %s at height %d. Deposit: %s, of which %s is free.", s.Role, out.Address, out.Height, out.Deposit+out.Denom, out.Free+out.Denom))
}
