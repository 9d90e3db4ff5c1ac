package tree

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// indexReaders bounds the indexes that are in memory at once.
const indexReaders = 2

// view is the vault's volumes at one moment. It never changes.
type view struct {
	log.Volumes
	// cache has the index of every volume in Heads. Use it through Tree.withCache.
	cache  *cache.Cache
	policy placement.Policy
	// summary is what the indexes say of settings and history.
	summary history.Summary
	// causes say why each unread index could not be read.
	causes map[volume.ID]error
	// replaced lists Replaced, oldest first.
	replaced []volume.ID
	// loaded is when the view was made by the vault's clock, and loadedLocally by the machine's, which also runs while it sleeps.
	loaded, loadedLocally time.Time
	// behind is whether the home has seen a later volume than any of these.
	behind bool
	// stale is why no node answered, if this view rests on the home's copy of the chain's state.
	stale error
	// A compaction may have dropped the deletions whose stamps have a time below horizon.
	horizon int64
	// oldWrites counts the staged writes that are hidden because they may have been deleted.
	oldWrites int
}

// sealedRecord returns a path's record with the highest stamp in any volume. If there
// is none, it returns a deletion with the zero stamp, or with that of a purge.
func (at *view) sealedRecord(path string) (volume.Record, error) {
	record, err := at.cache.Current(path)
	return at.summary.Purges.Apply(record), err
}

// replacedStay is how long the cache lists the blobs of a replaced volume. Servers keep those of
// format 1 for a week. In format 2 there are many more, which leave sooner, and recall finds those that have not.
func (at *view) replacedStay() time.Duration {
	if at.version() == volume.Version1 {
		return log.MaxWriteDelay
	}
	return 24 * time.Hour
}

// Refresh takes in what was written and replaced since the last time.
func (t *Tree) Refresh(ctx context.Context) error {
	// Reopen waits for a commit to the stage, and that commit may need t.refreshing to rebuild the cache.
	t.stage.Reopen(ctx)
	return t.refreshView(ctx)
}

// refreshView is Refresh without a look at the stage's files.
func (t *Tree) refreshView(ctx context.Context) error {
	t.refreshing.Lock()
	defer t.refreshing.Unlock()
	return t.replaceView(ctx, nil)
}

// loadView brings a cache up to date with the chain, and returns the view that goes with it.
func (t *Tree) loadView(ctx context.Context, c *cache.Cache) (*view, error) {
	// The chain is asked last, so that its answer includes every volume that another process has recorded in the home.
	remembered, err := t.config.State.Load()
	if err != nil {
		return nil, err
	}
	staged, err := t.stage.Usage()
	if err != nil && !errors.Is(err, staging.ErrDamaged) { // The stage now looks empty, and Warnings says why.
		return nil, err
	}
	heads, err := c.Heads(ctx)
	if err != nil {
		return nil, err
	}
	state, err := t.config.Placer.State(ctx)
	if err != nil {
		return nil, err
	}
	next := &view{cache: c, policy: state.Policy, stale: state.Stale, causes: make(map[volume.ID]error)}
	next.loaded, next.loadedLocally = t.sealTime(), time.Now().Round(0)
	if err := t.resolve(ctx, next, state.Volumes, heads); err != nil {
		return nil, err
	}
	next.summary = history.Summarize(next.Heads)
	for _, v := range state.Volumes {
		if next.Replaced[v.ID] {
			next.replaced = append(next.replaced, v.ID)
		}
	}
	newlyReplaced := slices.DeleteFunc(log.SortedIDs(heads), func(id volume.ID) bool { return !next.Replaced[id] })
	if now := t.Now(); len(newlyReplaced) > 0 {
		if err := c.MarkReplaced(ctx, newlyReplaced, now, now.Add(-next.replacedStay())); err != nil {
			return nil, err
		}
	}
	if next.horizon = next.Horizon(t.Now()); staged.Waiting() && staged.Oldest < next.horizon {
		if err := t.countOldWrites(ctx, next); err != nil && !errors.Is(err, staging.ErrDamaged) {
			return nil, err
		}
	}

	_, newest := next.Newest()
	next.behind = newest.Time < remembered.Seen
	t.see(max(newest.Time, remembered.Seen, staged.Newest))
	if newest.Time > remembered.Seen {
		_, err = t.config.State.Update(func(s *homestate.State) error {
			s.Seen = max(s.Seen, newest.Time)
			return nil
		})
	}
	return next, errors.Join(err, c.CheckFiles())
}

