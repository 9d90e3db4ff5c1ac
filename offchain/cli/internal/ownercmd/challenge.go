package ownercmd

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

func challengeCommand() *cobra.Command {
	var options owner.ChallengeOptions
	cmd := &cobra.Command{
		Use:   "challenge DEAL",
		Short: "Make the server prove now that it holds a file",
		Long: `Ask the server for the proof of the latest round and verify it, then challenge that round on chain
and wait for the outcome. A server that fails on chain loses its bond, and the deal ends.
The exit status is 0 only if the server passed.`,
		Example: "  cumulusd owner challenge 1\n  cumulusd owner challenge 1 --off-chain",
		Args:    cobra.ExactArgs(1),
		RunE: runDeal(func(s session, id uint64, _ []string) error {
			verdict, err := s.owner.Challenge(s.Cmd.Context(), id, options)
			if err != nil {
				return err
			}
			if err := s.Print(describeVerdict(verdict)); err != nil {
				return err
			}
			if !verdict.Passed() {
				return fmt.Errorf("the server of deal %d failed the check", id)
			}
			return nil
		}),
	}
	cmd.Flags().BoolVar(&options.OffChain, "off-chain", false, "only ask the server, which is free and penalizes nobody")
	cmd.Flags().BoolP("yes", "y", false, "accepted for scripts; the command asks nothing")
	return cmd
}

func describeVerdict(v owner.Verdict) (value any, text string) {
	out := struct {
		DealID   uint64   `json:"deal_id,string"`
		Period   uint32   `json:"period"`
		Round    uint32   `json:"round"`
		Passed   bool     `json:"passed"`
		OffChain string   `json:"off_chain"`
		Reason   string   `json:"off_chain_error,omitempty"`
		OnChain  string   `json:"on_chain"`
		Deal     dealJSON `json:"deal"`
	}{v.Deal.ID, v.Period, v.Round, v.Passed(), "passed", "", "skipped", newDealJSON(v.Deal)}

	offChain, onChain := "passed: the server's proof verifies", "skipped"
	if v.Direct != nil {
		out.OffChain, out.Reason, offChain = "failed", v.Direct.Error(), "failed: "+human.Escape(v.Direct.Error())
	}
	switch {
	case v.Ruling != nil:
		out.OnChain, onChain = "failed", "failed: "+describeRuling(*v.Ruling, v.Deal.Denom)
	case v.Judged:
		out.OnChain, onChain = "passed", "passed: the server answered with a valid proof"
	}
	return out, command.Table([][]string{
		{"Checked", fmt.Sprintf("deal %d, period %d, round %d", v.Deal.ID, v.Period, v.Round)},
		{"Off chain", offChain},
		{"On chain", onChain},
		{"Status", dealStatus(v.Deal)},
	})
}
