package wiring

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// Status is upkeep's report, with all that the owner's home can add. Its Health and Warnings take that in too.
type Status struct {
	upkeep.Report
	LostVolumes []volume.ID
	// Money is nil if it could not be read, which a warning then says.
	Money *Money

	// The rest is empty in a steward's home.
	LostFiles []string
	Staged    staging.Contents
	// StagedSince is when the oldest staged write was accepted, or zero if there is none.
	StagedSince time.Time
	Spending    homestate.Spending
}

// Status asks every server for some of each share, and checks the home's stage. It changes nothing in the vault.
// patience is that with which upkeep runs.
func (v *Vault) Status(ctx context.Context, patience time.Duration) (Status, error) {
	report, err := upkeep.Inspect(ctx, v.Client, patience)
	if err != nil {
		return Status{}, err
	}
	return v.complete(ctx, report)
}

func (v *Vault) complete(ctx context.Context, report upkeep.Report) (s Status, err error) {
	s.Report = report
	if s.Money, err = v.Money(ctx, report); err != nil {
		s.Warnings, err = append(s.Warnings, fmt.Errorf("the vault's costs cannot be read: %w", err)), nil
	}
	lost := log.Set{}
	for _, reported := range report.Volumes {
		if reported.Health == upkeep.Lost {
			lost.Add(reported.ID)
		}
	}
	if v.Keys.Owner != nil {
		err = v.inspectFiles(ctx, &s, lost)
	}
	if s.LostVolumes = lost.Sorted(); len(lost)+len(s.LostFiles) > 0 {
		s.Health = upkeep.Lost
	}
	return s, err
}

// inspectFiles adds to a status what takes the content key, and to lost the volumes whose index cannot be read.
func (v *Vault) inspectFiles(ctx context.Context, s *Status, lost log.Set) error {
	files, err := v.Files(ctx)
	if err != nil {
		return err
	}
	// The stage comes first. If it proves damaged, it looks empty to the rest, and Warnings says so.
	stageErr := files.CheckStage(ctx)
	if _, isHeld := errors.AsType[*tree.HeldError](stageErr); stageErr != nil && !isHeld && files.Stage().Err() == nil {
		return stageErr
	}
	// An index may name a volume that the chain hides, or that a steward has forged.
	lost.Add(files.Unread()...)
	err = files.LostFiles(ctx, lost, func(file volume.Record) error {
		s.LostFiles = append(s.LostFiles, file.Path)
		return nil
	})
	if err != nil {
		return err
	}
	warnings := files.Warnings()
	if errors.Is(stageErr, tree.ErrStagedContent) {
		warnings = append(warnings, stageErr)
	}
	if s.Warnings = append(s.Warnings, warnings...); len(warnings) > 0 && s.Health == upkeep.OK {
		s.Health = upkeep.Degraded
	}

	usage, err := files.Stage().Usage()
	if err != nil {
		return err
	}
	s.StagedSince = usage.Since
	if s.Staged, err = files.Stage().Contents(ctx); err != nil {
		return err
	}
	s.Spending, err = v.Budget.Spending(v.Client)
	return err
}
