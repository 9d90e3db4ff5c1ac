package tree

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	cacheName = "cache.db"
	// cacheTries bounds how often one operation starts over with a new cache.
	cacheTries = 3
)

// errCacheRebuilt stops a compaction or a Forget if the cache was rebuilt in the middle of it. The new
// cache may lack an index that the old one had, so what was decided from the old one may no longer hold.
var errCacheRebuilt = errors.New("the cache was damaged and has been rebuilt, so nothing was changed: try again")

// withCache calls use with the current view. If its cache proves damaged, withCache builds
// a new one from the servers and calls use again. So use must start afresh each time.
func (t *Tree) withCache(ctx context.Context, use func(*view) error) (err error) {
	for range cacheTries {
		at := t.view.Load()
		if err = use(at); err == nil {
			err = at.cache.CheckFiles()
		}
		switch {
		case t.view.Load().cache != at.cache:
			err = errCacheRebuilt
		case errors.Is(err, database.ErrDamaged) || database.Full(err):
			if err := t.rebuildCache(ctx, at.cache, err); err != nil {
				return err
			}
		default:
			return err
		}
	}
	return err
}

// rebuildCache replaces a cache that has failed, unless another goroutine has done so.
func (t *Tree) rebuildCache(ctx context.Context, failed *cache.Cache, cause error) error {
	t.refreshing.Lock()
	defer t.refreshing.Unlock()
	before := t.view.Load()
	if before.cache != failed {
		return nil
	}
	if err := t.replaceView(ctx, cause); err != nil {
		return err
	}
	after := t.view.Load()
	for _, id := range after.Unread.Sorted() {
		if !before.Unread[id] {
			t.config.Warn(after.lostVolume(id))
		}
	}
	return nil
}

// replaceView loads a new view. failure is the error that the present cache has given, or nil.
// If there is one, or if the cache fails now, replaceView starts a new cache: on the
// disk if there is room, and else in memory. The caller holds t.refreshing.
func (t *Tree) replaceView(ctx context.Context, failure error) error {
	var present *cache.Cache
	if at := t.view.Load(); at != nil {
		present = at.cache
	}
	try := func(c *cache.Cache, err error) error {
		if err != nil {
			return err
		}
		next, err := t.loadView(ctx, c)
		unused := c
		if err == nil {
			t.view.Store(next)
			unused = present
		} else if errors.Is(err, database.ErrDamaged) {
			err = errors.Join(err, t.deleteCache(c, err))
		}
		if c != present && unused != nil {
			_ = unused.Close() // Nothing in it is needed.
		}
		return err
	}
	onDisk := func() error { return try(cache.Open(ctx, filepath.Join(t.config.Dir, cacheName), t.config.Key)) }

	switch {
	case errors.Is(failure, database.ErrDamaged):
		if err := t.deleteCache(present, failure); err != nil {
			return err
		}
	case failure != nil:
	case present == nil || present.InMemory() && t.diskHasRoom():
		failure = onDisk()
	default:
		failure = try(present, nil)
	}
	if errors.Is(failure, database.ErrDamaged) {
		failure = onDisk()
	}
	if !database.Full(failure) && !errors.Is(failure, database.ErrDamaged) {
		return failure
	}
	if present != nil && present.InMemory() {
		return try(present, nil)
	}
	t.noticef("The indexes are kept in memory, because %s cannot be written: %v", filepath.Join(t.config.Dir, cacheName), failure)
	return try(cache.OpenInMemory(ctx, t.config.Key))
}

// deleteCache removes the files of a damaged cache.
func (t *Tree) deleteCache(c *cache.Cache, cause error) error {
	if c.CheckFiles() == nil {
		t.noticef("Reading the indexes from the servers again, because of %s: %v", filepath.Join(t.config.Dir, cacheName), cause)
	}
	if err := c.Delete(); err != nil {
		return fmt.Errorf("delete the damaged cache: %w", err)
	}
	return nil
}

func (t *Tree) diskHasRoom() bool {
	free, total, err := database.DiskSpace(t.config.Dir)
	return err == nil && free > database.SpareRoom(total)
}

// sealedRecord returns a path's record with the highest stamp in any volume, or a deletion with the zero stamp.
func (t *Tree) sealedRecord(ctx context.Context, path string) (record volume.Record, err error) {
	err = t.withCache(ctx, func(at *view) (err error) {
		record, err = at.sealedRecord(path)
		return err
	})
	return record, err
}

func (t *Tree) index(ctx context.Context, id volume.ID) (index volume.Index, err error) {
	err = t.withCache(ctx, func(at *view) (err error) {
		index, err = at.cache.Index(ctx, id)
		return err
	})
	return index, err
}

// replacedInCache lists the replaced volumes whose blobs the cache still lists.
func (t *Tree) replacedInCache(ctx context.Context) (ids []volume.ID, err error) {
	err = t.withCache(ctx, func(at *view) (err error) {
		ids, err = at.cache.Replaced(ctx)
		return err
	})
	return ids, err
}

// places returns where the cache has a blob: in live volumes first, and of those in the newest first.
func (t *Tree) places(ctx context.Context, id volume.BlobID) (places []cache.Place, err error) {
	err = t.withCache(ctx, func(at *view) (err error) {
		places, err = at.cache.Locate(id)
		slices.SortFunc(places, func(a, b cache.Place) int {
			return cmp.Or(at.Heads[b.Volume].Stamp.Compare(at.Heads[a.Volume].Stamp), bytes.Compare(a.Volume[:], b.Volume[:]))
		})
		return err
	})
	return places, err
}

// checkBlobs rebuilds the cache if a row is missing from its table of blobs. A look-up
// cannot notice that, so call this before you conclude that no volume has a blob.
func (t *Tree) checkBlobs(ctx context.Context) error {
	return t.withCache(ctx, func(at *view) error { return at.cache.CheckBlobs(ctx, func([]byte, cache.Place) {}) })
}
