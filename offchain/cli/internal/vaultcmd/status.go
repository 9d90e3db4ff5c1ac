package vaultcmd

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	sdkmath "cosmossdk.io/math"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// statusJSON is what `status` prints. Scripts rely on its names.
type statusJSON struct {
	Account      string        `json:"account"`
	Health       upkeep.Health `json:"health"`
	Height       int64         `json:"height"`
	Spread       string        `json:"spread"`
	Margin       int           `json:"margin"`
	PaidUntil    time.Time     `json:"paid_until,omitzero"`
	Balance      string        `json:"balance"`
	RenewalPrice string        `json:"renewal_price,omitempty"`
	Volumes      []volumeJSON  `json:"volumes"`
	Warnings     []string      `json:"warnings"`

	UnfinishedVolumes []unfinishedJSON `json:"unfinished_volumes,omitempty"`

	LostVolumes []string `json:"lost_volumes,omitempty"`
	// The rest needs the content key.
	LostFiles   []pathJSON `json:"lost_files,omitempty"`
	StagedBytes int64      `json:"staged_bytes,omitempty"`
}

type volumeJSON struct {
	ID        string        `json:"id"`
	Size      int64         `json:"size"`
	Spread    string        `json:"spread"`
	Health    upkeep.Health `json:"health"`
	Margin    int           `json:"margin"`
	PaidUntil time.Time     `json:"paid_until"`
	Shares    []shareJSON   `json:"shares"`
}

type shareJSON struct {
	DealID     uint64            `json:"deal_id,string"`
	Server     string            `json:"server"`
	State      upkeep.ShareState `json:"state"`
	Trouble    string            `json:"trouble,omitempty"`
	Next       upkeep.Step       `json:"next,omitempty"`
	WaitsUntil time.Time         `json:"waits_until,omitzero"`
}

type unfinishedJSON struct {
	ID           string `json:"id"`
	Size         int64  `json:"size"`
	Spread       string `json:"spread"`
	SharesPlaced int    `json:"shares_placed"`
	Completable  bool   `json:"completable"`
}

func newStatusJSON(account string, r upkeep.Report) statusJSON {
	second := func(t time.Time) time.Time { return t.UTC().Truncate(time.Second) }
	status := statusJSON{
		Account: account, Health: r.Health, Height: r.Height, Spread: r.Policy.Spread.String(), Margin: r.Margin, PaidUntil: second(r.PaidUntil),
		Balance: r.Balance.String(), Volumes: []volumeJSON{}, Warnings: warningTexts(r),
	}
	if r.Renewal.Deals > 0 {
		status.RenewalPrice = r.Renewal.Total().String()
	}
	for _, v := range r.Volumes {
		entry := volumeJSON{ID: v.ID.String(), Size: v.Size, Spread: v.Spread.String(), Health: v.Health, Margin: v.Margin, PaidUntil: second(v.PaidUntil)}
		for _, share := range v.Shares {
			entry.Shares = append(entry.Shares, shareJSON{DealID: share.Deal.ID, Server: share.Deal.Server, State: share.State, Next: share.Next, WaitsUntil: second(share.Until)})
			if share.Trouble != nil {
				entry.Shares[len(entry.Shares)-1].Trouble = share.Trouble.Error()
			}
		}
		if status.Volumes = append(status.Volumes, entry); v.Health == upkeep.Lost {
			status.LostVolumes = append(status.LostVolumes, entry.ID)
		}
	}
	for _, v := range r.Unfinished {
		status.UnfinishedVolumes = append(status.UnfinishedVolumes, unfinishedJSON{
			ID: v.ID.String(), Size: v.Size, Spread: v.Spread.String(), SharesPlaced: v.Placed, Completable: v.Completing,
		})
	}
	return status
}

