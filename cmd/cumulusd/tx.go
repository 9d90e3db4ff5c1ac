package main

import (
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/client/tx"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authcli "github.com/cosmos/cosmos-sdk/x/auth/client/cli"
	authzcli "github.com/cosmos/cosmos-sdk/x/authz/client/cli"
	bankcli "github.com/cosmos/cosmos-sdk/x/bank/client/cli"
	distrcli "github.com/cosmos/cosmos-sdk/x/distribution/client/cli"
	"github.com/cosmos/cosmos-sdk/x/feegrant"
	feegrantcli "github.com/cosmos/cosmos-sdk/x/feegrant/client/cli"
	govcli "github.com/cosmos/cosmos-sdk/x/gov/client/cli"
	slashingtypes "github.com/cosmos/cosmos-sdk/x/slashing/types"
	stakingcli "github.com/cosmos/cosmos-sdk/x/staking/client/cli"
	upgradecli "github.com/cosmos/cosmos-sdk/x/upgrade/client/cli"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/bom"
	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/txwait"
	auditcli "github.com/cumulusnet/cumulus/x/audit/client/cli"
)

func txCommand(enc app.Encoding) *cobra.Command {
	signing := enc.TxConfig.SigningContext()
	accounts, validators := signing.AddressCodec(), signing.ValidatorAddressCodec()

	slashing := &cobra.Command{Use: "slashing", Short: "Slashing transaction subcommands"}
	slashing.AddCommand(unjailCommand())
	grants := feegrantcli.GetTxCmd(accounts)
	grants.AddCommand(revokeFeeGrantCommand())

	cmd := &cobra.Command{
		Use:   "tx",
		Short: "Make, sign and send transactions",
		Long: `Make, sign and send transactions.

A command that sends one estimates its gas unless --gas is given, waits for its block and prints
the result. It exits 1 if the transaction fails or gets its sender penalized.
With --broadcast-mode async it only hands the transaction to the node.`,
	}
	cmd.AddCommand(
		auditcli.TxCommand(),
		authzcli.GetTxCmd(accounts),
		bankcli.NewTxCmd(accounts),
		distrcli.NewTxCmd(validators, accounts),
		grants,
		govcli.NewTxCmd(nil),
		slashing,
		stakingcli.NewTxCmd(validators, accounts),
		upgradecli.GetTxCmd(accounts),
		authcli.GetBroadcastCommand(),
	)
	txwait.Wrap(cmd)
	// These carry the flags of a transaction too, but send nothing.
	cmd.AddCommand(
		authcli.GetSignCommand(),
		authcli.GetSignBatchCommand(),
		authcli.GetMultiSignCommand(),
		authcli.GetMultiSignBatchCmd(),
		authcli.GetValidateSignaturesCommand(),
		authcli.GetEncodeCommand(),
		authcli.GetDecodeCommand(),
		txwait.Connect(authcli.GetSimulateCmd()),
	)
	bom.Accept(cmd)
	return cmd
}

func unjailCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "unjail",
		Short:   "Return your validator to the active set after downtime",
		Example: "  cumulusd tx slashing unjail --from validator",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, err := client.GetClientTxContext(cmd)
			if err != nil {
				return err
			}
			msg := slashingtypes.NewMsgUnjail(sdk.ValAddress(ctx.FromAddress).String())
			return tx.GenerateOrBroadcastTxCLI(ctx, cmd.Flags(), msg)
		},
	}
	flags.AddTxFlagsToCmd(cmd)
	return cmd
}

func revokeFeeGrantCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "revoke GRANTER GRANTEE",
		Short:   "Stop paying a grantee's fees",
		Example: "  cumulusd tx feegrant revoke treasury cumulus1...",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := cmd.Flags().Set(flags.FlagFrom, args[0]); err != nil {
				return err
			}
			ctx, err := client.GetClientTxContext(cmd)
			if err != nil {
				return err
			}
			msg := &feegrant.MsgRevokeAllowance{Granter: ctx.FromAddress.String(), Grantee: args[1]}
			return tx.GenerateOrBroadcastTxCLI(ctx, cmd.Flags(), msg)
		},
	}
	flags.AddTxFlagsToCmd(cmd)
	return cmd
}
