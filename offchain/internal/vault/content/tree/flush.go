package tree

import (
	"context"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Flush returns when all that was staged at its call is under active deals.
func (v *Tree) Flush(ctx context.Context) error {
	start, err := v.stage.Usage()
	if err != nil {
		return err
	}
	return v.SealWhile(ctx, func(u staging.Usage) bool { return !u.Since.IsZero() && u.Since.UnixNano() <= start.Stamp })
}

// FlushStale is Flush if a write has been staged for some time. Otherwise it waits for no other writer.
func (v *Tree) FlushStale(ctx context.Context, age time.Duration) error {
	usage, err := v.stage.Usage()
	if err != nil || usage.Since.IsZero() || v.config.Now().Sub(usage.Since) < age {
		return err
	}
	return v.Flush(ctx)
}

// Full is the size at which a volume is sealed.
func (v *Tree) Full() log.Size { return v.full() }

// SealWhile moves the oldest staged writes into one volume after the other, as long as
// due says so of what is left. They leave the stage only after their volume is placed
// and cached, so a crash at any point loses nothing.
func (v *Tree) SealWhile(ctx context.Context, due func(staging.Usage) bool) (err error) {
	for more := true; more && err == nil; {
		err = v.Write(ctx, Hooks{}, func(b *Batch) error {
			if err := v.dropNeedless(ctx); err != nil {
				return err
			}
			usage, err := v.stage.Usage()
			if more = err == nil && !usage.Since.IsZero() && due(usage); !more {
				return err
			}
			return b.sealStaged()
		})
	}
	return err
}

// dropNeedless frees what was overwritten or deleted, and what a crash left staged
// although a volume has it. It runs under the write lock, so it takes no blob from
// a batch, and after drain, since a deletion may hide a record in the outbox.
func (v *Tree) dropNeedless(ctx context.Context) error {
	var done staging.Done
	err := v.stage.Pending(ctx, func(r volume.Record) (bool, error) {
		needless, err := v.needless(r)
		if needless {
			done.Write(r)
		}
		return true, err
	})
	if err != nil {
		return err
	}
	return v.stage.Drop(done, v.config.Now())
}

// needless reports whether volumes have a staged record or a later one, or it deletes what they never had.
func (v *Tree) needless(r volume.Record) (bool, error) {
	if r.Path == "" {
		return false, nil
	}
	cached, err := v.cache.Current(r.Path)
	hidesNothing := r.Kind == volume.Deleted && cached.Kind == volume.Deleted && len(v.Unread()) == 0 && !v.view.Load().behind
	return err == nil && (cached.Stamp.Compare(r.Stamp) >= 0 || hidesNothing), err
}

// sealStaged takes writes in the order in which they were accepted, until a volume
// is full. So if the home is lost, what was moved is under its old name or its new one.
func (b *Batch) sealStaged() error {
	var done staging.Done
	v, stranded := b.tree, false
	err := v.stage.Pending(b.ctx, func(r volume.Record) (bool, error) {
		v.see(r.Stamp.Time)
		if needless, err := v.needless(r); needless || err != nil {
			done.Write(r)
			return true, err
		}
		for _, piece := range r.Pieces {
			if b.isFull(true) && !b.filling.holds(piece.Blob) {
				if staged, err := v.stage.Has(piece.Blob); staged || err != nil {
					return false, err
				}
			}
			staged, err := b.unstage(piece, r.Path)
			if err != nil {
				return false, err
			}
			if staged {
				done.Blob(piece.Blob)
			} else if kept, err := v.kept(piece.Blob); err != nil {
				return false, err
			} else if !kept {
				stranded = true
			}
		}
		if r.Path != "" {
			if b.isFull(false) {
				return false, nil
			}
			if err := b.copyRecords(r); err != nil {
				return false, err
			}
		}
		done.Write(r)
		return true, nil
	})
	// Another home may have compacted away what a copy names, not knowing of it.
	if err == nil && stranded {
		err = b.rescue()
	}
	if err == nil {
		err = b.finish()
	}
	if err != nil {
		return err
	}
	return v.stage.Drop(done, v.config.Now())
}

// finish seals and places what the batch has so far.
func (b *Batch) finish() error {
	if err := b.seal(volume.Head{}); err != nil {
		return err
	}
	return b.await()
}

// unstage copies a piece of a path into the batch if it is staged, and reports whether it is.
// One that is damaged is passed over: its file is then lost, and holds back no other.
func (b *Batch) unstage(piece volume.Piece, path string) (bool, error) {
	staged, err := b.tree.loadStaged(b.ctx, piece, &b.staged)
	if IsLoss(err) {
		b.tree.noticef("A piece of %q is lost: %v. Write that file again.", path, err)
		return true, nil
	} else if !staged || err != nil {
		return false, err
	}
	return true, b.AddBlob(piece, b.staged)
}