func statusCommand() *cobra.Command {
	var patienceFlag string
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the vault's health, margin, paid-until and cost",
		Long: `Ask every server for some of each share that it keeps, and show the vault's health and what upkeep will do next.
The exit status is 0 only for "ok". A vault is "degraded" if all of it can be read but something is wrong with a share,
and "lost" if a volume cannot be read.`,
		Example: "  cumulusd vault status\n  cumulusd vault status --output json",
		Args:    cobra.NoArgs,
		RunE: run(func(s *session, _ []string) error {
			patience, err := parsePatience(patienceFlag)
			if err != nil {
				return err
			}
			report, err := upkeep.Inspect(s.ctx, s.shelf, patience)
			if err != nil {
				return err
			}
			status := newStatusJSON(s.shelf.Account(), report)
			var own [][]string
			if s.keys.Owner != nil {
				if own, err = s.inspectFiles(report, &status); err != nil {
					return err
				}
				report.Health = status.Health
			}
			rows := slices.Concat([][]string{{"Vault", status.Account}}, summarize(report), own)
			if err := s.print(status, command.Table(rows)+describeShares(report)+describeNext(report, patience)+describeLoss(status.LostFiles)); err != nil {
				return err
			}
			s.warn(status.Warnings)
			switch status.Health {
			case upkeep.Lost:
				return lossError(status.LostVolumes)
			case upkeep.Degraded:
				return errors.New("the vault is degraded, but all of it can be read")
			default:
				return nil
			}
		}),
	}
	cmd.Flags().StringVar(&patienceFlag, "patience", human.FormatDuration(upkeep.DefaultPatience), "the --patience with which upkeep runs, to tell when it will move a share")
	return cmd
}

// inspectFiles adds what only the owner's home knows, and returns more rows to show.
func (s *session) inspectFiles(report upkeep.Report, status *statusJSON) (rows [][]string, err error) {
	v, err := s.openVault()
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, v.Close()) }()
	// This comes first, because a stage that proves damaged then looks empty to the rest.
	stageErr := v.CheckStage(s.ctx)
	if _, isHeld := errors.AsType[*tree.HeldError](stageErr); stageErr != nil && !isHeld && v.Stage().Err() == nil {
		return nil, stageErr
	}
	warnings := v.Warnings()
	if errors.Is(stageErr, tree.ErrStagedContent) {
		warnings = append(warnings, stageErr)
	}
	lost := log.Set{}
	for _, reported := range report.Volumes {
		if reported.Health == upkeep.Lost {
			lost.Add(reported.ID)
		}
	}
	// An index may name a volume that the chain hides, or that a steward has forged.
	lost.Add(v.Unread()...)
	status.LostVolumes = nil
	for _, warning := range warnings {
		status.Warnings = append(status.Warnings, withAdvice(warning).Error())
	}
	for _, id := range lost.Sorted() {
		status.LostVolumes = append(status.LostVolumes, id.String())
	}
	switch {
	case len(lost) > 0:
		status.Health = upkeep.Lost
		if err := v.LostFiles(s.ctx, lost, func(file volume.Record) error {
			status.LostFiles = append(status.LostFiles, newPathJSON(file.Path))
			return nil
		}); err != nil {
			return nil, err
		}
	case len(warnings) > 0:
		status.Health = upkeep.Degraded
	}

	staged, err := v.Stage().Usage()
	if err != nil {
		return nil, err
	}
	contents, err := v.Stage().Contents(s.ctx)
	if err != nil {
		return nil, err
	}
	if status.StagedBytes = contents.Bytes; staged.Waiting() {
		rows = append(rows, []string{"Staged", fmt.Sprintf("%s since %s, in this home only until `cumulusd vault flush`", command.FormatBytes(contents.Bytes), command.FormatTime(staged.Since))})
	}
	budget, err := s.purse.Spending(s.shelf)
	if !budget.Limit.Empty() {
		denom := report.Balance.Denom
		rows = append(rows, []string{"Limit", fmt.Sprintf("%s a month, of which %s%s are used", budget.Limit, sdkmath.MaxInt(budget.Spent.AmountOf(denom), budget.Drawn.AmountOf(denom)), denom)})
	}
	return rows, err
}

func (s *session) warn(warnings []string) {
	for _, warning := range warnings {
		s.notice("Warning: " + strings.ReplaceAll(warning, "\n ", ";"))
	}
}

func lostError(r upkeep.Report) error { return lossError(newStatusJSON("", r).LostVolumes) }

func lossError(volumes []string) error {
	return fmt.Errorf("%s lost, unless servers come back: %s; in the owner's home, `cumulusd vault status` names the files and `cumulusd vault forget VOLUME` accepts the loss",
		command.Plural(len(volumes), "volume"), strings.Join(volumes, ", "))
}
