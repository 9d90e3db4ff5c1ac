package tree

import (
	"context"
	"hash/maphash"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// census says which blobs the records name, from one pass over all records.
type census struct {
	// history decides which records are needed. In format 1 it has no changes.
	history *history.History
	// current are the blobs that current records name, past those that kept changes need, and staged those that staged
	// records name. superseded are those that other records name, and purged those of them whose records are purged.
	current, past, staged, superseded, purged blobSet
	// index is the bytes of each volume's records, and carried the bytes of those that a compaction would carry over.
	index, carried map[volume.ID]int64
	// withPurged has the volumes with purged records.
	withPurged log.Set
	now        time.Time
	// deletionsNow is the time by which deletions and purges age. In format 2 it lags
	// while an old write is staged, so that whatever has hidden that write since stays.
	deletionsNow time.Time
}

func (t *Tree) takeCensus(ctx context.Context) (census, error) { return t.takeCensusLate(ctx, 0) }

// takeCensusLate is takeCensus that lets each change expire later by some delay.
func (t *Tree) takeCensusLate(ctx context.Context, delay time.Duration) (c census, err error) {
	var staged blobSet
	if err := t.stage.Pieces(ctx, func(p volume.Piece) { staged.add(p) }); err != nil {
		return c, err
	}
	waiting, err := t.stage.Usage()
	if err != nil {
		return c, err
	}
	err = t.withCache(ctx, func(at *view) error {
		c = census{
			history: t.historyLate(at, delay), staged: staged, now: t.Now(),
			index: make(map[volume.ID]int64), carried: make(map[volume.ID]int64), withPurged: log.Set{},
		}
		if c.deletionsNow = c.now; at.version() != volume.Version1 && waiting.Waiting() && c.now.UnixNano()-waiting.Oldest > int64(maxStagedAge) {
			c.deletionsNow = time.Unix(0, waiting.Oldest).Add(maxStagedAge)
		}
		return at.cache.Scan(ctx, "", func(copies []log.Copy) (bool, error) {
			c.count(copies)
			return true, nil
		})
	})
	for _, set := range []*blobSet{&c.current, &c.past, &c.staged, &c.superseded, &c.purged} {
		if err == nil {
			err = set.complete(ctx, t)
		}
	}
	return c, err
}

// count takes in all the records of one path, the highest stamp first.
func (c *census) count(copies []log.Copy) {
	shown := c.history.Shown(log.Records(copies))
	var holders []volume.ID
	for i, r := range copies {
		c.index[r.In] += int64(len(r.Encode()))
		switch {
		case !shown[i]:
			if c.superseded.add(r.Pieces...); c.history.Purges.Hide(r.Record) {
				c.purged.add(r.Pieces...)
				c.withPurged.Add(r.In)
			}
			continue
		case r.SameVersion(copies[0].Record):
			c.current.add(r.Pieces...)
		default:
			c.past.add(r.Pieces...)
		}
		if !slices.Contains(holders, r.In) {
			holders = append(holders, r.In)
		}
	}
	for _, id := range holders {
		for _, r := range log.Carry(copies, shown, log.Set{id: true}, c.deletionsNow) {
			c.carried[id] += int64(len(r.Encode()))
		}
	}
}

// uses reports whether a blob is named by a current record, sealed or staged, or by one that a kept change shows.
func (c *census) uses(id volume.BlobID) bool {
	return c.current.has(id) || c.past.has(id) || c.staged.has(id)
}

// needs reports whether a blob is in use, or may belong to a file whose record is still to come.
func (c *census) needs(blob volume.Blob) bool {
	return c.uses(blob.Blob) || !c.superseded.has(blob.Blob) && c.now.Sub(blob.Born).Abs() < log.MaxWriteDelay
}

func (c *census) usage(id volume.ID, index volume.Index) log.Usage {
	u := log.Usage{ID: id, Stamp: index.Stamp, Held: log.Size{Index: c.index[id]}, Needed: log.Size{Index: c.carried[id]}, PurgedRecords: c.withPurged[id]}
	for _, change := range index.History.Changes {
		if u.Held.Index += changeSize; c.history.Keeps(change) {
			u.Needed.Index += changeSize
		}
	}
	lastPurge := c.history.Purges.Latest().Time
	for _, blob := range index.Blobs {
		u.Held.Data += blob.Stored()
		u.Held.Index += blob.IndexSize()
		switch {
		case c.needs(blob):
			u.Needed.Data += blob.Stored()
			u.Needed.Index += blob.IndexSize()
		// A blob that no record names any more may have belonged to a purged path too.
		case c.purged.has(blob.Blob) || !c.superseded.has(blob.Blob) && blob.Born.UnixNano() < lastPurge:
			u.PurgedBlobs = true
		}
	}
	return u
}

// whereUsed says where the blobs are that a census has found in use.
type whereUsed struct {
	// allLive is whether each that a sealed record needs is in a live volume that has been read.
	allLive bool
	// someLeave is whether the cache has any only in volumes that are replaced, or about to be.
	someLeave bool
}

// locateUsed takes one pass over the places of all blobs.
func (t *Tree) locateUsed(ctx context.Context, c census) (whereUsed, error) {
	used := blobSet{fingerprints: slices.Concat(c.current.fingerprints, c.past.fingerprints, c.staged.fingerprints)}
	used.sort()
	found := make([]struct{ listed, live, stays bool }, len(used.fingerprints))
	err := t.withCache(ctx, func(at *view) error {
		clear(found)
		return at.cache.CheckBlobs(ctx, func(id []byte, place cache.Place) {
			if i, isUsed := slices.BinarySearch(used.fingerprints, maphash.Bytes(fingerprintSeed, id)); isUsed {
				_, live := at.Heads[place.Volume]
				f := &found[i]
				f.listed, f.live, f.stays = true, f.live || live, f.stays || at.Stays(place.Volume)
			}
		})
	})
	where := whereUsed{allLive: true}
	for i, f := range found {
		if where.someLeave = where.someLeave || f.listed && !f.stays; !f.live {
			_, isCurrent := slices.BinarySearch(c.current.fingerprints, used.fingerprints[i])
			_, isPast := slices.BinarySearch(c.past.fingerprints, used.fingerprints[i])
			where.allLive = where.allLive && !isCurrent && !isPast
		}
	}
	return where, err
}
