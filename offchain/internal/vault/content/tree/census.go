package tree

import (
	"context"
	"hash/maphash"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// census is what one pass over all records tells of the blobs. It takes 8 bytes
// for each, by a fingerprint: a collision can keep a dead blob, but never drops one in use.
type census struct {
	// used are named by current records, staged by staged ones, and superseded by others.
	used, staged, superseded []uint64
	// index is the bytes of each volume's records, and current of those that are still current.
	index, current map[volume.ID]int64
	now            time.Time
}

// fingerprintSeed is drawn in each process, so nobody can choose content that collides.
var fingerprintSeed = maphash.MakeSeed()

func fingerprint(id volume.BlobID) uint64 { return maphash.Bytes(fingerprintSeed, id.Bytes()) }

func (v *Tree) takeCensus(ctx context.Context) (census, error) {
	c := census{index: make(map[volume.ID]int64), current: make(map[volume.ID]int64), now: v.config.Now()}
	if err := v.stage.Pieces(ctx, func(p volume.Piece) { c.staged = append(c.staged, fingerprint(p.Blob)) }); err != nil {
		return c, err
	}
	err := v.cache.Scan(ctx, "", func(copies []log.Copy) (bool, error) {
		for i, r := range copies {
			size := int64(len(r.Encode()))
			c.index[r.In] += size
			isCurrent := r.Stamp == copies[0].Stamp
			if isCurrent {
				if _, needed := log.Carry(copies, log.Set{r.In: true}, c.now); needed {
					c.current[r.In] += size
				}
			}
			for _, piece := range r.Pieces {
				if i == 0 {
					c.used = append(c.used, fingerprint(piece.Blob))
				} else if !isCurrent {
					c.superseded = append(c.superseded, fingerprint(piece.Blob))
				}
			}
		}
		return true, nil
	})
	slices.Sort(c.used)
	slices.Sort(c.staged)
	c.used = slices.Compact(c.used)
	slices.Sort(c.superseded)
	return c, err
}

func (c census) uses(id volume.BlobID) bool {
	_, used := slices.BinarySearch(c.used, fingerprint(id))
	_, staged := slices.BinarySearch(c.staged, fingerprint(id))
	return used || staged
}

// allListed reports whether every blob that a current record names is in an index that the cache has.
func (c census) allListed(ctx context.Context, v *Tree) (bool, error) {
	listed := make([]bool, len(c.used))
	err := v.cache.Blobs(ctx, func(id []byte) {
		if i, found := slices.BinarySearch(c.used, maphash.Bytes(fingerprintSeed, id)); found {
			listed[i] = true
		}
	})
	return !slices.Contains(listed, false), err
}

// needs reports whether a blob is in use, or may be a part of a file whose record is yet to come.
func (c census) needs(blob volume.Blob) bool {
	_, named := slices.BinarySearch(c.superseded, fingerprint(blob.Blob))
	return c.uses(blob.Blob) || !named && c.now.Sub(blob.Born) < log.MaxWriteDelay
}

func (c census) usage(id volume.ID, index volume.Index) log.Usage {
	u := log.Usage{ID: id, Stamp: index.Stamp, Held: log.Size{Index: c.index[id]}, Needed: log.Size{Index: c.current[id]}}
	for _, blob := range index.Blobs {
		u.Held.Data += blob.Size
		u.Held.Index += volume.BlobEntrySize
		if c.needs(blob) {
			u.Needed.Data += blob.Size
			u.Needed.Index += volume.BlobEntrySize
		}
	}
	return u
}
