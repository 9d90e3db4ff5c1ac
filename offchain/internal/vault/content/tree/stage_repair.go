package tree

import (
	"cmp"
	"context"
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// ErrStageSound marks a stage in which there is no loss to accept.
var ErrStageSound = errors.New("every staged write can be sealed, so there is no loss to accept")

// CheckStage reads all that is staged, and seals nothing. It returns staging.ErrDamaged if the stage
// cannot be used, and a *HeldError if the content of some writes is damaged or they are too old.
func (t *Tree) CheckStage(ctx context.Context) error {
	t.checking.Lock()
	defer t.checking.Unlock()
	if err := t.stage.Check(ctx); err != nil {
		return t.stage.UnlessEmpty(err)
	}
	var h holdback
	var buffer []byte
	err := t.stage.Pending(ctx, func(r volume.Record) (bool, error) {
		_, err := h.judge(ctx, t, r, func() error { return t.checkContent(ctx, r, &buffer) })
		return true, err
	})
	if err == nil && len(h.held) > 0 {
		return &HeldError{Writes: h.held}
	}
	return err
}

// checkContent returns ErrStagedContent unless the stage and the volumes have all of a staged write's content.
func (t *Tree) checkContent(ctx context.Context, r volume.Record, buffer *[]byte) error {
	_, err := t.everyBlob(ctx, r.Pieces, func(piece volume.Piece) (bool, error) {
		staged, damage := t.loadStaged(ctx, piece, buffer)
		if staged && damage == nil || damage != nil && !errors.Is(damage, ErrStagedContent) {
			return staged, damage
		}
		if sealed, err := t.isSealed(ctx, piece.Blob); sealed || err != nil {
			return sealed, err
		}
		return false, cmp.Or(damage, errNoContent)
	})
	return err
}

// isSealed reports whether a blob is in a live volume, or in a replaced one that its servers still hand over.
func (t *Tree) isSealed(ctx context.Context, id volume.BlobID) (bool, error) {
	places, err := t.locate(ctx, id)
	for _, place := range places {
		if t.isLiveExcept(place.Volume, nil) {
			return true, nil
		}
		if err := t.readable(ctx, place.Volume); !IsLoss(err) {
			return err == nil, err
		}
	}
	return false, err
}

// ForgetStage accepts the loss of the staged writes that cannot be sealed. It seals all that it
// can still authenticate, moves the stage's files into a new folder, and starts an empty stage.
// It returns that folder, and the writes that it left out, as far as it can name them.
func (t *Tree) ForgetStage(ctx context.Context, hooks Hooks) (folder string, left []HeldWrite, err error) {
	lock, err := t.stage.LockSpool()
	if err != nil {
		return "", nil, err
	}
	defer func() { err = errors.Join(err, lock.Close()) }()
	err = t.Write(ctx, hooks, func(b *Batch) error {
		problem := t.CheckStage(ctx)
		if _, isHeld := errors.AsType[*HeldError](problem); problem == nil {
			return ErrStageSound
		} else if !isHeld && !errors.Is(problem, staging.ErrDamaged) {
			return problem
		}
		records, err := t.stage.Salvage(ctx)
		if err != nil {
			return err
		}
		var plan Plan
		for _, r := range records {
			plan.Count(r)
			t.CountContent(&plan, r.Size())
		}
		if agreed, err := b.Agree(plan); err != nil {
			return err
		} else if !agreed && hooks.Confirm != nil { // Nothing is sealed, but the stage is still given up.
			if err := hooks.Confirm(plan); err != nil {
				return err
			}
		}
		// A damaged database does not tell which writes it has lost, so it holds back every deletion.
		s := &sealing{Batch: b, holdback: holdback{damaged: t.stage.Err() != nil}}
		for _, r := range records {
			if err := s.add(r); err != nil {
				return err
			}
		}
		if err := s.finish(); err != nil {
			return err
		}
		left = s.held
		folder, err = t.stage.SetAside(ctx)
		return err
	})
	if err != nil {
		return "", nil, err
	}
	return folder, left, t.Refresh(ctx)
}
