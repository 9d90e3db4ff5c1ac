package tree

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

const (
	// maxRecalled is how many of the newest replaced volumes are searched for a blob. That is more than are replaced in a week.
	maxRecalled = 256
	// recallPause is the time after which a replaced volume that could not be read is tried again. Its servers may be back.
	recallPause = 10 * time.Minute
)

// rescue writes again every blob that is in use, and that is only in volumes which are replaced or
// about to be. That happens when one home names a blob while another compacts it away.
func (b *Batch) rescue() error {
	if at := b.tree.view.Load(); len(at.Replaced) == 0 && !at.Replacing() {
		return nil
	}
	c, err := b.tree.takeCensus(b.ctx)
	if err != nil {
		return err
	}
	return b.rescueUsed(c)
}

func (b *Batch) rescueUsed(c census) error {
	t := b.tree
	where, err := t.locateUsed(b.ctx, c)
	if err != nil || where.allLive && !where.someLeave {
		return err
	}
	if !where.allLive {
		if err := t.recall(b.ctx); err != nil {
			return err
		}
	}
	leaving, err := t.replacedInCache(b.ctx)
	if err != nil {
		return err
	}
	at := t.view.Load()
	for _, id := range log.SortedIDs(at.Heads) {
		if !at.Stays(id) {
			leaving = append(leaving, id)
		}
	}
	for _, id := range leaving {
		missed, err := b.copyBlobs(id, func(blob volume.Blob) (bool, error) {
			if !c.uses(blob.Blob) {
				return false, nil
			}
			kept, err := b.keeps(blob.Blob)
			return !kept, err
		})
		if err != nil && !errors.Is(err, cache.ErrNotCached) {
			return err
		}
		// A lost volume that was forgotten leaves holes in history. Reading such a version says so.
		if maps.DeleteFunc(missed, func(id volume.BlobID, _ error) bool { return !c.current.has(id) && !c.staged.has(id) }); len(missed) > 0 {
			t.config.Warn(fmt.Errorf("%d pieces of files are only in volume %s, which was replaced and cannot be read: %w", len(missed), id, placement.ErrLost))
		}
	}
	return nil
}

// locate returns the places of a blob. If no index in the cache lists it, it also searches the volumes that were replaced.
func (t *Tree) locate(ctx context.Context, id volume.BlobID) ([]cache.Place, error) {
	if places, err := t.places(ctx, id); len(places) > 0 || err != nil {
		return places, err
	}
	if err := t.recall(ctx); err != nil {
		return nil, err
	}
	return t.places(ctx, id)
}

// recall prepares the search for a blob that seems to be nowhere. It checks that the cache has lost no row.
// It then caches the indexes of replaced volumes that this home has never read, since servers keep
// such volumes for their grace period. It does that at most once for each view.
func (t *Tree) recall(ctx context.Context) error {
	t.recalled.Lock()
	defer t.recalled.Unlock()
	if t.recalled.view == t.view.Load() {
		return nil
	}
	if err := t.checkBlobs(ctx); err != nil {
		return err
	}
	// The chain lists the members of a replaced volume only when it is asked to.
	if t.view.Load().policy.Format == placement.Format2 {
		if err := t.config.Placer.Recall(ctx); err != nil {
			return err
		}
		if err := t.refreshView(ctx); err != nil {
			return err
		}
	}
	return t.withCache(ctx, func(at *view) error {
		if t.recalled.view == nil || t.recalled.view.cache != at.cache || t.Now().Sub(t.recalled.since).Abs() > recallPause {
			t.recalled.tried, t.recalled.since = log.Set{}, t.Now()
		}
		cached, err := at.cache.Replaced(ctx)
		if err != nil {
			return err
		}
		t.recalled.tried.Add(cached...)
		for _, id := range at.replaced[max(len(at.replaced)-maxRecalled, 0):] {
			if t.recalled.tried[id] {
				continue
			}
			index, err := t.readIndex(ctx, t.reader(at, id))
			if err == nil {
				err = at.cache.AddReplaced(ctx, id, index, t.Now())
			}
			if err != nil && !IsLoss(err) {
				return err
			}
			t.recalled.tried.Add(id)
		}
		t.recalled.view = at
		return nil
	})
}
