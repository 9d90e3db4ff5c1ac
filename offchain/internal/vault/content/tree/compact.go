package tree

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Tidy is the part of upkeep that needs the content key. It finishes an
// interrupted write, and compacts until that is no longer worth its deals. It
// returns how many volumes it replaced, whose deals upkeep then ends.
func (v *Tree) Tidy(ctx context.Context) (replaced int, err error) {
	for more := true; more && err == nil; {
		var chosen []volume.ID
		err = v.Write(ctx, Hooks{}, func(b *Batch) (err error) {
			chosen, err = b.tidy()
			return err
		})
		if more = len(chosen) > 0; err == nil {
			replaced += len(chosen)
		}
	}
	return replaced, err
}

func (b *Batch) tidy() ([]volume.ID, error) {
	v, at := b.tree, b.tree.view.Load()
	// The result changes only with the volumes and, slowly, with time.
	state := fmt.Sprint(at.Members(), len(at.Unread), len(at.Leaving), at.behind, v.config.Now().Truncate(24*time.Hour).Unix())
	if state == v.tidied {
		return nil, nil
	}
	c, err := v.takeCensus(b.ctx)
	if err != nil {
		return nil, err
	}
	if err := b.rescueUsed(c); err != nil || b.filling != nil {
		return nil, err
	}
	if _, newest := at.Newest(); newest.Home != v.home || len(at.Unread) > 0 || at.behind || len(at.Leaving) > 0 {
		v.tidied = state
		return nil, nil
	}
	chosen, final, err := b.choose(c)
	if err != nil {
		return nil, err
	}
	if len(chosen) == 0 {
		if final {
			v.tidied = state
		}
		return nil, nil
	}
	for _, id := range chosen {
		if err := b.copyAll(id, func(blob volume.Blob) (bool, error) { return c.needs(blob), nil }); err != nil {
			return nil, err
		}
	}
	carried, err := b.replace(chosen, nil)
	if err != nil {
		return nil, err
	}
	return chosen, b.copyEach(carried)
}

// choose passes over volumes whose needed blobs cannot be had now; if there were any, its answer is not final.
func (b *Batch) choose(c census) (chosen []volume.ID, final bool, err error) {
	at := b.tree.view.Load()
	var usages []log.Usage
	for id := range at.Live {
		index, err := b.tree.cache.Index(b.ctx, id)
		if err != nil {
			return nil, false, err
		}
		if at.OnChain[id].Whole {
			usages = append(usages, c.usage(id, index))
		}
	}
	for all := len(at.Live); ; {
		chosen = log.Choose(usages, b.tree.full())
		before := len(usages)
		usages = slices.DeleteFunc(usages, func(u log.Usage) bool {
			return slices.Contains(chosen, u.ID) && u.Needed.Data > 0 && b.tree.readable(b.ctx, u.ID) != nil
		})
		if len(usages) == before {
			return chosen, before == all, b.ctx.Err()
		}
	}
}

// copyBlobs copies the wanted blobs of a volume into the batch, and returns why any could not be had.
func (b *Batch) copyBlobs(id volume.ID, wanted func(volume.Blob) (bool, error)) (map[volume.BlobID]error, error) {
	index, err := b.tree.cache.Index(b.ctx, id)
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
		if _, listed := born[blob.Blob]; want && !listed && !b.filling.holds(blob.Blob) {
			pieces, born[blob.Blob] = append(pieces, blob.Piece), blob.Born
		}
	}
	return b.tree.Fetcher().Fetch(b.ctx, pieces, func(piece volume.Piece, content []byte) error {
		return b.copyBlob(volume.Blob{Piece: piece, Born: born[piece.Blob]}, content)
	})
}

// copyAll is copyBlobs, and fails if any cannot be had.
func (b *Batch) copyAll(id volume.ID, wanted func(volume.Blob) (bool, error)) error {
	missed, err := b.copyBlobs(id, wanted)
	for _, cause := range missed {
		return fmt.Errorf("copy from volume %s: %w", id, cause)
	}
	return err
}

// replace returns the records that some volumes' replacement must hold, and has
// the batch's last volume name them as replaced. earlier are volumes that those
// have replaced, besides what their indexes say.
func (b *Batch) replace(ids, earlier []volume.ID) (carried []volume.Record, err error) {
	// Carry sees only the cache. A deletion may also hide a staged record, or one in an unread volume.
	if !b.hooks.DryRun {
		if err := b.tree.dropNeedless(b.ctx); err != nil {
			return nil, err
		}
	}
	at, now := b.tree.view.Load(), b.tree.config.Now()
	if len(at.Unread) > 0 || at.behind {
		now = time.Time{} // No deletion is old enough to be dropped.
	}
	replaced, buried, repeats := log.Set{}, log.Set{}, log.Set{}
	replaced.Add(ids...)
	replaced.Add(earlier...)
	buried.Add(earlier...)
	for id := range replaced {
		if repeats.Add(at.Live[id].Repeats...); at.OnChain[id].Whole {
			buried.Add(at.Live[id].Buries()...)
		}
	}
	b.last = volume.Head{Replaces: ids, Earlier: buried.Sorted()}
	b.last.Repeats = slices.DeleteFunc(repeats.Sorted(), func(id volume.ID) bool { return replaced[id] || at.Gone[id] })

	err = b.tree.cache.Scan(b.ctx, "", func(copies []log.Copy) (bool, error) {
		if record, needed := log.Carry(copies, replaced, now); needed {
			carried = append(carried, record)
		}
		return true, nil
	})
	return carried, err
}

// copyEach adds records that have their stamps, in as many volumes as they take.
func (b *Batch) copyEach(records []volume.Record) error {
	for _, record := range records {
		if err := b.copyRecords(record); err != nil {
			return err
		}
	}
	return nil
}
