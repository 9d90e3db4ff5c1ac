package ownercmd

import (
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

func offerMemberCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "offer-member DEAL FILE FOLDER",
		Short: "Write one more file of a set to a new folder, for a set by hand",
		Long: `Seal a file, tag it under the key of a set that 'owner offer --set' began, and write it to a new folder
with an offer at the server's price. It contacts no server and costs nothing. The server answers with
'cumulusd server receipt FOLDER', and 'cumulusd tx audit add-files' takes that receipt.`,
		Example: "  cumulusd owner offer-member 1 letter.txt parcel",
		Args:    cobra.ExactArgs(3),
		RunE: runDeal(func(s session, set uint64, args []string) error {
			offer, err := s.owner.OfferMember(s.Cmd.Context(), set, args[0], args[1])
			if err != nil {
				return err
			}
			out := struct {
				DealID uint64 `json:"deal_id,string"`
				FileID string `json:"file_id"`
				Chunks uint64 `json:"chunks,string"`
				Fee    string `json:"fee"`
				Bond   string `json:"bond"`
			}{set, hex.EncodeToString(offer.File.ID), offer.File.Chunks, offer.Fee.String(), offer.Bond.String()}
			return s.Print(out, command.Table([][]string{
				{"File id", out.FileID}, {"Chunks", fmt.Sprint(out.Chunks)}, {"Fee", out.Fee + " a period"}, {"Server's bond", out.Bond},
			}))
		}),
	}
}

func getMemberCommand() *cobra.Command {
	var options owner.GetOptions
	cmd := &cobra.Command{
		Use:     "get-member DEAL FILE_ID OUT",
		Short:   "Fetch and verify a file of a set that was made by hand",
		Long:    "Fetch a file that 'owner offer-member' added to a set into the file OUT, as 'owner get' does. The server's daemon must be running.",
		Example: "  cumulusd owner get-member 1 FILE_ID letter.txt",
		Args:    cobra.ExactArgs(3),
		RunE: runDeal(func(s session, set uint64, args []string) error {
			id, err := human.FileID(args[0])
			if err != nil {
				return err
			}
			out := args[1]
			if out == command.Stdio {
				return errors.New("a member cannot be written to standard output: name a file")
			}
			fetched, err := s.owner.GetMember(s.Cmd.Context(), set, id, out, options)
			if err != nil {
				return err
			}
			return s.Print(newFetchedJSON(set, out, fetched), describeFetched(fetched, human.Escape(out)))
		}),
	}
	cmd.Flags().BoolVarP(&options.Force, "force", "f", false, "replace OUT if it exists")
	return cmd
}
