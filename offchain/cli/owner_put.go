package cli

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/offchain/owner"
)

func ownerPutCommand() *cobra.Command {
	var (
		request requestFlags
		consent consentFlags
		options owner.PutOptions
	)
	cmd := &cobra.Command{
		Use:   "put FILE",
		Short: "Upload a file and make a deal for it",
		Long: `Encrypt a file, add parity, upload it, and make a deal on chain. FILE may be - for standard input.
The price is shown first, and nothing is paid before the server has signed for the file.
If it is interrupted, run the same command again: it resumes, and makes one deal.

Without --duration or --periods, the deal is one period of 24 rounds, a block apart.`,
		Example: `  cumulusd owner put photo.jpg --duration 30d --every 1h
  cumulusd owner put photo.jpg --duration 1y --dry-run
  tar c letters | cumulusd owner put - --name letters.tar --duration 30d --yes`,
		Args: cobra.ExactArgs(1),
		PreRunE: func(cmd *cobra.Command, args []string) error {
			if isStdin(args[0]) {
				return reserveStdin(cmd)
			}
			return nil
		},
		RunE: runOwner(func(s ownerSession, args []string) (err error) {
			if options.Request, err = request.parse(s.session); err != nil {
				return err
			}
			options.DryRun, options.Hooks = consent.dryRun, consent.hooks(s, s.cmd.InOrStdin())
			if !isStdin(args[0]) {
				_, err = s.owner.Put(s.cmd.Context(), args[0], options)
				return err
			}
			if !consent.yes && !consent.dryRun {
				terminal, openErr := os.Open(terminalPath)
				if openErr != nil {
					return errUnconfirmed
				}
				defer func() { err = errors.Join(err, terminal.Close()) }()
				options.Hooks = consent.hooks(s, terminal)
			}
			if options.Name == "" {
				options.Name = "stdin"
			}
			_, err = s.owner.PutStream(s.cmd.Context(), s.cmd.InOrStdin(), options)
			return err
		}),
	}
	cmd.Flags().StringVar(&options.Name, "name", "", "name to list the file under (default: its own)")
	request.addFile(cmd)
	request.addTerms(cmd)
	consent.add(cmd)
	return cmd
}

func ownerRenewCommand() *cobra.Command {
	var (
		request requestFlags
		consent consentFlags
		options owner.RenewOptions
	)
	cmd := &cobra.Command{
		Use:   "renew DEAL",
		Short: "Keep a stored file for longer, without uploading it again",
		Long: `Make a new deal over a deal's file, at today's prices and otherwise on the same terms unless flags
change them. It opens when the old deal should end, or at once if that has ended or lost its auditor.
The old deal is not touched, whether or not the renewal succeeds.`,
		Example: "  cumulusd owner renew 1 --duration 90d\n  cumulusd owner renew 1 --auditor cumulus1... --now",
		Args:    cobra.ExactArgs(1),
		RunE: runOwnerDeal(func(s ownerSession, id uint64, _ []string) (err error) {
			if options.Request, err = request.parse(s.session); err != nil {
				return err
			}
			options.DryRun, options.Hooks = consent.dryRun, consent.hooks(s, s.cmd.InOrStdin())
			_, err = s.owner.Renew(s.cmd.Context(), id, options)
			return err
		}),
	}
	cmd.Flags().BoolVar(&options.Now, "now", false, "open the new deal at once, beside the old one")
	request.addTerms(cmd)
	consent.add(cmd)
	return cmd
}
