package tree

import (
	"context"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// maxRecalled is how many of the newest replaced volumes are searched for a blob: more than a week's.
const maxRecalled = 256

// rescue writes again the blobs that are in use, and only in volumes that are or will be replaced.
func (b *Batch) rescue() error {
	if at := b.tree.view.Load(); len(at.Gone)+len(at.Leaving) == 0 {
		return nil
	}
	c, err := b.tree.takeCensus(b.ctx)
	if err != nil {
		return err
	}
	return b.rescueUsed(c)
}

func (b *Batch) rescueUsed(c census) error {
	listed, err := c.allListed(b.ctx, b.tree)
	if err == nil && !listed {
		err = b.tree.recall(b.ctx)
	}
	if err != nil {
		return err
	}
	doomed, err := b.tree.cache.Retired(b.ctx)
	if err != nil {
		return err
	}
	at := b.tree.view.Load()
	for id := range at.Live {
		if !at.Stays(id) {
			doomed = append(doomed, id)
		}
	}
	for _, id := range doomed {
		missed, err := b.copyBlobs(id, func(blob volume.Blob) (bool, error) {
			if !c.uses(blob.Blob) || b.sent.holds(blob.Blob) {
				return false, nil
			}
			kept, err := b.tree.kept(blob.Blob)
			return !kept, err
		})
		if err != nil {
			return err
		}
		if len(missed) > 0 {
			b.tree.noticef("%d pieces of files are only in volume %s, which was replaced and cannot be read. `cumulusd vault get` names the files.", len(missed), id)
		}
	}
	return nil
}

// kept reports whether a blob is in a volume that stays.
func (v *Tree) kept(id volume.BlobID) (bool, error) {
	places, err := v.cache.Locate(id)
	at := v.view.Load()
	return slices.ContainsFunc(places, func(p cache.Place) bool { return at.Stays(p.Volume) }), err
}

// locate is the cache's Locate, which turns to replaced volumes for a blob that no index at hand lists.
func (v *Tree) locate(ctx context.Context, id volume.BlobID) ([]cache.Place, error) {
	if places, err := v.cache.Locate(id); len(places) > 0 || err != nil {
		return places, err
	}
	if err := v.recall(ctx); err != nil {
		return nil, err
	}
	return v.cache.Locate(id)
}

// recall reads the indexes of the volumes that were replaced before this home knew
// them, which servers keep for their grace period. A process tries each once.
func (v *Tree) recall(ctx context.Context) error {
	v.recalling.Lock()
	defer v.recalling.Unlock()
	retired, err := v.cache.Retired(ctx)
	if err != nil {
		return err
	}
	v.recalled.Add(retired...)
	at := v.view.Load()
	for _, id := range at.gone[max(len(at.gone)-maxRecalled, 0):] {
		if v.recalled[id] {
			continue
		}
		index, err := v.reader(at, id).Index(ctx)
		if err == nil {
			err = v.cache.AddRetired(ctx, id, index, v.config.Now())
		}
		if err != nil && !IsLoss(err) {
			return err
		}
		v.recalled.Add(id)
	}
	return nil
}
