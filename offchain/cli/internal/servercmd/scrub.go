package servercmd

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/server"
)

// scrubResult is the JSON of `server scrub`.
type scrubResult struct {
	Files         int    `json:"files"`
	Chunks        uint64 `json:"chunks,string"`
	Bytes         uint64 `json:"bytes,string"`
	DamagedChunks uint64 `json:"damaged_chunks,string"`
	// Problems are the files that are damaged or could not be checked.
	Problems []scrubProblem `json:"problems"`
}

type scrubProblem struct {
	FileID        string   `json:"file_id"`
	Owner         string   `json:"owner"`
	DealIDs       []string `json:"deal_ids"`
	Chunks        uint64   `json:"chunks,string"`
	DamagedChunks uint64   `json:"damaged_chunks,string"`
	// Indices are the first thousand damaged chunks.
	Indices []uint64 `json:"indices"`
	Error   string   `json:"error,omitempty"`
	InSet   bool     `json:"in_set,omitempty"`
}

func scrubCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "scrub [DEAL...]",
		Short: "Find damaged chunks before an auditor does",
		Long: `Read every stored chunk, or those of the running deals named, and compare it with the hash
that it had when it was uploaded. It changes nothing, needs no node, and can run beside the daemon.
It exits with 1 if anything is damaged or cannot be read. The owner mends a file with
'cumulusd owner repair DEAL'.`,
		Example: "  cumulusd server scrub\n  cumulusd server scrub 7 --output json",
		RunE:    command.Run(server.Role, scrubServer),
	}
	addStoreFlag(cmd)
	return cmd
}

func scrubServer(s command.Session, args []string) (err error) {
	deals := make([]uint64, len(args))
	for i, arg := range args {
		if deals[i], err = human.DealID(arg); err != nil {
			return err
		}
	}
	config, err := serverConfig(s)
	if err != nil {
		return err
	}
	holdings, err := server.OpenHoldings(s.Cmd.Context(), s.Home, config.Store)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, holdings.Close()) }()

	result := scrubResult{Problems: []scrubProblem{}}
	scrubErr := holdings.Scrub(s.Cmd.Context(), deals, result.add)
	if scrubErr != nil && result.Files == 0 {
		return scrubErr
	}
	if err := errors.Join(s.Print(result, result.text()), scrubErr); err != nil {
		return err
	}
	if len(result.Problems) > 0 {
		return fmt.Errorf("%d of %d files are damaged or unreadable", len(result.Problems), result.Files)
	}
	return nil
}

func (r *scrubResult) add(report server.Report) {
	r.Files++
	r.Chunks += report.Chunks
	r.Bytes += report.Bytes
	r.DamagedChunks += report.Damaged
	if report.Damaged == 0 && report.Err == nil {
		return
	}
	problem := scrubProblem{
		FileID: hex.EncodeToString(report.File[:]), Owner: report.Owner, DealIDs: []string{},
		Chunks: report.Chunks, DamagedChunks: report.Damaged, Indices: append([]uint64{}, report.First...), InSet: report.InSet,
	}
	for _, id := range report.Deals {
		problem.DealIDs = append(problem.DealIDs, strconv.FormatUint(id, 10))
	}
	if report.Err != nil {
		problem.Error = report.Err.Error()
	}
	r.Problems = append(r.Problems, problem)
}

func (r *scrubResult) text() string {
	var out strings.Builder
	for _, p := range r.Problems {
		name := "File " + p.FileID
		if len(p.DealIDs) > 0 {
			name = fmt.Sprintf("Deal %s (file %s)", strings.Join(p.DealIDs, ", "), p.FileID)
		}
		switch {
		case p.Error != "":
			fmt.Fprintf(&out, "%s could not be checked: %s\n", name, human.Escape(p.Error))
		case p.InSet:
			fmt.Fprintf(&out, "%s: %d of %d chunks are damaged. Restore them, or its owner, %s, can repair them once the daemon has found them too.\n",
				name, p.DamagedChunks, p.Chunks, human.Escape(p.Owner))
		default:
			fmt.Fprintf(&out, "%s: %d of %d chunks are damaged. Its owner, %s, can mend it with `cumulusd owner repair`.\n",
				name, p.DamagedChunks, p.Chunks, human.Escape(p.Owner))
		}
	}
	fmt.Fprintf(&out, "Files: %d. Chunks: %d (%s). Damaged: %d.", r.Files, r.Chunks, humanize.IBytes(r.Bytes), r.DamagedChunks)
	return out.String()
}
