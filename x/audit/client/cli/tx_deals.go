package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	flagPeriod   = "period"
	flagEvidence = "evidence"
)

func createDealCommand() *cobra.Command {
	return txCommand(&cobra.Command{
		Use:     "create-deal RECEIPT_FILE",
		Short:   "Submit a server's receipt and put the fees of all periods in escrow",
		Example: example("tx audit create-deal receipt.json --from owner"),
		Args:    cobra.ExactArgs(1),
	}, func(s sender, args []string) (sdk.Msg, error) {
		msg := &types.MsgCreateDeal{Owner: s.address()}
		if err := textfile.ReadProto(args[0], "a receipt", &msg.Receipt); err != nil {
			return nil, err
		}
		return msg, msg.Receipt.Offer.Validate()
	})
}

func openChannelCommand() *cobra.Command {
	return txCommand(&cobra.Command{
		Use:     "open-channel DEAL",
		Short:   "Accept a deal as its auditor, which locks both bonds",
		Example: example("tx audit open-channel 1 --from auditor"),
		Args:    cobra.ExactArgs(1),
	}, func(s sender, args []string) (sdk.Msg, error) {
		id, err := human.DealID(args[0])
		return &types.MsgOpenChannel{Auditor: s.address(), DealID: id}, err
	})
}

func closeChannelCommand() *cobra.Command {
	return txCommand(risky(&cobra.Command{
		Use:     "close-channel PROOF_FILE",
		Short:   "Settle a period with the proof of its last round",
		Long:    "Settle a period with the proof of its last round. A proof that fails costs the auditor its bond.",
		Example: example("tx audit close-channel proof.json --from auditor"),
		Args:    cobra.ExactArgs(1),
	}), func(s sender, args []string) (sdk.Msg, error) {
		answer, err := readProof(args[0])
		return &types.MsgCloseChannel{Auditor: s.address(), DealID: answer.Round.DealID, Period: answer.Round.Period, Proof: answer.Proof}, err
	})
}

func challengeCommand() *cobra.Command {
	cmd := txCommand(risky(&cobra.Command{
		Use:   "challenge DEAL [ROUND]",
		Short: "Ask for a due round's proof on chain, as the auditor or the owner",
		Long: `Ask for a due round's proof on chain, as the auditor or the owner. ROUND is by
default the round of the evidence, or else the latest that is due.
Evidence that verifies costs the auditor its bond.`,
		Example: example("tx audit challenge 1 --from owner", "tx audit challenge 1 24 --evidence proof.json --from auditor"),
		Args:    cobra.RangeArgs(1, 2),
	}), buildChallenge)
	cmd.Flags().Uint32(flagPeriod, 0, "period of the round (default: that of the evidence, or else the running one)")
	cmd.Flags().String(flagEvidence, "", "proof file, signed by the server, that the auditor objects to")
	return cmd
}

func buildChallenge(s sender, args []string) (sdk.Msg, error) {
	id, err := human.DealID(args[0])
	if err != nil {
		return nil, err
	}
	msg := &types.MsgChallenge{Challenger: s.address(), DealID: id}
	if path := s.flag(flagEvidence); path != "" {
		evidence, err := readProof(path)
		if err != nil {
			return nil, err
		}
		msg.Evidence, msg.Period, msg.Round = &evidence, evidence.Round.Period, evidence.Round.Number
	}
	if len(args) > 1 {
		if msg.Round, err = human.Round(args[1]); err != nil {
			return nil, err
		}
	}
	if s.cmd.Flags().Changed(flagPeriod) {
		if msg.Period, err = s.cmd.Flags().GetUint32(flagPeriod); err != nil {
			return nil, err
		}
	}
	if msg.Period != 0 && msg.Round != 0 {
		return msg, nil
	}

	if s.Offline {
		return nil, errors.New("offline, a challenge needs its ROUND and --period")
	}
	reply, err := types.NewQueryClient(s.Context).Deal(s.cmd.Context(), &types.QueryDealRequest{Id: id})
	if err != nil {
		return nil, err
	}
	if msg.Period == 0 {
		msg.Period = reply.Deal.Period
	}
	if msg.Round == 0 {
		msg.Round = max(reply.Deal.DueRounds(reply.Height), 1)
	}
	return msg, nil
}

func respondCommand() *cobra.Command {
	return txCommand(risky(&cobra.Command{
		Use:     "respond PROOF_FILE",
		Short:   "Answer a challenge, as the server",
		Long:    "Answer a challenge, as the server. A proof that fails costs the server its bond.",
		Example: example("tx audit respond proof.json --from server"),
		Args:    cobra.ExactArgs(1),
	}), func(s sender, args []string) (sdk.Msg, error) {
		answer, err := readProof(args[0])
		round := answer.Round
		return &types.MsgRespond{Server: s.address(), DealID: round.DealID, Period: round.Period, Round: round.Number, Proof: answer.Proof}, err
	})
}

func complainCommand() *cobra.Command {
	return txCommand(risky(&cobra.Command{
		Use:     "complain QUERY_FILE",
		Short:   "Show a query that the auditor signed with the wrong seed, as the server",
		Long:    "Show a query that the auditor signed with the wrong seed. A query that is right costs the server its bond.",
		Example: example("tx audit complain query.json --from server"),
		Args:    cobra.ExactArgs(1),
	}), func(s sender, args []string) (sdk.Msg, error) {
		msg := &types.MsgComplain{Server: s.address()}
		return msg, textfile.ReadProto(args[0], "a query", &msg.Query)
	})
}

func endDealCommand() *cobra.Command {
	return txCommand(&cobra.Command{
		Use:   "end-deal DEAL",
		Short: "End a deal early, as its owner",
		Long: `End a deal early, as its owner. It runs on for as many periods after the running one
as the notice of its terms says, and the fees of the later ones come back at once.
This cannot be undone. A deal whose notice is 0 cannot be ended.`,
		Example: example("tx audit end-deal 1 --from owner"),
		Args:    cobra.ExactArgs(1),
	}, func(s sender, args []string) (sdk.Msg, error) {
		id, err := human.DealID(args[0])
		return &types.MsgEndDeal{Owner: s.address(), DealID: id}, err
	})
}

func readProof(path string) (types.SignedProof, error) {
	var answer types.SignedProof
	err := textfile.ReadProto(path, "a proof", &answer)
	if err == nil && len(answer.Proof) == 0 {
		err = fmt.Errorf("%q holds no proof; is it a query file?", path)
	}
	return answer, err
}
