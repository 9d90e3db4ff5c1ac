package tree

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// A write that seems to have been accepted more than clockSlack in the future was dated by a wrong clock, and is sealed at once.
const clockSlack = time.Minute

// heldSealing remembers a sealing that had to leave writes in the stage.
type heldSealing struct {
	at time.Time
	// left is what was still staged after it.
	left staging.Usage
	err  error
}

// Flush returns when all that was staged at its call is under active deals.
// If it can seal only some of that, it does so and returns a *HeldError.
func (t *Tree) Flush(ctx context.Context) error { return t.flush(ctx, false) }

// FlushOld is Flush that also seals the writes which ErrOldWrite holds back.
func (t *Tree) FlushOld(ctx context.Context) error { return t.flush(ctx, true) }

func (t *Tree) flush(ctx context.Context, withOld bool) error {
	// The last write to seal is chosen only once the stage is open, because a broken stage looks empty.
	var last int64
	return t.sealWhile(ctx, withOld, func(u staging.Usage) bool {
		last = cmp.Or(last, u.Newest)
		return u.Oldest <= last
	})
}

// FlushStale is Flush if a write has been staged for some time. Otherwise it returns at once.
func (t *Tree) FlushStale(ctx context.Context, age time.Duration) error {
	usage, err := t.stage.Usage()
	if err != nil || !usage.Waiting() {
		return errors.Join(err, t.stage.Hiding())
	}
	// A write that is held back stays the oldest for good. So count the age from the last sealing,
	// or every later write would be sealed at once, in a volume of its own.
	since, verdict := usage.Since, error(nil)
	if held := t.held.Load(); held != nil && held.left.Oldest == usage.Oldest {
		since, verdict = held.at, held.err
	}
	if waited := t.Now().Sub(since); -clockSlack < waited && waited < age {
		return verdict
	}
	return t.Flush(ctx)
}

// SealWhile seals the oldest staged writes, one volume at a time, as long as due returns true for what
// is still staged. They leave the stage only after their volume is whole and cached, so a crash loses nothing.
func (t *Tree) SealWhile(ctx context.Context, due func(staging.Usage) bool) error {
	return t.sealWhile(ctx, false, func(u staging.Usage) bool {
		// Writes that are held back do not count. A large one would keep sealing due, and each later write would cost a volume.
		if held := t.held.Load(); held != nil && held.left.Oldest == u.Oldest {
			u.Data, u.Index = max(u.Data-held.left.Data, 0), max(u.Index-held.left.Index, 0)
		}
		return due(u)
	})
}

func (t *Tree) sealWhile(ctx context.Context, withOld bool, due func(staging.Usage) bool) error {
	t.stage.Reopen(ctx)
	if err := t.stage.Check(ctx); err != nil {
		return t.stage.UnlessEmpty(err)
	}
	for {
		var s *sealing
		err := t.Write(ctx, Hooks{}, func(b *Batch) error {
			if err := t.dropSuperseded(ctx); err != nil {
				return err
			}
			if usage, err := t.stage.Usage(); err != nil || !usage.Waiting() || !due(usage) {
				return err
			}
			s = &sealing{Batch: b, withOld: withOld}
			return s.sealOneVolume()
		})
		switch {
		case err != nil || s == nil:
			return errors.Join(err, t.stage.Hiding())
		case !s.stopped && len(s.held) > 0:
			return t.noteHeld(&HeldError{Writes: s.held})
		}
	}
}

func (t *Tree) noteHeld(held error) error {
	usage, err := t.stage.Usage()
	t.held.Store(&heldSealing{at: t.Now(), left: usage, err: held})
	return errors.Join(held, err)
}

// dropSuperseded removes the staged writes that volumes have already, or have later versions of, and the blobs
// that no write names. It runs under the write lock, so it takes no blob from a batch that is being filled.
func (t *Tree) dropSuperseded(ctx context.Context) error {
	var done staging.Done
	err := t.stage.Pending(ctx, func(staged volume.Record) (bool, error) {
		if staged.Path == "" {
			return true, nil
		}
		sealed, err := t.sealedRecord(ctx, staged.Path)
		if err == nil && isSuperseded(staged, sealed) {
			done.Write(staged)
		}
		return true, err
	})
	if err != nil {
		return err
	}
	return t.stage.Drop(done)
}
