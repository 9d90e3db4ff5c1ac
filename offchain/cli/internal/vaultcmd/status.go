package vaultcmd

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	sdkmath "cosmossdk.io/math"
	"github.com/spf13/cobra"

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

	LostVolumes []string `json:"lost_volumes,omitempty"`
	// The rest takes the content key.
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
	DealID  uint64            `json:"deal_id,string"`
	Server  string            `json:"server"`
	State   upkeep.ShareState `json:"state"`
	Trouble string            `json:"trouble,omitempty"`
}

func newStatusJSON(account string, r upkeep.Report) statusJSON {
	second := func(t time.Time) time.Time { return t.UTC().Truncate(time.Second) }
	status := statusJSON{
		Account: account, Health: r.Health, Height: r.Height, Spread: r.Policy.Spread.String(), Margin: r.Margin, PaidUntil: second(r.PaidUntil),
		Balance: r.Balance.String(), Volumes: []volumeJSON{}, Warnings: append([]string{}, r.Warnings...),
	}
	if r.Renewal.Deals > 0 {
		status.RenewalPrice = r.Renewal.Total().String()
	}
	for _, v := range r.Volumes {
		entry := volumeJSON{ID: v.ID.String(), Size: v.Size, Spread: v.Spread.String(), Health: v.Health, Margin: v.Margin, PaidUntil: second(v.PaidUntil)}
		for _, share := range v.Shares {
			entry.Shares = append(entry.Shares, shareJSON{DealID: share.Deal.ID, Server: share.Deal.Server, State: share.State})
			if share.Trouble != nil {
				entry.Shares[len(entry.Shares)-1].Trouble = share.Trouble.Error()
			}
		}
		if status.Volumes = append(status.Volumes, entry); v.Health == upkeep.Lost {
			status.LostVolumes = append(status.LostVolumes, entry.ID)
		}
	}
	return status
}

func statusCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "status",
		Short: "Show the vault's health, margin, paid-until and cost",
		Long: `Ask every server for some of each share that it keeps, and show how the vault stands. The exit status
is 0 only for "ok". A vault is "degraded" if all can be read but a share is amiss, and "lost" if a volume cannot be read.`,
		Example: "  cumulusd vault status\n  cumulusd vault status --output json",
		Args:    cobra.NoArgs,
		RunE: run(func(s *session, _ []string) error {
			report, err := upkeep.Inspect(s.ctx, s.shelf)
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
			if err := s.print(status, command.Table(rows)+describeShares(report)+describeLoss(status.LostFiles)); err != nil {
				return err
			}
			s.warn(status.Warnings)
			switch status.Health {
			case upkeep.Lost:
				return lossError(status.LostVolumes)
			case upkeep.Degraded:
				return errors.New("the vault is degraded: all of it can be read, and `cumulusd vault keep --once` restores its margin")
			default:
				return nil
			}
		}),
	}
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
