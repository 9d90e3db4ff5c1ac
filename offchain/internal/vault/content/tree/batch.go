package tree

import (
	"context"
	"errors"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/chunking"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Batch turns the blobs and records of one write into volumes. It fills one volume while
// the one before is placed, so at most two are on the disk. It is for one goroutine.
type Batch struct {
	ctx      context.Context
	tree     *Tree
	hooks    Hooks
	stamp    volume.Stamp
	version  volume.Version
	progress progress
	// cache is the one that the batch started with.
	cache *cache.Cache
	recording

	filling *draft
	// sent is the volume that is being placed. The result comes through placed.
	sent   *draft
	placed chan error
	// readable remembers for each volume whether its servers handed data over when they were asked.
	readable map[volume.ID]bool
	listing  blobListing
	// replacing goes into the head of the last volume, if the batch replaces volumes.
	replacing volume.Head
	// mayPlace, if set, can refuse a volume before it is finished. Any later write would place one that it finds finished in the outbox.
	mayPlace func(log.Size) error
	// buffer holds a blob on its way from the stage.
	buffer   []byte
	splitter chunking.Splitter
}

// runBatch calls fill, and returns when all that it added is in whole volumes.
func (t *Tree) runBatch(ctx context.Context, hooks Hooks, fill func(*Batch) error) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	start := t.view.Load()
	b := &Batch{ctx: ctx, tree: t, hooks: hooks, stamp: t.newStamp(), version: start.version(), cache: start.cache, readable: make(map[volume.ID]bool)}
	b.progress.show, b.start = hooks.Progress, start
	if err = fill(b); err == nil && (len(b.replacing.Replaces) > 0 || len(b.amendments) > 0) {
		err = b.open()
	}
	if err == nil {
		err = b.seal(b.replacing)
	}
	if err == nil {
		if err = b.await(); err == nil {
			b.reportConflicts()
		}
		return err
	}
	cancel()
	_ = b.await() // The placing was cancelled, and the next write finishes it.
	if b.filling != nil {
		err = errors.Join(err, b.filling.discard())
	}
	return err
}

// Holds reports whether a new record may name a blob without sending it. The blob must be in
// this batch, or in a whole volume that is not being replaced and whose servers hand data over.
func (b *Batch) Holds(id volume.BlobID) (bool, error) {
	if b.filling.holds(id) || b.sent.holds(id) {
		return true, nil
	}
	places, err := b.tree.places(b.ctx, id)
	if err != nil {
		return false, err
	}
	for _, place := range places {
		if held, err := b.canRelyOn(place.Volume); held || err != nil {
			return held, err
		}
	}
	return false, nil
}

// canRelyOn reports whether a volume is whole, is not being replaced, and is handed over by its servers.
func (b *Batch) canRelyOn(id volume.ID) (bool, error) {
	if at := b.tree.view.Load(); !at.Stays(id) || !at.OnChain[id].Whole {
		return false, nil
	}
	if _, asked := b.readable[id]; !asked {
		err := b.tree.readable(b.ctx, id)
		if err != nil && !IsLoss(err) {
			return false, err
		}
		b.readable[id] = err == nil
	}
	return b.readable[id], nil
}

// keeps reports whether a blob is in this batch, or in a volume that is not being replaced. It asks no server.
func (b *Batch) keeps(id volume.BlobID) (bool, error) {
	if b.filling.holds(id) || b.sent.holds(id) {
		return true, nil
	}
	places, err := b.tree.places(b.ctx, id)
	at := b.tree.view.Load()
	return slices.ContainsFunc(places, func(p cache.Place) bool { return at.Stays(p.Volume) }), err
}

// copyStaged copies a piece's blob from the stage into the batch, and reports whether it is staged.
func (b *Batch) copyStaged(piece volume.Piece) (bool, error) {
	staged, err := b.tree.loadStaged(b.ctx, piece, &b.buffer)
	if !staged || err != nil {
		return staged, err
	}
	return true, b.AddBlob(piece, b.buffer)
}

// Add stamps records and puts them in one volume, so that they take effect together.
// The caller has added their blobs already, except those that are staged.
func (b *Batch) Add(records ...volume.Record) error {
	records = slices.Clone(records)
	for i := range records {
		records[i].Stamp, records[i].Repeated = b.stamp, false
		if err := b.takeStaged(&records[i]); err != nil {
			return err
		}
	}
	return b.addOwn(records...)
}

// copyRecords puts records in one volume as they are.
func (b *Batch) copyRecords(records ...volume.Record) error {
	if err := b.makeRoom(false); err != nil {
		return err
	}
	for _, record := range records {
		if b.version == volume.Version1 {
			record = record.ForVersion1()
		}
		b.filling.addRecord(record)
	}
	return nil
}

