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
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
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
	moneyJSON
	setsJSON
	History *historyJSON `json:"history,omitempty"`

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

func newStatusJSON(account string, r wiring.Status) statusJSON {
	second := func(t time.Time) time.Time { return t.UTC().Truncate(time.Second) }
	status := statusJSON{
		Account: account, Health: r.Health, Height: r.Height, Spread: r.Policy.Spread.String(), Margin: r.Margin, PaidUntil: second(r.PaidUntil),
		Balance: r.Balance.String(), Volumes: []volumeJSON{}, Warnings: warningTexts(r.Report), StagedBytes: r.Staged.Bytes, moneyJSON: newMoneyJSON(r.Money),
		setsJSON: newSetsJSON(r.Report),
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
		status.Volumes = append(status.Volumes, entry)
	}
	for _, id := range r.LostVolumes {
		status.LostVolumes = append(status.LostVolumes, id.String())
	}
	for _, path := range r.LostFiles {
		status.LostFiles = append(status.LostFiles, newPathJSON(path))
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
The exit status is 0 only for "ok". A vault is "degraded" if all that is sealed can be read but something is wrong with a share
or with this home's stage, and "lost" if a file cannot be read.`,
		Example: "  cumulusd vault status\n  cumulusd vault status --output json",
		Args:    cobra.NoArgs,
		RunE: runParts(func(s *session, v *wiring.Vault, _ []string) error {
			patience, err := parsePatience(patienceFlag)
			if err != nil {
				return err
			}
			found, err := v.Status(s.ctx, patience)
			if err != nil {
				return err
			}
			status, report := newStatusJSON(v.Client.Account(), found), found.Report
			var historyRows [][]string
			if status.History, historyRows, err = summarizeHistory(s, v); err != nil {
				return err
			}
			rows := slices.Concat([][]string{{"Vault", status.Account}}, summarize(report), summarizeSets(report), summarizeMoney(found.Money), historyRows, summarizeHome(found))
			if err := s.print(status, command.Table(rows)+describeShares(report)+describeNext(report, patience)+describeLoss(status.LostFiles)); err != nil {
				return err
			}
			s.warn(status.Warnings)
			switch status.Health {
			case upkeep.Lost:
				return lossError(status)
			case upkeep.Degraded:
				return errors.New("the vault is degraded, but all that is sealed can be read")
			default:
				return nil
			}
		}),
	}
	cmd.Flags().StringVar(&patienceFlag, "patience", human.FormatDuration(upkeep.DefaultPatience), "the --patience with which upkeep runs, to tell when it will move a share")
	return cmd
}

// summarizeHome returns the rows that only the owner's home has.
func summarizeHome(s wiring.Status) (rows [][]string) {
	if !s.StagedSince.IsZero() {
		what := fmt.Sprintf("%s in %s", command.FormatBytes(s.Staged.Bytes), human.Plural(int(s.Staged.Written), "path"))
		if s.Staged.Deleted > 0 {
			what += ", and " + human.Plural(int(s.Staged.Deleted), "deletion") + ","
		}
		rows = append(rows, []string{"Staged", fmt.Sprintf("%s since %s, in this home only until `cumulusd vault flush`", what, command.FormatTime(s.StagedSince))})
	}
	if !s.Spending.Limit.Empty() {
		denom := s.Balance.Denom
		used := sdkmath.MaxInt(s.Spending.Spent.AmountOf(denom), s.Spending.Drawn.AmountOf(denom))
		rows = append(rows, []string{"Limit", fmt.Sprintf("%s a month, of which %s%s are used", s.Spending.Limit, used, denom)})
	}
	return rows
}

func (s *session) warn(warnings []string) {
	for _, warning := range warnings {
		s.notice("Warning: " + strings.ReplaceAll(warning, "\n ", ";"))
	}
}

func lossError(status statusJSON) error {
	if len(status.LostVolumes) == 0 {
		return fmt.Errorf("no volume has the content of %s, which `cumulusd vault status` names: put them again, or delete them with `cumulusd vault rm`", human.Plural(len(status.LostFiles), "file"))
	}
	return fmt.Errorf("%s lost, unless servers come back: %s; in the owner's home, `cumulusd vault status` names the files and `cumulusd vault forget VOLUME` accepts the loss",
		human.Plural(len(status.LostVolumes), "volume"), strings.Join(status.LostVolumes, ", "))
}
