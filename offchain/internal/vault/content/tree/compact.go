package tree

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// maxStagedAge is the age of a staged write from which this home stops compacting in format 1, and keeps all later deletions in format 2.
// A compaction that came log.MaxWriteDelay after the write would make it look like one from an old copy of the home.
const maxStagedAge = log.MaxWriteDelay - 24*time.Hour

// standInDelay is how long other homes leave a compaction to the home that wrote last.
const standInDelay = 24 * time.Hour

// errViewMoved makes a compaction start over.
var errViewMoved = errors.New("other homes wrote while a compaction was being planned, so nothing was changed: try again")

// Compact is the part of upkeep that needs the content key. It finishes interrupted writes, and then compacts
// volumes until that no longer saves enough. It returns how many volumes it replaced. Upkeep then ends their deals.
func (t *Tree) Compact(ctx context.Context) (replaced int, err error) {
	for rebuilds := 0; ; {
		var chosen []volume.ID
		err = t.Write(ctx, Hooks{}, func(b *Batch) (err error) {
			chosen, err = b.compact()
			return err
		})
		switch {
		case (errors.Is(err, errCacheRebuilt) || errors.Is(err, errViewMoved)) && rebuilds < cacheTries:
			rebuilds++
		case err != nil || len(chosen) == 0:
			return replaced, err
		default:
			replaced += len(chosen)
		}
	}
}

// compact fills the batch with one compaction, and returns the volumes that it replaces.
func (b *Batch) compact() ([]volume.ID, error) {
	t, at := b.tree, b.tree.view.Load()
	// The choice depends only on the volumes and, slowly, on the time.
	delay, isDue := t.turnToCompact(at)
	state := fmt.Sprint(at.Live(), len(at.Unread), at.Incomplete(), at.behind, t.Now().Truncate(24*time.Hour).Unix(), at.version(), isDue, len(t.historyLate(at, delay).Changes()))
	if state == t.compacted {
		return nil, nil
	}
	// A staged copy of a file may be the only record that names a blob, so nothing is dropped while the stage cannot be read.
	if err := t.stage.UnlessEmpty(t.stage.Check(b.ctx)); err != nil {
		if t.stage.Err() != nil { // Warnings reports a broken stage.
			err = nil
		}
		return nil, err
	}
	c, err := t.takeCensusLate(b.ctx, delay)
	if err != nil {
		return nil, err
	}
	if err := b.rescueUsed(c); err != nil || b.filling != nil {
		return nil, err
	}
	if t.view.Load().cache != b.cache {
		return nil, errCacheRebuilt
	}
	// No file needs anything that only a replaced volume has, unless an index that cannot be read names it.
	if len(at.Unread) == 0 && !at.behind {
		t.config.Placer.Release(at.Replaced.Sorted())
	}
	// A home compacts only if it knows every record.
	if !isDue || len(at.Unread) > 0 || at.behind || at.Replacing() || at.Completing() {
		t.compacted = state
		return nil, nil
	}
	if old, err := b.hasOldStagedWrite(); old && b.version == volume.Version1 || err != nil {
		return nil, err
	}
	usages, err := b.usages(c)
	if err != nil {
		return nil, err
	}
	// The census does not know a volume that has come since, and would take all of it for dead.
	if now := t.view.Load(); !slices.Equal(at.Live(), now.Live()) || len(now.Unread) > 0 || now.Replacing() {
		return nil, errViewMoved
	}
	chosen, final, err := b.choose(usages)
	if err != nil || len(chosen) == 0 {
		if final {
			t.compacted = state
		}
		return nil, err
	}
	if allowed, err := b.mayCompact(chosen, usages); !allowed {
		if err == nil {
			t.compacted = state
		}
		return nil, err
	}
	for _, id := range chosen {
		if err := b.copyAllBlobs(id, func(blob volume.Blob) (bool, error) { return c.needs(blob), nil }); err != nil {
			return nil, err
		}
	}
	carried, err := b.replace(chosen, nil, c.history, c.deletionsNow)
	if err != nil {
		return nil, err
	}
	settled := c.deletionsNow.Add(-log.MaxWriteDelay)
	if !c.deletionsNow.Equal(c.now) {
		b.replacing.Horizon = max(at.horizon, settled.UnixNano())
	}
	if len(c.history.Purges) > 0 && !slices.ContainsFunc(usages, log.Usage.Purged) {
		b.amendAlso(func(s history.Summary) history.Summary { return s.WithPurgesDone(settled) })
	}
	return chosen, b.copyEach(carried)
}

