package auditorcmd

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/provider"
	"github.com/cumulusnet/cumulus/offchain/internal/auditor"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const rosterFlag = "roster"

// queryFlags are the flags of `auditor query`.
type queryFlags struct {
	provider.RoundFlags
	seed  string
	force bool
}

func queryCommand() *cobra.Command {
	var f queryFlags
	cmd := &cobra.Command{
		Use:   "query DEAL [ROUND]",
		Short: "Sign the query of a due round and print it, for a deal by hand",
		Long: `Sign the query of a due round with the channel key, and print it as JSON. ROUND is by default the
last of the period. The server answers with 'cumulusd server prove FILE'.

A machine without a node can sign with --period, --seed and --force, given the seed from
'cumulusd query audit round'. A query with the wrong seed costs the auditor its bond.`,
		Example: "  cumulusd auditor query 1 3 --wait > query.json",
		Args:    cobra.RangeArgs(1, 2),
		RunE:    command.Run(auditor.Role, f.signQuery),
	}
	f.Add(cmd)
	cmd.Flags().StringVar(&f.seed, "seed", "", "the round's seed in base64 (default: read from the chain)")
	cmd.Flags().BoolVar(&f.force, "force", false, "sign --seed without comparing it with the chain's")
	return cmd
}

func (f *queryFlags) signQuery(s command.Session, args []string) error {
	round, err := f.Parse(args)
	if err != nil {
		return err
	}
	if s.Cmd.Flags().Changed("seed") {
		if round.Seed, err = base64.StdEncoding.DecodeString(strings.TrimSpace(f.seed)); err != nil || len(round.Seed) != len(por.Seed{}) {
			return errors.New("--seed is not 32 bytes in base64")
		}
	}
	key, err := daemon.LoadChannelKey(s.Home, s.Role)
	if err != nil {
		return err
	}
	switch {
	case !f.force || round.Seed == nil:
		round, err = f.confirm(s, key, round)
	case round.Period == 0 || round.Number == 0:
		err = errors.New("without the chain, a query needs its ROUND and --period")
	}
	if err != nil {
		return err
	}
	query, err := types.SignQuery(key, s.ChainID, round)
	if err != nil {
		return err
	}
	return s.PrintFile(&query)
}

// confirm returns the chain's own version of a round.
func (f *queryFlags) confirm(s command.Session, key daemon.ChannelKey, asked types.Round) (types.Round, error) {
	ctx := s.Cmd.Context()
	client, err := s.Connect()
	if err != nil {
		return asked, err
	}
	defer client.Close()
	state, err := client.Deal(ctx, asked.DealID)
	if err != nil {
		return asked, err
	}
	if err := f.Await(ctx, client, state.Deal, asked); err != nil {
		return asked, err
	}
	round, _, err := client.RoundOf(ctx, asked.DealID, asked.Period, asked.Number)
	switch {
	case err != nil:
	case !bytes.Equal(key.Public(), state.Deal.AuditorKey):
		err = fmt.Errorf("deal %d was not opened with this home's channel key", asked.DealID)
	case asked.Seed != nil && !bytes.Equal(asked.Seed, round.Seed):
		err = errors.New("not signed: --seed is not the chain's, so the query would cost the auditor its bond; --force signs it anyway")
	}
	return round, err
}

func verifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify PROOF_FILE",
		Short: "Check a proof file against the chain",
		Long: `Check a proof's signature, seed and pairing equation as the chain would. Anyone can run it, during
the deal or after; it needs no key. It exits non-zero unless the proof is valid.

The chain lists the members that a set's period samples only while that period runs. To check its
proofs later, save the list with 'cumulusd query audit roster DEAL --output json', and give --roster.`,
		Example: "  cumulusd auditor verify proof.json",
		Args:    cobra.ExactArgs(1),
		RunE:    command.Run(auditor.Role, verifyProof),
	}
	cmd.Flags().String(rosterFlag, "", "file with the members that the proof's period sampled, for a set")
	return cmd
}

func verifyProof(s command.Session, args []string) error {
	var answer types.SignedProof
	if err := textfile.ReadProto(args[0], "a proof", &answer); err != nil {
		return err
	}
	if len(answer.Proof) == 0 {
		return fmt.Errorf("%q holds no proof; is it a query file?", args[0])
	}
	var roster types.QueryRosterResponse
	if flag := s.Cmd.Flag(rosterFlag); flag.Changed {
		if err := textfile.ReadProto(flag.Value.String(), "a roster", &roster); err != nil {
			return err
		}
	}
	client, err := s.Connect()
	if err != nil {
		return err
	}
	defer client.Close()
	round := answer.Round
	checker, err := auditor.NewChecker(s.Cmd.Context(), client, round.DealID)
	if err != nil {
		return err
	}
	if err := checker.CheckProof(s.Cmd.Context(), answer, roster.Sampled); errors.Is(err, auditor.ErrNeedsMembers) {
		return fmt.Errorf("%w: give that period's list with --roster, or verify the auditor's transcript, which holds it", err)
	} else if err != nil {
		return err
	}
	return s.Print(struct {
		Valid  bool   `json:"valid"`
		DealID uint64 `json:"deal_id,string"`
		Period uint32 `json:"period"`
		Round  uint32 `json:"round"`
		Bytes  int    `json:"proof_bytes"`
	}{true, round.DealID, round.Period, round.Number, len(answer.Proof)},
		fmt.Sprintf("Valid: %d bytes prove round %d of period %d of deal %d.", len(answer.Proof), round.Number, round.Period, round.DealID))
}
