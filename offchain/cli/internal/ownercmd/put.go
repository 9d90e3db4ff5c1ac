package ownercmd

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

func putCommand() *cobra.Command {
	var (
		request requestFlags
		consent command.ConsentFlags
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
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) > 1 {
				return fmt.Errorf("a deal holds one file, and %d are named: put each by itself, or all as an archive with `tar c FILE... | cumulusd owner put -`; a name with spaces needs quotes", len(args))
			}
			return cobra.ExactArgs(1)(cmd, args)
		},
		PreRunE: func(cmd *cobra.Command, args []string) error {
			if command.IsStdin(args[0]) {
				return command.ReserveStdin(cmd)
			}
			return nil
		},
		RunE: run(func(s session, args []string) (err error) {
			if options.Request, err = request.parse(s.Session); err != nil {
				return err
			}
			options.DryRun, options.Hooks = consent.DryRun, consentHooks(s, consent, s.Cmd.InOrStdin())
			if !command.IsStdin(args[0]) {
				_, err = s.owner.Put(s.Cmd.Context(), args[0], options)
				return err
			}
			if !consent.Yes && !consent.DryRun {
				terminal, openErr := os.Open(command.TerminalPath)
				if openErr != nil {
					return command.ErrUnconfirmed
				}
				defer func() { err = errors.Join(err, terminal.Close()) }()
				options.Hooks = consentHooks(s, consent, terminal)
			}
			if options.Name == "" {
				options.Name = "stdin"
			}
			_, err = s.owner.PutStream(s.Cmd.Context(), s.Cmd.InOrStdin(), options)
			return err
		}),
	}
	cmd.Flags().StringVar(&options.Name, "name", "", "name to list the file under (default: its own)")
	request.addFile(cmd)
	request.addTerms(cmd)
	consent.Add(cmd)
	return cmd
}

func renewCommand() *cobra.Command {
	var (
		request requestFlags
		consent command.ConsentFlags
		options owner.RenewOptions
	)
	cmd := &cobra.Command{
		Use:   "renew DEAL",
		Short: "Keep a stored file for longer, without uploading it again",
		Long: `Make a new deal over a deal's file, at today's prices and otherwise on the same terms unless flags
change them. It opens when the old deal should end, or at once if that has ended or lost its auditor.
If the server lets no renewal wait behind a deal that you can still end, the renewal takes over:
it opens at once, covers the old deal's remaining time too, and the old deal is then ended. The quote says so.`,
		Example: "  cumulusd owner renew 1 --duration 90d\n  cumulusd owner renew 1 --auditor cumulus1... --now",
		Args:    cobra.ExactArgs(1),
		RunE: runDeal(func(s session, id uint64, _ []string) (err error) {
			if options.Request, err = request.parse(s.Session); err != nil {
				return err
			}
			options.DryRun, options.Hooks = consent.DryRun, consentHooks(s, consent, s.Cmd.InOrStdin())
			_, err = s.owner.Renew(s.Cmd.Context(), id, options)
			return err
		}),
	}
	cmd.Flags().BoolVar(&options.Now, "now", false, "open the new deal at once, beside the old one")
	request.addTerms(cmd)
	consent.Add(cmd)
	return cmd
}

// consentHooks show the quote, read the user's consent from answers, and print the new deal.
func consentHooks(s session, f command.ConsentFlags, answers io.Reader) owner.Hooks {
	return owner.Hooks{
		Confirm: func(quote owner.Quote) error {
			warnIfEmpty(s, quote)
			value, text := describeQuote(quote)
			if f.DryRun {
				return s.Print(value, text)
			}
			s.Notef("%s", text)
			if f.Yes {
				return nil
			}
			return s.Ask("Make this deal?", answers)
		},
		Created: func(deal owner.Deal) error {
			return s.Print(newDealJSON(deal), fmt.Sprintf("Deal %d stores %s. Follow it with `cumulusd owner status %[1]d`.", deal.ID, dealName(deal)))
		},
	}
}
