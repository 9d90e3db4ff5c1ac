package tree

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Batch turns blobs and records into volumes. It fills one while the one before
// is placed, so at most two are on disk. It is for one goroutine.
type Batch struct {
	ctx      context.Context
	tree     *Tree
	hooks    Hooks
	stamp    volume.Stamp
	progress progress

	filling *draft
	// sent is the volume on its way, whose result comes through placed.
	sent   *draft
	placed chan error
	// usable remembers which volumes' servers were asked, and what they said.
	usable map[volume.ID]bool
	// last is added to the head of the last volume.
	last volume.Head
	// staged is the buffer for blobs from the stage.
	staged []byte
}

func (v *Tree) batch(ctx context.Context, hooks Hooks, fill func(*Batch) error) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	b := &Batch{ctx: ctx, tree: v, hooks: hooks, stamp: v.stamp(), usable: make(map[volume.ID]bool)}
	b.progress.show = hooks.Progress
	if err = fill(b); err == nil && len(b.last.Replaces) > 0 {
		err = b.open()
	}
	if err == nil {
		err = b.seal(b.last)
	}
	if err == nil {
		return b.await()
	}
	cancel()
	_ = b.await() // It was stopped, and the next write takes it up.
	if b.filling != nil {
		err = errors.Join(err, b.filling.discard())
	}
	return err
}

// Holds reports whether a new record may name a blob: it is in this batch, or in a volume that stays and can be read.
func (b *Batch) Holds(id volume.BlobID) (bool, error) {
	if b.filling.holds(id) || b.sent.holds(id) {
		return true, nil
	}
	places, err := b.tree.cache.Locate(id)
	if err != nil {
		return false, err
	}
	for _, place := range places {
		if !b.tree.view.Load().Stays(place.Volume) {
			continue
		}
		if _, asked := b.usable[place.Volume]; !asked {
			err := b.tree.readable(b.ctx, place.Volume)
			if err != nil && !IsLoss(err) {
				return false, err
			}
			b.usable[place.Volume] = err == nil
		}
		if b.usable[place.Volume] {
			return true, nil
		}
	}
	return false, nil
}

func (v *Tree) readable(ctx context.Context, id volume.ID) error {
	stored, known := v.view.Load().OnChain[id]
	if !known {
		return fmt.Errorf("%w: volume %s has no deal on this chain", placement.ErrLost, id)
	}
	return v.config.Placer.Readable(ctx, stored)
}

// AddBlob stores a piece's content, unless the vault holds it already.
func (b *Batch) AddBlob(piece volume.Piece, content []byte) error {
	held, err := b.Holds(piece.Blob)
	if held {
		b.progress.add(piece.Size, piece.Size)
	}
	if held || err != nil {
		return err
	}
	return b.copyBlob(volume.Blob{Piece: piece, Born: b.tree.config.Now().Truncate(time.Second)}, content)
}

func (b *Batch) copyBlob(blob volume.Blob, content []byte) error {
	if err := b.makeRoom(true); err != nil {
		return err
	}
	b.progress.add(blob.Size, 0)
	return b.filling.addBlob(blob, content)
}

// Add stamps records and puts them in one volume, so that they take effect together. Their
// blobs come first, except those that are staged.
func (b *Batch) Add(records ...volume.Record) error {
	records = slices.Clone(records)
	for i := range records {
		records[i].Stamp, records[i].Repeated = b.stamp, false
		for _, piece := range records[i].Pieces {
			if _, err := b.unstage(piece, records[i].Path); err != nil {
				return err
			}
		}
	}
	return b.copyRecords(records...)
}

// copyRecords is Add for records that have their stamps.
func (b *Batch) copyRecords(records ...volume.Record) error {
	if err := b.makeRoom(false); err != nil {
		return err
	}
	for _, record := range records {
		b.filling.addRecord(record)
	}
	return nil
}

// makeRoom seals a full volume. One that is full of data still takes records, such as that of its last file.
func (b *Batch) makeRoom(forData bool) error {
	if err := b.ctx.Err(); err != nil {
		return err
	}
	if b.isFull(forData) {
		if err := b.seal(volume.Head{}); err != nil {
			return err
		}
	}
	return b.open()
}

func (b *Batch) isFull(forData bool) bool {
	d, full := b.filling, b.tree.full()
	return d != nil && (d.size.Index >= full.Index || forData && d.size.Data >= full.Data)
}

func (b *Batch) open() (err error) {
	if b.filling == nil {
		b.filling, err = b.tree.newDraft()
	}
	return err
}

// seal finishes the volume being filled and starts to place it. It first waits
// for the one before, so a record is sealed only after all its blobs count.
func (b *Batch) seal(head volume.Head) error {
	if b.filling == nil {
		return nil
	}
	if err := b.await(); err != nil {
		return err
	}
	replaced := log.Set{}
	replaced.Add(head.Buries()...)
	previous, repeated, err := b.tree.repeat(b.ctx, replaced)
	if err != nil {
		return err
	}
	d := b.filling
	head.Stamp, head.Live = b.tree.stamp(), b.tree.view.Load().Members()
	head.Repeats = append(head.Repeats, previous...)
	d.index.Head = head
	// A record that is carried over stays the original; the cache keeps one copy for each volume.
	d.index.Records = append(repeated, d.index.Records...)
	if err := d.finish(); err != nil {
		return err
	}
	b.filling, b.sent, b.placed = nil, d, make(chan error, 1)
	b.usable[d.id] = true
	index := d.index
	d.index = volume.Index{}
	go func(placed chan<- error) {
		placed <- b.tree.place(b.ctx, d.id, index, b.progress.placing(d.size.Data))
	}(b.placed)
	return nil
}

func (b *Batch) await() error {
	if b.placed == nil {
		return nil
	}
	err := <-b.placed
	b.sent, b.placed = nil, nil
	return err
}

// repeat returns the newest volume, unless it is being replaced, and those of its own records that are still current.
func (v *Tree) repeat(ctx context.Context, replaced log.Set) (of []volume.ID, records []volume.Record, err error) {
	at := v.view.Load()
	newest, stamp := at.Newest()
	// A replacement that cannot be read may have dropped a record along with its deletion, and a repeat would bring it back.
	if stamp == (volume.Stamp{}) || replaced[newest] || at.OnChain[newest].State == placement.Replaced {
		return nil, nil, nil
	}
	index, err := v.cache.Index(ctx, newest)
	if err != nil {
		return nil, nil, err
	}
	for _, record := range index.Records {
		if record.Repeated {
			continue
		}
		current, err := v.cache.Current(record.Path)
		if err != nil {
			return nil, nil, err
		}
		if current.Stamp == record.Stamp {
			record.Repeated = true
			records = append(records, record)
		}
	}
	return []volume.ID{newest}, records, nil
}
