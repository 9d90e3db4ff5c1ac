package ownercmd

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

func endCommand() *cobra.Command {
	var yes, dryRun bool
	cmd := &cobra.Command{
		Use:   "end DEAL",
		Short: "End a deal early, and get the fees of its later periods back",
		Long: `Give a deal's notice. The deal runs on through the running period and as many more as its notice,
and the fees of the rest come back at once. This cannot be undone. The server deletes the file
after its grace period, unless you renew it.`,
		Example: "  cumulusd owner end 1\n  cumulusd owner end 1 --dry-run",
		Args:    cobra.ExactArgs(1),
		RunE: runDeal(func(s session, id uint64, _ []string) error {
			options := owner.EndOptions{DryRun: dryRun}
			if !yes {
				options.Confirm = func(ending owner.Ending) error {
					s.Notef("%s", describeEnding(id, ending, "would end", "would come"))
					err := s.Ask("End this deal?", s.Cmd.InOrStdin())
					if errors.Is(err, command.ErrUnconfirmed) {
						return errors.New("nobody can be asked to confirm: pass --yes to end the deal, or --dry-run to see what that would do")
					}
					return err
				}
			}
			ending, err := s.owner.End(s.Cmd.Context(), id, options)
			if err != nil {
				return err
			}
			text := describeEnding(id, ending, "ends", "came")
			if dryRun {
				text = describeEnding(id, ending, "would end", "would come")
			}
			return s.Print(struct {
				DealID      uint64 `json:"deal_id,string"`
				LastPeriod  uint32 `json:"last_period"`
				SecondsLeft int64  `json:"seconds_left"`
				Denom       string `json:"denom"`
				Refund      string `json:"refund"`
			}{id, ending.LastPeriod, int64(ending.Left.Seconds()), ending.Refund.Denom, ending.Refund.Amount.String()}, text)
		}),
	}
	cmd.Flags().BoolVarP(&yes, "yes", "y", false, "end the deal without asking")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "only show what would come back")
	return cmd
}

func describeEnding(id uint64, ending owner.Ending, ends, came string) string {
	return fmt.Sprintf("Deal %d %s with period %d, in about %s, and %s %s back.",
		id, ends, ending.LastPeriod, human.FormatDuration(ending.Left), ending.Refund, came)
}
