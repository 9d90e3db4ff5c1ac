package cache

import (
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// ErrNotCached marks a volume whose index the cache does not have.
var ErrNotCached = errors.New("its index is not in the cache")

// entry is a row of the table of volumes.
type entry struct {
	id volume.ID
	// blobs counts the volume's rows in the table of blobs.
	blobs uint64
	// replacedAt is in seconds since 1970, and 0 for a live volume. A replaced volume has no records here, and needs no head.
	replacedAt int64
	head       []byte
}

func (e entry) row() row {
	value := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, e.blobs), uint64(e.replacedAt))
	return row{key: e.id[:], value: append(value, e.head...)}
}

func toEntry(r row) entry {
	return entry{id: volume.ID(r.key), blobs: binary.BigEndian.Uint64(r.value), replacedAt: int64(binary.BigEndian.Uint64(r.value[8:])), head: r.value[16:]}
}

func entries(ctx context.Context, volumes *table) (all []entry, err error) {
	var lowest volume.ID
	err = volumes.each(ctx, lowest[:], func(r row, _ []byte) (bool, error) {
		all = append(all, toEntry(r))
		return true, nil
	})
	return all, err
}

// Heads returns the heads of the volumes that are not marked as replaced.
func (c *Cache) Heads(ctx context.Context) (map[volume.ID]volume.Head, error) {
	all, err := entries(ctx, c.volumes)
	heads := make(map[volume.ID]volume.Head)
	for _, e := range all {
		if e.replacedAt == 0 && err == nil {
			var index volume.Index
			index, err = volume.DecodeIndex(e.head)
			heads[e.id] = index.Head
		}
	}
	return heads, err
}

// Replaced lists the volumes that are marked as replaced, and whose blobs the cache still lists.
func (c *Cache) Replaced(ctx context.Context) (ids []volume.ID, err error) {
	all, err := entries(ctx, c.volumes)
	for _, e := range all {
		if e.replacedAt != 0 {
			ids = append(ids, e.id)
		}
	}
	return ids, err
}

// Add takes in a volume's index, unless the cache has that volume already.
func (c *Cache) Add(ctx context.Context, id volume.ID, index volume.Index) error {
	return c.add(ctx, entry{id: id}, index)
}

// AddReplaced is Add for a volume that has been replaced, of which only the blobs are wanted.
func (c *Cache) AddReplaced(ctx context.Context, id volume.ID, index volume.Index, now time.Time) error {
	index.Records = nil
	return c.add(ctx, entry{id: id, replacedAt: now.Unix()}, index)
}

func (c *Cache) add(ctx context.Context, e entry, index volume.Index) error {
	return c.db.Update(ctx, func(tx *sql.Tx) error {
		volumes := c.volumes.in(tx)
		if known, err := volumes.first(e.id[:]); known.key != nil || err != nil {
			return err
		}
		body := index.Encode()
		if _, err := tx.Exec("INSERT INTO indexes VALUES (?, ?, ?)", e.id[:], c.mac.Sum([]byte("indexes"), e.id[:], body), body); err != nil {
			return err
		}
		if err := c.records.in(tx).add(recordRows(e.id, index.Records)); err != nil {
			return err
		}
		blobs := blobRows(index.Blobs)
		if err := c.addBlobs(tx, e.id, blobs); err != nil {
			return err
		}
		e.blobs, e.head = uint64(len(blobs)), volume.Index{Head: index.Head}.Encode()
		return volumes.add([]row{e.row()})
	})
}

// Index returns the index of a volume that was added.
func (c *Cache) Index(ctx context.Context, id volume.ID) (volume.Index, error) {
	if known, err := c.volumes.first(id[:]); err != nil {
		return volume.Index{}, err
	} else if known.key == nil {
		return volume.Index{}, fmt.Errorf("volume %s: %w", id, ErrNotCached)
	}
	return c.index(ctx, c.db.QueryContext, id)
}

func (c *Cache) index(ctx context.Context, query func(context.Context, string, ...any) (*sql.Rows, error), id volume.ID) (volume.Index, error) {
	var mac, body []byte
	rows, err := query(ctx, "SELECT mac, body FROM indexes WHERE volume = ?", id[:])
	if err := database.Each(rows, err, func(row *sql.Rows) (bool, error) { return false, database.Scan(row, &mac, &body) }); err != nil {
		return volume.Index{}, err
	}
	if !c.mac.Valid(mac, []byte("indexes"), id[:], body) {
		return volume.Index{}, fmt.Errorf("%w: the index of volume %s is wrong or missing", database.ErrDamaged, id)
	}
	return volume.DecodeIndex(body)
}

// MarkReplaced drops the records of some volumes, all at once. Their blobs stay listed,
// and it forgets the volumes that were marked before a time.
func (c *Cache) MarkReplaced(ctx context.Context, ids []volume.ID, now, forgetBefore time.Time) error {
	return c.change(ctx, func(tx *sql.Tx, e entry) error {
		if e.replacedAt != 0 && e.replacedAt < forgetBefore.Unix() {
			return c.forget(ctx, tx, e)
		}
		if e.replacedAt != 0 || !slices.Contains(ids, e.id) {
			return nil
		}
		if err := c.dropRecords(ctx, tx, e); err != nil {
			return err
		}
		volumes := c.volumes.in(tx)
		if err := volumes.delete([]row{e.row()}); err != nil {
			return err
		}
		e.replacedAt, e.head = now.Unix(), nil
		return volumes.add([]row{e.row()})
	})
}

// Forget removes all that the cache has of a volume.
func (c *Cache) Forget(ctx context.Context, id volume.ID) error {
	return c.change(ctx, func(tx *sql.Tx, e entry) error {
		if e.id != id {
			return nil
		}
		if err := c.dropRecords(ctx, tx, e); err != nil {
			return err
		}
		return c.forget(ctx, tx, e)
	})
}

// change calls each for every volume, in one transaction.
func (c *Cache) change(ctx context.Context, each func(*sql.Tx, entry) error) error {
	return c.db.Update(ctx, func(tx *sql.Tx) error {
		all, err := entries(ctx, c.volumes.in(tx))
		for i := 0; i < len(all) && err == nil; i++ {
			err = each(tx, all[i])
		}
		return err
	})
}

func (c *Cache) dropRecords(ctx context.Context, tx *sql.Tx, e entry) error {
	if e.replacedAt != 0 {
		return nil
	}
	index, err := c.index(ctx, tx.QueryContext, e.id)
	if err != nil {
		return err
	}
	return c.records.in(tx).delete(recordRows(e.id, index.Records))
}

// forget removes a volume that has no records here.
func (c *Cache) forget(ctx context.Context, tx *sql.Tx, e entry) error {
	index, err := c.index(ctx, tx.QueryContext, e.id)
	if err != nil {
		return err
	}
	if err := deleteBlobs(tx, e.id, blobRows(index.Blobs)); err != nil {
		return err
	}
	if _, err := tx.Exec("DELETE FROM indexes WHERE volume = ?", e.id[:]); err != nil {
		return err
	}
	return c.volumes.in(tx).delete([]row{e.row()})
}
