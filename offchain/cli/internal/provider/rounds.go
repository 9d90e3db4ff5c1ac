package provider

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// RoundFlags pick a round, together with the arguments DEAL [ROUND].
type RoundFlags struct {
	period uint32
	wait   bool
}

// Add defines the flags.
func (f *RoundFlags) Add(cmd *cobra.Command) {
	cmd.Flags().Var(command.CountValue{Count: &f.period}, "period", "period of the round (default: the latest)")
	cmd.Flags().BoolVar(&f.wait, "wait", false, "wait until the round is due")
}

// Parse returns a round without its seed, and with 0 for what was left out.
func (f *RoundFlags) Parse(args []string) (round types.Round, err error) {
	round.Period = f.period
	if round.DealID, err = human.DealID(args[0]); err == nil && len(args) > 1 {
		round.Number, err = human.Round(args[1])
	}
	return round, err
}

// Await waits, if asked to, for a round of the running period.
func (f *RoundFlags) Await(ctx context.Context, client *chain.Client, deal types.Deal, round types.Round) error {
	running := deal.Status == types.StatusActive && (round.Period == 0 || round.Period == deal.Period)
	if !f.wait || !running || round.Number > deal.Terms.Rounds {
		return nil
	}
	height := deal.LastRoundHeight()
	if round.Number != 0 {
		height = deal.RoundHeight(round.Number)
	}
	_, err := client.WaitHeight(ctx, height)
	return err
}
