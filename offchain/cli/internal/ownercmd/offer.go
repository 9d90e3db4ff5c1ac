package ownercmd

import (
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/offchain/owner"
)

func offerCommand() *cobra.Command {
	var (
		request requestFlags
		options owner.PutOptions
		set     bool
	)
	cmd := &cobra.Command{
		Use:   "offer FILE FOLDER",
		Short: "Write an offer and a file's sealed chunks to a new folder, for a deal by hand",
		Long: `Do what put does before it uploads, and write the result to a new folder. It contacts no server
and costs nothing. The server answers with 'cumulusd server receipt FOLDER'.`,
		Example: "  cumulusd owner offer photo.jpg parcel --rounds 3 --window 600",
		Args:    cobra.ExactArgs(2),
		RunE: run(func(s session, args []string) (err error) {
			if options.Request, err = request.parse(s.Session); err != nil {
				return err
			}
			offer := s.owner.Offer
			if set {
				offer = s.owner.OfferSet
			}
			quote, err := offer(s.Cmd.Context(), args[0], args[1], options)
			if err != nil {
				return err
			}
			warnIfEmpty(s, quote)
			return s.Print(describeQuote(quote))
		}),
	}
	cmd.Flags().StringVar(&options.Name, "name", "", "name to list the file under (default: its own)")
	cmd.Flags().BoolVar(&set, "set", false, "offer a set, to which 'owner offer-member' can add files")
	request.addFile(cmd)
	request.addTerms(cmd)
	return cmd
}
