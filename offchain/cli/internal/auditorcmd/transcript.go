package auditorcmd

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/auditor"
)

func transcriptCommand() *cobra.Command {
	return command.Subgroup("transcript", "Export and verify the signed record of a deal's rounds",
		"  cumulusd auditor transcript export 1 > deal-1.json\n  cumulusd auditor transcript verify deal-1.json",
		transcriptExportCommand(), transcriptVerifyCommand())
}

func transcriptExportCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "export DEAL",
		Short:   "Print a deal's signed queries and proofs as JSON",
		Long:    "Print a deal's signed queries and proofs as JSON. It needs no node, and works while the auditor runs.",
		Example: "  cumulusd auditor transcript export 1 > deal-1.json",
		Args:    cobra.ExactArgs(1),
		RunE: command.Run(auditor.Role, func(s command.Session, args []string) error {
			id, err := human.DealID(args[0])
			if err != nil {
				return err
			}
			count, err := auditor.OpenTranscript(s.Home, s.ChainID).Export(s.Cmd.OutOrStdout(), id)
			if errors.Is(err, fs.ErrNotExist) {
				return fmt.Errorf("no auditor has run in %s: pass its --home", s.Home)
			}
			if err != nil {
				return err
			}
			s.Notef("Exported %d proofs of deal %d.", count, id)
			return nil
		}),
	}
}

func transcriptVerifyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "verify FILE",
		Short: "Check an exported transcript against the chain",
		Long: `Check every signature, seed and proof of a transcript against the chain, and
count the rounds that it lacks. Anyone can run it, during the deal or after; it
needs no key. FILE may be - for standard input. It exits non-zero if an entry is
not authentic or a proof fails.`,
		Example: "  cumulusd auditor transcript verify deal-1.json",
		Args:    cobra.ExactArgs(1),
		RunE: command.Run(auditor.Role, func(s command.Session, args []string) error {
			if args[0] == "-" {
				return verifyTranscript(s, s.Cmd.InOrStdin())
			}
			file, err := os.Open(args[0])
			if err != nil {
				return err
			}
			return errors.Join(verifyTranscript(s, file), file.Close())
		}),
	}
}

func verifyTranscript(s command.Session, export io.Reader) error {
	client, err := s.Connect()
	if err != nil {
		return err
	}
	defer client.Close()
	report, err := auditor.Verify(s.Cmd.Context(), client, export)
	if err != nil {
		return errors.New(human.Escape(err.Error()))
	}
	lines := []string{
		fmt.Sprintf("The transcript of deal %d is authentic.", report.DealID),
		"Server:  " + report.Server,
		"Auditor: " + report.Auditor,
		fmt.Sprintf("Proofs:  %d valid, %d invalid", report.Valid, report.Invalid),
		fmt.Sprintf("Rounds:  %d due, %d of them not in the transcript", report.Due, report.Missing),
	}
	if report.Pruned > 0 {
		lines = append(lines, fmt.Sprintf("Pruned:  %d more that both parties signed, in periods whose seeds the chain no longer keeps", report.Pruned))
	}
	for _, failed := range report.Failed {
		lines = append(lines, fmt.Sprintf("Invalid: period %d, round %d", failed.Period, failed.Round))
	}
	if err := s.Print(report, strings.Join(lines, "\n")); err != nil {
		return err
	}
	if report.Invalid > 0 {
		return fmt.Errorf("%w (%d in all)", auditor.ErrInvalidProof, report.Invalid)
	}
	return nil
}
