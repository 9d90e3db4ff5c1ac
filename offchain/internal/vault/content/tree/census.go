package tree

import (
	"context"
	"hash/maphash"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// census says which blobs the records name, from one pass over all records.
type census struct {
	// used are the blobs that current records name, staged those that staged records name,
	// and superseded those that older records name.
	used, staged, superseded blobSet
	// index is the bytes of each volume's records, and current the bytes of those that a compaction would carry over.
	index, current map[volume.ID]int64
	now            time.Time
}

func (t *Tree) takeCensus(ctx context.Context) (c census, err error) {
	var staged blobSet
	if err := t.stage.Pieces(ctx, func(p volume.Piece) { staged.add(p) }); err != nil {
		return c, err
	}
	err = t.withCache(ctx, func(at *view) error {
		c = census{staged: staged, index: make(map[volume.ID]int64), current: make(map[volume.ID]int64), now: t.Now()}
		return at.cache.Scan(ctx, "", func(copies []log.Copy) (bool, error) {
			c.count(copies)
			return true, nil
		})
	})
	for _, set := range []*blobSet{&c.used, &c.staged, &c.superseded} {
		if err == nil {
			err = set.complete(ctx, t)
		}
	}
	return c, err
}

// count takes in all the records of one path, the highest stamp first.
func (c *census) count(copies []log.Copy) {
	for i, r := range copies {
		size := int64(len(r.Encode()))
		c.index[r.In] += size
		isCurrent := r.Stamp == copies[0].Stamp
		if isCurrent {
			if _, needed := log.Carry(copies, log.Set{r.In: true}, c.now); needed {
				c.current[r.In] += size
			}
		}
		if i == 0 {
			c.used.add(r.Pieces...)
		} else if !isCurrent {
			c.superseded.add(r.Pieces...)
		}
	}
}

// uses reports whether a current record names a blob, sealed or staged.
func (c *census) uses(id volume.BlobID) bool {
	return c.used.has(id) || c.staged.has(id)
}

// needs reports whether a blob is in use, or may belong to a file whose record is still to come.
func (c *census) needs(blob volume.Blob) bool {
	return c.uses(blob.Blob) || !c.superseded.has(blob.Blob) && c.now.Sub(blob.Born).Abs() < log.MaxWriteDelay
}

func (c *census) usage(id volume.ID, index volume.Index) log.Usage {
	u := log.Usage{ID: id, Stamp: index.Stamp, Held: log.Size{Index: c.index[id]}, Needed: log.Size{Index: c.current[id]}}
	for _, blob := range index.Blobs {
		u.Held.Data += blob.Stored()
		u.Held.Index += blob.IndexSize()
		if c.needs(blob) {
			u.Needed.Data += blob.Stored()
			u.Needed.Index += blob.IndexSize()
		}
	}
	return u
}

// allUsedAreLive reports whether every blob that a current sealed record names is in a live volume that has been read.
func (t *Tree) allUsedAreLive(ctx context.Context, c census) (bool, error) {
	listed := make([]bool, len(c.used.fingerprints))
	err := t.withCache(ctx, func(at *view) error {
		clear(listed)
		return at.cache.CheckBlobs(ctx, func(id []byte, place cache.Place) {
			_, live := at.Heads[place.Volume]
			if i, found := slices.BinarySearch(c.used.fingerprints, maphash.Bytes(fingerprintSeed, id)); found && live {
				listed[i] = true
			}
		})
	})
	return !slices.Contains(listed, false), err
}
