package cli

import (
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cosmos/cosmos-sdk/client/flags"
	sdk "github.com/cosmos/cosmos-sdk/types"
	consensustypes "github.com/cosmos/cosmos-sdk/x/consensus/types"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func addFilesCommand() *cobra.Command {
	return txCommand(&cobra.Command{
		Use:   "add-files RECEIPT_FILE...",
		Short: "Add files to a set, as its owner",
		Long: `Add files to a set, as its owner. Each needs the server's receipt for it, which names the set.
Their fees for all later periods go into escrow, and they are audited from the next period on.`,
		Example: example("tx audit add-files first.json second.json --from owner"),
		Args:    cobra.MinimumNArgs(1),
	}, func(s sender, paths []string) (sdk.Msg, error) {
		msg := &types.MsgAddFiles{Owner: s.address(), Receipts: make([]types.MemberReceipt, len(paths))}
		for i, path := range paths {
			receipt := &msg.Receipts[i]
			if err := textfile.ReadProto(path, "a member's receipt", receipt); err != nil {
				return nil, err
			}
			switch id := receipt.Offer.DealID; {
			case id == 0 || len(receipt.Signature) == 0:
				return nil, fmt.Errorf("%q is not a member's receipt: it lacks a deal or the server's signature", path)
			case i > 0 && id != msg.DealID:
				return nil, fmt.Errorf("%q is for deal %d, and %q for deal %d: add files to one set at a time", paths[0], msg.DealID, path, id)
			default:
				msg.DealID = id
			}
		}
		return msg, nil
	})
}

func dropFilesCommand() *cobra.Command {
	return txCommand(&cobra.Command{
		Use:   "drop-files DEAL FILE_ID...",
		Short: "Drop files from a set, as its owner",
		Long: `Drop files from a set, as its owner. They stay through the period after the running one, and their
later fees come back at once. From a set that has ended they leave at once.
This cannot be undone: the chain forgets the files, and the server then deletes them.`,
		Example: example("tx audit drop-files 1 FILE_ID --from owner"),
		Args:    cobra.MinimumNArgs(2),
	}, func(s sender, args []string) (sdk.Msg, error) {
		id, err := human.DealID(args[0])
		if err != nil {
			return nil, err
		}
		msg := &types.MsgDropFiles{Owner: s.address(), DealID: id}
		for _, text := range human.List(strings.Join(args[1:], " ")) {
			file, err := human.FileID(text)
			if err != nil {
				return nil, err
			}
			msg.FileIDs = append(msg.FileIDs, file[:])
		}
		return msg, nil
	})
}

func demandCommand() *cobra.Command {
	return txCommand(&cobra.Command{
		Use:   "demand DEAL FILE_ID CHUNK...",
		Short: "Make the server of a set publish chunks of a file, as the owner",
		Long: `Make the server of a set publish chunks of a file on chain within the deal's window, or lose its bonds.
A CHUNK is an index from 0, or a range such as 0-3. Each costs the set's price of a demand, and the gas
of its answer. A published chunk is public for ever.`,
		Example: example("tx audit demand 1 FILE_ID 0-3 7 --from owner"),
		Args:    cobra.MinimumNArgs(3),
	}, func(s sender, args []string) (sdk.Msg, error) {
		id, err := human.DealID(args[0])
		if err != nil {
			return nil, err
		}
		file, err := human.FileID(args[1])
		if err != nil {
			return nil, err
		}
		chunks, err := human.Chunks(strings.Join(args[2:], " "), types.MaxDemands)
		if err != nil {
			return nil, err
		}
		msg := &types.MsgDemand{Owner: s.address(), DealID: id, FileID: file[:], Chunks: chunks}
		return msg, s.checkDemandFits(msg)
	})
}

// checkDemandFits refuses a demand whose estimated gas would exceed a block's. A
// whole quota of the largest chunks does, since a demand pays for each answer.
func (s sender) checkDemandFits(msg *types.MsgDemand) error {
	if s.Offline || s.cmd.Flags().Changed(flags.FlagGas) && s.flag(flags.FlagGas) != flags.GasFlagAuto {
		return nil
	}
	reply, err := types.NewQueryClient(s.Context).Deal(s.cmd.Context(), &types.QueryDealRequest{Id: msg.DealID})
	if err != nil {
		return err
	}
	if len(msg.Chunks) > int(reply.Deal.DemandsLeft()) {
		return nil // The chain's own refusal says more.
	}
	consensus, err := consensustypes.NewQueryClient(s.Context).Params(s.cmd.Context(), &consensustypes.QueryParamsRequest{})
	if err != nil {
		return err
	}
	adjustment, err := s.cmd.Flags().GetFloat64(flags.FlagGasAdjustment)
	if err != nil {
		return err
	}
	blockGas, blockBytes := consensus.GetParams().GetBlock().GetMaxGas(), consensus.GetParams().GetBlock().GetMaxBytes()
	each := types.GasOf(reply.Deal.Terms, reply.Deal.File).Demand(blockGas, blockBytes)
	// The rest of the transaction takes less gas than one answer.
	if most := max(1, math.Floor(float64(blockGas)/adjustment/float64(each))-1); blockGas > 0 && float64(len(msg.Chunks)) > most {
		return fmt.Errorf("a block has the gas for a demand of %.0f of this set's chunks, not %d: demand the rest in another transaction", most, len(msg.Chunks))
	}
	return nil
}

func handOverCommand() *cobra.Command {
	return txCommand(&cobra.Command{
		Use:   "hand-over CHUNK_FILE",
		Short: "Publish a demanded chunk, as the server",
		Long: `Publish a demanded chunk and earn its price, as the server. 'server chunk' writes the file.
A chunk that is wrong is rejected, and costs no bond while there is time to send the right one.`,
		Example: example("tx audit hand-over chunk.json --from server"),
		Args:    cobra.ExactArgs(1),
	}, func(s sender, args []string) (sdk.Msg, error) {
		var msg types.MsgHandOver
		if err := textfile.ReadProto(args[0], "a chunk with its path", &msg); err != nil {
			return nil, err
		}
		if len(msg.Data) == 0 {
			return nil, fmt.Errorf("%q holds no chunk", args[0])
		}
		msg.Server = s.address()
		return &msg, nil
	})
}
