package servercmd

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/provider"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/parcel"
	"github.com/cumulusnet/cumulus/offchain/internal/server"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// session is one run of a command that does a server's work without its daemon.
type session struct {
	command.Session
	config   server.Config
	key      daemon.ChannelKey
	chain    *chain.Client
	holdings *server.Holdings
}

// withHoldings is for an action that needs the server's files, key and chain.
func withHoldings(s command.Session, action func(session) error) (err error) {
	ss := session{Session: s}
	if ss.config, err = serverConfig(s); err != nil {
		return err
	}
	if ss.key, err = daemon.LoadChannelKey(s.Home, s.Role); err != nil {
		return err
	}
	if ss.chain, err = s.Connect(ss.config.Chain.Nodes...); err != nil {
		return err
	}
	defer ss.chain.Close()
	if ss.holdings, err = server.OpenHoldings(s.Cmd.Context(), s.Home, ss.config.Store); err != nil {
		return err
	}
	return errors.Join(action(ss), ss.holdings.Close())
}

func receiptCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "receipt FOLDER",
		Short: "Check and store an owner's offer and print the receipt, for a deal by hand",
		Long: `Take the folder that 'cumulusd owner offer' or 'offer-member' wrote, as the daemon takes an upload:
apply the policy, check the keys and every tag, store the chunks, and print the signed receipt as JSON.
The daemon must not be running in this home.`,
		Example: "  cumulusd server receipt parcel > receipt.json",
		Args:    cobra.ExactArgs(1),
		RunE: command.Run(server.Role, func(s command.Session, args []string) error {
			if parcel.IsMember(args[0]) {
				return takeParcel(s, args[0], parcel.OpenMember, session.receiveMember)
			}
			return takeParcel(s, args[0], parcel.Open, session.receive)
		}),
	}
	addStoreFlag(cmd)
	return cmd
}

// takeParcel opens a parcel of either kind, and receives it while it has the home to itself.
func takeParcel[Parcel io.Closer](s command.Session, dir string, open func(string) (Parcel, error), receive func(session, Parcel) error) (err error) {
	upload, err := open(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, upload.Close()) }()
	unlock, err := daemon.Lock(s.Home)
	if err != nil {
		return err
	}
	return errors.Join(withHoldings(s, func(s session) error { return receive(s, upload) }), unlock())
}

// handler is what the daemon would answer an owner's calls with.
func (s session) handler() (*server.Server, error) {
	account, err := s.Account()
	if err != nil {
		return nil, err
	}
	sender, err := chain.NewSender(s.chain, account, s.config.Chain.GasPrice)
	if err != nil {
		return nil, err
	}
	return server.New(s.holdings, server.Options{Config: s.config, Address: account.Address(), Key: s.key, Chain: s.chain, Fees: sender}), nil
}

func (s session) receive(upload *parcel.Parcel) error {
	handler, err := s.handler()
	if err != nil {
		return err
	}
	ctx, offer := s.Cmd.Context(), upload.Offer
	held, err := handler.Begin(ctx, offer.Owner, offer, upload.ProvingKey)
	if err != nil {
		return err
	}
	id := por.FileID(offer.File.ID)
	if err := handler.Upload(ctx, offer.Owner, id, upload.Chunks(held.Next)); err != nil {
		return err
	}
	receipt, err := handler.Commit(ctx, offer.Owner, id, offer.File.Digest, offer.File.Manifest)
	if err != nil {
		return err
	}
	s.Notef("Stored %d chunks. The deal must be created and opened by height %d.", offer.File.Chunks, receipt.Offer.Expiry)
	return s.PrintFile(&receipt)
}

func proveCommand() *cobra.Command {
	var f provider.RoundFlags
	cmd := &cobra.Command{
		Use:   "prove QUERY_FILE | DEAL [ROUND]",
		Short: "Prove a due round and print the signed proof, for a deal by hand",
		Long: `Prove the round of an auditor's query file, or a round of a deal, and print the signed proof as JSON.
ROUND is by default that of the most urgent open challenge, or else the last of the period.
It prints no proof that would fail, and can run beside the daemon.`,
		Example: "  cumulusd server prove query.json > proof.json\n  cumulusd server prove 1 3 > proof.json",
		Args:    cobra.RangeArgs(1, 2),
		RunE: command.Run(server.Role, func(s command.Session, args []string) (err error) {
			var query types.SignedQuery
			if _, notDeal := human.DealID(args[0]); notDeal != nil && len(args) == 1 {
				err = textfile.ReadProto(args[0], "a query", &query)
			} else {
				query.Round, err = f.Parse(args)
			}
			if err != nil {
				return err
			}
			return withHoldings(s, func(s session) error { return s.prove(query, f) })
		}),
	}
	f.Add(cmd)
	addStoreFlag(cmd)
	return cmd
}

// prove answers a query. One from the command line has neither seed nor signature.
func (s session) prove(query types.SignedQuery, f provider.RoundFlags) error {
	ctx, asked := s.Cmd.Context(), query.Round
	state, err := s.chain.Deal(ctx, asked.DealID)
	if err != nil {
		return err
	}
	deal, fromFile := state.Deal, len(query.Signature) > 0 || len(asked.Seed) > 0
	if fromFile {
		if err := query.VerifySignature(s.ChainID, deal.AuditorKey); err != nil {
			return err
		}
	}
	if open := deal.OpenChallenges(); asked.Number == 0 && asked.Period == 0 && len(open) > 0 {
		asked.Period, asked.Number = deal.Period, open[0].Round
	}
	if err := f.Await(ctx, s.chain, deal, asked); err != nil {
		return err
	}
	round, earlierSeeds, err := s.chain.RoundOf(ctx, deal.ID, asked.Period, asked.Number)
	if err != nil {
		return err
	}
	if fromFile && !bytes.Equal(asked.Seed, round.Seed) {
		return fmt.Errorf("the auditor signed a seed that is not the chain's for round %d: show it with `cumulusd tx audit complain`", round.Number)
	}
	var sampled types.MemberList
	if deal.IsSet() {
		if sampled, err = s.chain.Sampled(ctx, deal.ID, round.Period); err != nil {
			return err
		}
	}
	proof, err := s.holdings.Answer(ctx, s.ChainID, deal, sampled, round, earlierSeeds)
	if err != nil {
		return err
	}
	answer, err := types.SignProof(s.key, s.ChainID, round, proof)
	if err != nil {
		return err
	}
	return s.PrintFile(&answer)
}