// makeRoom seals the volume if it is full. One that is full of data still takes records, such as that of its last file.
func (b *Batch) makeRoom(forData bool) error {
	if err := b.ctx.Err(); err != nil {
		return err
	}
	if b.isFull(forData) {
		b.filling.overflows = true
		if err := b.seal(volume.Head{}); err != nil {
			return err
		}
	}
	return b.open()
}

// isFull reports whether the volume has no room for another blob, if forData is set, or else for another record.
func (b *Batch) isFull(forData bool) bool {
	d, full := b.filling, b.tree.Full()
	return d != nil && (d.size.Index >= full.Index || forData && d.size.Data >= full.Data)
}

func (b *Batch) open() (err error) {
	if b.filling == nil {
		b.filling, err = b.tree.newDraft()
	}
	return err
}

// seal finishes the volume that is being filled, and starts to place it. It first waits for
// the volume before, so a record is sealed only after all its blobs are in whole volumes.
func (b *Batch) seal(head volume.Head) error {
	if b.filling == nil {
		return nil
	}
	if err := b.await(); err != nil {
		return err
	}
	if b.mayPlace != nil {
		if err := b.mayPlace(b.filling.size); err != nil {
			return err
		}
	}
	if err := b.catchUp(len(head.Replaces) > 0); err != nil {
		return err
	}
	t, d, replaced := b.tree, b.filling, log.Set{}
	replaced.Add(head.AllReplaced()...)
	previous, repeated, err := t.recordsToRepeat(b.ctx, replaced)
	if err != nil {
		return err
	}
	lists, err := t.listsToRepeat(b.ctx, previous, repeated)
	if err != nil {
		return err
	}
	for _, list := range lists {
		if !d.holds(list.Blob) {
			d.addList(list)
		}
	}
	at := t.view.Load()
	if len(replaced) > 0 && at.cache != b.cache {
		return errCacheRebuilt
	}
	head.Stamp, head.Live = t.newStamp(), at.Live()
	head.Repeats = append(head.Repeats, previous...)
	// The vault may have been upgraded since the batch began, and then the repeated records may need version 2.
	if at.version() == volume.Version2 {
		head.Chain = t.config.Chain
		if err := b.recordHistory(d, &head, at, previous); err != nil {
			return err
		}
	}
	d.index.Head = head
	// If a record is both repeated and carried over by a compaction, the later one in the index counts.
	d.index.Records = append(repeated, d.index.Records...)
	if err := d.finish(); err != nil {
		return err
	}
	index, placed := d.index, make(chan error, 1)
	b.filling, b.sent, b.placed, b.readable[d.id], d.index = nil, d, placed, true, volume.Index{}
	place := func() { placed <- t.place(b.ctx, d.id, index, b.progress.placing(d.size.Data, d.content)) }
	if t.config.Placer.Serial() {
		place()
	} else {
		go place()
	}
	return nil
}

// await returns when the volume that is being placed is whole, or has failed.
func (b *Batch) await() error {
	if b.placed == nil {
		return nil
	}
	err := <-b.placed
	b.sent, b.placed = nil, nil
	return err
}

// finish seals and places what the batch has so far.
func (b *Batch) finish() error {
	if err := b.seal(volume.Head{}); err != nil {
		return err
	}
	return b.await()
}

// recordsToRepeat returns the newest volume, and those of its own records that are still current. The next
// volume repeats them, so that the files can be named if the newest is lost. It returns nothing if that one is being replaced.
func (t *Tree) recordsToRepeat(ctx context.Context, replaced log.Set) (of []volume.ID, records []volume.Record, err error) {
	err = t.withCache(ctx, func(at *view) error {
		of, records = nil, nil
		newest, stamp := at.Newest()
		// A replaced volume is not repeated. The compaction that replaced it may have dropped one of its
		// records together with the deletion that hid it, and repeating the record would bring that file back.
		if stamp == (volume.Stamp{}) || replaced[newest] || at.OnChain[newest].State == placement.Replaced {
			return nil
		}
		index, err := at.cache.Index(ctx, newest)
		if err != nil {
			return err
		}
		own := slices.DeleteFunc(index.Records, func(r volume.Record) bool { return r.Repeated || at.summary.Purges.Hide(r) })
		isCurrent, err := at.cache.AreCurrent(ctx, own)
		if err != nil {
			return err
		}
		records = own[:0]
		for i, record := range own {
			if isCurrent[i] {
				record.Repeated = true
				records = append(records, record)
			}
		}
		of = []volume.ID{newest}
		return nil
	})
	return of, records, err
}
