package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

var errUnconfirmed = errors.New("nobody can be asked to confirm the price: pass --yes to accept it, or --dry-run to see it")

// consentFlags say whether and how a price is confirmed.
type consentFlags struct{ yes, dryRun bool }

func (f *consentFlags) add(cmd *cobra.Command) {
	cmd.Flags().BoolVarP(&f.yes, "yes", "y", false, "accept the price without asking")
	cmd.Flags().BoolVar(&f.dryRun, "dry-run", false, "only show the quote")
}

// hooks show the quote, read the user's consent from answers, and print the new deal.
func (f *consentFlags) hooks(s ownerSession, answers io.Reader) owner.Hooks {
	return owner.Hooks{
		Confirm: func(quote owner.Quote) error {
			value, text := describeQuote(quote)
			if f.dryRun {
				return s.print(value, text)
			}
			s.notef("%s", text)
			if f.yes {
				return nil
			}
			return askConsent(s.session, answers)
		},
		Created: func(deal owner.Deal) error {
			return s.print(newDealJSON(deal), fmt.Sprintf("Deal %d stores %s. Follow it with `cumulusd owner status %[1]d`.", deal.ID, dealName(deal)))
		},
	}
}

func askConsent(s session, answers io.Reader) error {
	s.cmd.PrintErr("Make this deal? [y/N] ")
	line, err := bufio.NewReader(io.LimitReader(answers, 1024)).ReadString('\n')
	if err != nil || !isTerminal(answers) {
		s.cmd.PrintErrln()
	}
	switch answer := human.Compact(line); {
	case answer == "y" || answer == "yes":
		return nil
	case err != nil && answer == "":
		return errUnconfirmed
	}
	return errors.New("cancelled: nothing was sent or paid")
}