// turnToCompact reports whether this home may compact, and how much later than usual it lets changes expire.
// The home that wrote last compacts. In format 2 history must expire even if that home is gone, so the others do what it has left undone for a while.
func (t *Tree) turnToCompact(at *view) (delay time.Duration, isDue bool) {
	newest, stamp := at.Newest()
	if stamp.Writer == t.writer || at.version() == volume.Version1 {
		return 0, stamp.Writer == t.writer
	}
	return standInDelay, t.config.Placer.EarlierTime().Sub(at.Heads[newest].Time()) > standInDelay
}

func (b *Batch) hasOldStagedWrite() (bool, error) {
	isOld := func() (bool, error) {
		usage, err := b.tree.stage.Usage()
		return usage.Waiting() && b.stamp.Time-usage.Oldest > int64(maxStagedAge), err
	}
	if old, err := isOld(); !old || err != nil {
		return false, err
	}
	if err := b.tree.tidyStage(b.ctx, true); err != nil {
		return false, err
	}
	return isOld()
}

// usages says how much of each live volume is still needed.
func (b *Batch) usages(c census) (usages []log.Usage, _ error) {
	for _, id := range log.SortedIDs(b.tree.view.Load().Heads) {
		index, err := b.tree.index(b.ctx, id)
		if err != nil {
			return nil, err
		}
		usages = append(usages, c.usage(id, index))
	}
	return usages, nil
}

// choose returns the volumes to compact. It leaves out those whose servers do not answer now, and then its choice is not final.
func (b *Batch) choose(usages []log.Usage) (chosen []volume.ID, final bool, err error) {
	at, rule := b.tree.view.Load(), log.ChooseByTiers
	if b.version == volume.Version1 {
		rule = log.Choose
	}
	usages = slices.DeleteFunc(slices.Clone(usages), func(u log.Usage) bool { return !at.OnChain[u.ID].Whole })
	for {
		chosen = rule(usages, b.tree.Full())
		before := len(usages)
		usages = slices.DeleteFunc(usages, func(u log.Usage) bool {
			return slices.Contains(chosen, u.ID) && u.Needed.Data > 0 && b.tree.readable(b.ctx, u.ID) != nil
		})
		if len(usages) == before {
			return chosen, before == len(at.Heads), b.ctx.Err()
		}
	}
}

// copyBlobs copies the wanted blobs of a volume into the batch. It returns why any could not be read.
func (b *Batch) copyBlobs(id volume.ID, wanted func(volume.Blob) (bool, error)) (map[volume.BlobID]error, error) {
	index, err := b.tree.index(b.ctx, id)
	if err != nil {
		return nil, err
	}
	var pieces []volume.Piece
	born := make(map[volume.BlobID]time.Time)
	for _, blob := range index.Blobs {
		want, err := wanted(blob)
		if err != nil {
			return nil, err
		}
		switch _, listed := born[blob.Blob]; {
		case !want || listed || b.filling.holds(blob.Blob):
		case blob.List != nil:
			if err := b.copyList(blob); err != nil {
				return nil, err
			}
		default:
			pieces, born[blob.Blob] = append(pieces, blob.Piece), blob.Born
		}
	}
	fetcher := b.tree.Fetcher()
	fetcher.sealedOnly = true
	return fetcher.fetch(b.ctx, pieces, func(piece volume.Piece, content, frame []byte) error {
		if frame != nil {
			content = frame
		}
		return b.copyBlob(volume.Blob{Piece: piece, Born: born[piece.Blob], Compressed: int64(len(frame))}, content)
	})
}

// copyAllBlobs is copyBlobs, but fails if any blob cannot be read.
func (b *Batch) copyAllBlobs(id volume.ID, wanted func(volume.Blob) (bool, error)) error {
	missed, err := b.copyBlobs(id, wanted)
	for _, cause := range missed {
		return fmt.Errorf("copy from volume %s: %w", id, cause)
	}
	return err
}
