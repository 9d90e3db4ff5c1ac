package cli

import (
	"context"
	"fmt"

	"github.com/cosmos/cosmos-sdk/codec"
	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// printFile writes a receipt, query or proof to standard output. It is JSON
// whatever the output format, since it is meant for another command.
func (s session) printFile(message proto.Message) error {
	text, err := codec.ProtoMarshalJSON(message, nil)
	if err == nil {
		_, err = fmt.Fprintf(s.cmd.OutOrStdout(), "%s\n", text)
	}
	return err
}

// roundFlags pick a round, together with the arguments DEAL [ROUND].
type roundFlags struct {
	period uint32
	wait   bool
}

func (f *roundFlags) add(cmd *cobra.Command) {
	cmd.Flags().Var(countValue{&f.period}, "period", "period of the round (default: the latest)")
	cmd.Flags().BoolVar(&f.wait, "wait", false, "wait until the round is due")
}

// parse returns a round without its seed, and with 0 for what was left out.
func (f *roundFlags) parse(args []string) (round types.Round, err error) {
	round.Period = f.period
	if round.DealID, err = human.DealID(args[0]); err == nil && len(args) > 1 {
		round.Number, err = human.Round(args[1])
	}
	return round, err
}

// await waits, if asked to, for a round of the running period.
func (f *roundFlags) await(ctx context.Context, client *chain.Client, deal types.Deal, round types.Round) error {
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
