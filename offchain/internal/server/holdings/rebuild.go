package holdings

import (
	"context"
	"errors"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/por"
)

// copiers is how many files are restored or copied at once, which hides the
// latency of a bucket and lets a disk join their syncs.
const copiers = 16

// Whole reports whether Rebuild has succeeded.
func (h *Holdings) Whole() bool { return h.whole.Load() }

// Rebuild restores the record of each file in the store that the catalog does not
// know as signed. The store has been claimed.
func (h *Holdings) Rebuild(ctx context.Context) error {
	stored, err := h.Store.Files(ctx)
	if err == nil {
		err = h.Store.Verify(ctx)
	}
	if err != nil {
		return err
	}
	var unknown []por.FileID
	for id := range stored {
		if f, _ := h.Catalog.Get(id); !f.Signed() {
			unknown = append(unknown, id)
		}
	}
	var restored, nameless atomic.Int64
	err = h.forEach(ctx, unknown, func(ctx context.Context, id por.FileID) error {
		f, held, err := h.Recall(ctx, id)
		if err == nil && f.Signed() {
			restored.Add(1)
		} else if !held {
			nameless.Add(1)
		}
		return err
	})
	if restored.Load() > 0 {
		h.Log.Warn("the catalog was lost or old, and is rebuilt from the store", "files", restored.Load())
	}
	if err == nil && nameless.Load() > 0 {
		h.Log.Warn("the store has folders with no record, such as unfinished uploads; they are left alone", "folders", nameless.Load())
	}
	h.whole.Store(err == nil)
	return err
}

// Migrate gives each signed file that has no copy in the store one.
func (h *Holdings) Migrate(ctx context.Context) error {
	var bare []por.FileID
	for _, f := range h.Catalog.All() {
		if f.Signed() && f.Issued == 0 {
			bare = append(bare, f.FileID())
		}
	}
	if len(bare) == 0 {
		return nil
	}
	h.Log.Info("copying records into the store", "files", len(bare))
	err := h.forEach(ctx, bare, func(ctx context.Context, id por.FileID) error {
		_, err := h.Mend(ctx, id)
		return err
	})
	if err == nil {
		h.Log.Info("copied the records into the store")
	}
	return err
}

// forEach works on files under their locks. One that is damaged holds up no other.
func (h *Holdings) forEach(ctx context.Context, ids []por.FileID, work func(context.Context, por.FileID) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(copiers)
	for _, id := range ids {
		if running.Err() != nil {
			break
		}
		group.Go(func() error {
			unlock, err := h.Lock(running, id)
			if err != nil {
				return err
			}
			defer unlock()
			if err = work(running, id); errors.Is(err, catalog.ErrDamaged) {
				h.Log.Error("passing over a file", "error", err)
				return nil
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}
