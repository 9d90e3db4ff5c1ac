package wiring

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// ErrSealing marks a failure to seal staged writes.
var ErrSealing = errors.New("sealing")

// Kept is the vault's status after KeepOnce. Its Done and Failures are about all of that.
type Kept struct {
	Status
	// Compacted counts the volumes that were replaced.
	Compacted int
}

// KeepOnce does all the upkeep that there is to do. In the owner's home it also seals the writes
// that have been staged for sealAfter, and compacts. What it cannot do is in the result's Failures.
func (v *Vault) KeepOnce(ctx context.Context, patience, sealAfter time.Duration) (kept Kept, err error) {
	keeper := upkeep.New(v.Client, upkeep.Config{Patience: patience, Notice: v.Config.Notice})
	// Renewing comes first, so that nothing that is wrong with the home's files can hold it up.
	report, err := keeper.Pass(ctx)
	if err != nil {
		return kept, err
	}
	var filesErr error
	if v.Keys.Owner != nil {
		kept.Compacted, filesErr = v.KeepFiles(ctx, sealAfter)
		// A second pass gives up the volumes that were replaced, and tries again what the first could not do.
		if state, err := v.Client.State(ctx); err != nil || !sameVolumes(state, report.Volumes) || v.hasReleased(state) {
			first := report.Done
			if report, err = keeper.Pass(ctx); err != nil {
				return kept, err
			}
			report.Done = report.Done.Plus(first)
		}
	}
	kept.Status, err = v.complete(ctx, report)
	if filesErr == nil {
		filesErr = err
	}
	if filesErr != nil {
		kept.Failures = append(kept.Failures, filesErr)
	}
	return kept, ctx.Err()
}

// hasReleased reports whether a vault of format 2 still has a volume that this process has found it can do without.
func (v *Vault) hasReleased(state placement.State) bool {
	released := v.Client.Released()
	return state.Policy.Format == placement.Format2 && slices.ContainsFunc(state.Placements(), func(p *placement.Placement) bool { return released[p.ID] })
}

// sameVolumes reports whether a state's live volumes are those of a report.
func sameVolumes(state placement.State, reported []upkeep.Volume) bool {
	live := slices.DeleteFunc(slices.Clone(state.Volumes), func(v placement.Volume) bool { return v.State != placement.Live })
	return slices.EqualFunc(live, reported, func(a placement.Volume, b upkeep.Volume) bool { return a.ID == b.ID })
}

// KeepFiles is the part of upkeep that needs the content key. It seals the writes that have
// been staged for sealAfter, and compacts. It returns how many volumes it has replaced.
func (v *Vault) KeepFiles(ctx context.Context, sealAfter time.Duration) (replaced int, err error) {
	files, err := v.Files(ctx)
	if errors.Is(err, ErrSteward) {
		return 0, err
	} else if err != nil {
		return 0, fmt.Errorf("%w: %w", ErrSealing, err)
	}
	sealErr := files.FlushStale(ctx, sealAfter)
	if sealErr != nil {
		sealErr = fmt.Errorf("%w: %w", ErrSealing, sealErr)
	}
	if replaced, err = files.Compact(ctx); err != nil {
		err = fmt.Errorf("compaction: %w", err)
	}
	return replaced, errors.Join(sealErr, err)
}
