package provider

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// RetireCommand returns a role's `retire`.
func RetireCommand(role string, open func(command.Session) (Home, error)) *cobra.Command {
	var undo bool
	cmd := &cobra.Command{
		Use:   "retire",
		Short: "Take no new deal or renewal, so that the deposit comes free",
		Long: `Mark the registration as retiring, and show the status. The chain then makes no new deal with this account
in this role, and owners pass it over. The deals that it has, proposed ones too, bind it to their end:
keep the daemon running until 'cumulusd ` + role + ` status' says that it is safe to stop.`,
		Example: "  cumulusd " + role + " retire\n  cumulusd " + role + " retire --undo",
		Args:    cobra.NoArgs,
		RunE: withAccount(role, open, func(s accountSession) error {
			hash, err := s.retire(undo)
			if err != nil {
				return err
			}
			current, err := s.status()
			if err != nil {
				return fmt.Errorf("the registration is marked, but the status cannot be read: %w", err)
			}
			return s.Print(struct {
				status
				TxHash string `json:"txhash,omitempty"`
			}{current, hash}, current.String())
		}),
	}
	cmd.Flags().BoolVar(&undo, "undo", false, "take new deals again")
	command.AcceptYes(cmd)
	return cmd
}

// retire returns the hash of its transaction, or nothing if none was needed.
func (s accountSession) retire(undo bool) (hash string, err error) {
	ctx := s.Cmd.Context()
	msg := &types.MsgRetire{Provider: s.account.Address(), Role: daemon.Party(s.Role), Undo: undo}
	version, err := s.chain.Version(ctx)
	if err != nil {
		return "", err
	}
	if err := types.CheckVersion(version, msg); err != nil {
		return "", err
	}
	provider, err := s.provider()
	if err != nil {
		return "", err
	}
	if provider.Retired(msg.Role) != undo {
		s.Notef("The registration says so already; nothing was sent.")
		return "", nil
	}
	sender, err := chain.NewSender(s.chain, s.account, s.home.Config.Chain.GasPrice)
	if err != nil {
		return "", err
	}
	result, err := sender.Send(ctx, msg)
	return result.Hash, err
}
