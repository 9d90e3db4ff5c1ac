package command

import (
	"bufio"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
)

// ErrUnconfirmed is the answer when there is nobody to ask.
var ErrUnconfirmed = errors.New("nobody can be asked to confirm the price: pass --yes to accept it, or --dry-run to see it")

// ConsentFlags say whether and how a price is confirmed.
type ConsentFlags struct{ Yes, DryRun bool }

// Add defines --yes and --dry-run.
func (f *ConsentFlags) Add(cmd *cobra.Command) {
	cmd.Flags().BoolVarP(&f.Yes, "yes", "y", false, "accept the price without asking")
	cmd.Flags().BoolVar(&f.DryRun, "dry-run", false, "only show the quote")
}

// AcceptYes defines --yes for a command that asks nothing, so that a script can always pass it.
func AcceptYes(cmd *cobra.Command) {
	cmd.Flags().BoolP("yes", "y", false, "has no effect, since this command asks nothing")
}

// Ask puts a question, and returns nil only if the answer is yes.
func (s Session) Ask(question string, answers io.Reader) error {
	s.Cmd.PrintErr(question + " [y/N] ")
	line, err := bufio.NewReader(io.LimitReader(answers, 1024)).ReadString('\n')
	if err != nil || !IsTerminal(answers) {
		s.Cmd.PrintErrln()
	}
	switch answer := human.Compact(line); {
	case answer == "y" || answer == "yes":
		return nil
	case err != nil && answer == "":
		return ErrUnconfirmed
	}
	return errors.New("cancelled: nothing was sent or paid")
}