// resolve reads indexes until it has tried that of every live volume. An index may name further ones.
func (t *Tree) resolve(ctx context.Context, next *view, onChain []placement.Volume, heads map[volume.ID]volume.Head) (err error) {
	for more := true; more && err == nil; {
		next.Volumes = log.Resolve(onChain, heads)
		if more, err = t.readIndexes(ctx, next, heads); !more && err == nil {
			more, err = t.dropUnconfirmed(ctx, next, heads)
		}
	}
	return err
}

// readIndexes tries the unread indexes that have not failed yet, and reports whether there were any.
func (t *Tree) readIndexes(ctx context.Context, next *view, heads map[volume.ID]volume.Head) (bool, error) {
	untried := slices.DeleteFunc(next.Unread.Sorted(), func(id volume.ID) bool { return next.causes[id] != nil })
	var mutex sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	if group.SetLimit(indexReaders); t.config.Placer.Serial() {
		group.SetLimit(1)
	}
	for _, id := range untried {
		group.Go(func() error {
			index, err := t.readIndex(ctx, t.reader(next, id))
			if err == nil {
				err = next.cache.Add(ctx, id, index)
			}
			mutex.Lock()
			defer mutex.Unlock()
			switch {
			case err == nil:
				heads[id] = index.Head
			case IsLoss(err):
				next.causes[id], err = err, nil
			}
			return err
		})
	}
	return len(untried) > 0, group.Wait()
}

// dropUnconfirmed takes the unconfirmed volumes that cannot be read out of the cache, so that they
// do not hide older versions that can. They count as unread then. It reports whether there were any.
func (t *Tree) dropUnconfirmed(ctx context.Context, next *view, heads map[volume.ID]volume.Head) (dropped bool, err error) {
	for _, id := range next.Unconfirmed() {
		if _, read := heads[id]; !read || next.stale != nil {
			continue
		}
		cause := t.config.Placer.Readable(ctx, next.OnChain[id])
		if cause == nil {
			continue
		} else if !IsLoss(cause) {
			return false, cause
		}
		if err := next.cache.Forget(ctx, id); err != nil {
			return false, err
		}
		delete(heads, id)
		next.causes[id], dropped = cause, true
	}
	return dropped, nil
}

func (t *Tree) reader(at *view, id volume.ID) volume.Reader {
	stored, known := at.OnChain[id]
	return t.config.Key.NewReader(id, stored.Size, func(ctx context.Context, offset, length int64, w io.Writer) error {
		if !known {
			return at.errUnknown(id)
		}
		return t.config.Placer.Read(ctx, stored, offset, length, w)
	})
}

// readable returns nil if the servers of a volume hand its data over.
func (t *Tree) readable(ctx context.Context, id volume.ID) error {
	at := t.view.Load()
	stored, known := at.OnChain[id]
	if !known {
		return at.errUnknown(id)
	}
	return t.config.Placer.Readable(ctx, stored)
}

func (at *view) errUnknown(id volume.ID) error {
	if at.stale != nil {
		return fmt.Errorf("only a node can tell which servers have volume %s: %w", id, at.stale)
	}
	return fmt.Errorf("%w: volume %s has no deal on this chain", placement.ErrLost, id)
}

// IsLoss reports whether an error says that data cannot be had, rather than that this machine failed.
func IsLoss(err error) bool {
	return errors.Is(err, placement.ErrLost) || errors.Is(err, volume.ErrForged)
}
