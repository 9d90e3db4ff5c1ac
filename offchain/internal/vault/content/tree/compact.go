package tree

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// maxStagedAge is the age of a staged write from which this home stops compacting.
// A compaction that came log.MaxWriteDelay after the write would make it look like one from an old copy of the home.
const maxStagedAge = log.MaxWriteDelay - 24*time.Hour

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
		case errors.Is(err, errCacheRebuilt) && rebuilds < cacheTries:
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
	state := fmt.Sprint(at.Live(), len(at.Unread), at.Incomplete(), at.behind, t.Now().Truncate(24*time.Hour).Unix())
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
	c, err := t.takeCensus(b.ctx)
	if err != nil {
		return nil, err
	}
	if err := b.rescueUsed(c); err != nil || b.filling != nil {
		return nil, err
	}
	if t.view.Load().cache != b.cache {
		return nil, errCacheRebuilt
	}
	// Only the home that wrote last compacts, and only if it knows every record.
	if _, newest := at.Newest(); newest.Writer != t.writer || len(at.Unread) > 0 || at.behind || at.Replacing() || at.Completing() {
		t.compacted = state
		return nil, nil
	}
	if old, err := b.hasOldStagedWrite(); old || err != nil {
		return nil, err
	}
	chosen, final, err := b.choose(c)
	if err != nil || len(chosen) == 0 {
		if final {
			t.compacted = state
		}
		return nil, err
	}
	for _, id := range chosen {
		if err := b.copyAllBlobs(id, func(blob volume.Blob) (bool, error) { return c.needs(blob), nil }); err != nil {
			return nil, err
		}
	}
	carried, err := b.replace(chosen, nil, c.now)
	if err != nil {
		return nil, err
	}
	return chosen, b.copyEach(carried)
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

// choose returns the volumes to compact. It leaves out those whose servers do not answer now, and then its choice is not final.
func (b *Batch) choose(c census) (chosen []volume.ID, final bool, err error) {
	at := b.tree.view.Load()
	var usages []log.Usage
	for _, id := range log.SortedIDs(at.Heads) {
		index, err := b.tree.index(b.ctx, id)
		if err != nil {
			return nil, false, err
		}
		if at.OnChain[id].Whole {
			usages = append(usages, c.usage(id, index))
		}
	}
	for {
		chosen = log.Choose(usages, b.tree.Full())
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

// replace marks the volumes ids as replaced by the batch's last volume, and returns the records that the
// batch must carry over from them. If their indexes cannot be read, earlier lists the volumes that they
// had replaced. A deletion that hides nothing is dropped if it is log.MaxWriteDelay older than now.
func (b *Batch) replace(ids, earlier []volume.ID, now time.Time) (carried []volume.Record, err error) {
	at := b.tree.view.Load()
	replaced, allEarlier, repeats := log.Set{}, log.Set{}, log.Set{}
	replaced.Add(ids...)
	replaced.Add(earlier...)
	allEarlier.Add(earlier...)
	for id := range replaced {
		if repeats.Add(at.Heads[id].Repeats...); at.OnChain[id].Whole {
			allEarlier.Add(at.Heads[id].AllReplaced()...)
		}
	}
	b.replacing = volume.Head{Replaces: ids, Earlier: allEarlier.Sorted()}
	b.replacing.Repeats = slices.DeleteFunc(repeats.Sorted(), func(id volume.ID) bool { return replaced[id] || at.Replaced[id] })

	err = b.tree.withCache(b.ctx, func(at *view) error {
		carried = nil
		return at.cache.Scan(b.ctx, "", func(copies []log.Copy) (bool, error) {
			if record, needed := log.Carry(copies, replaced, now); needed {
				carried = append(carried, record)
			}
			return true, nil
		})
	})
	return carried, err
}

// copyEach adds records that keep their stamps, in as many volumes as they take.
func (b *Batch) copyEach(records []volume.Record) error {
	for _, record := range records {
		if err := b.copyRecords(record); err != nil {
			return err
		}
	}
	return nil
}
