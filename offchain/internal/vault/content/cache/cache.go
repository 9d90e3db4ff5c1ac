// Package cache keeps the indexes of a vault's volumes in a database, so that a
// look-up costs the same in a vault of any size. It holds nothing that the
// volumes do not, and can be deleted.
package cache

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// A replaced volume has no records, and has its blobs until it is purged.
var format = database.Format{Version: 1, Schema: `
CREATE TABLE IF NOT EXISTS volumes (n INTEGER PRIMARY KEY, id BLOB NOT NULL UNIQUE, head BLOB NOT NULL, replaced_at INTEGER);
CREATE TABLE IF NOT EXISTS indexes (volume INTEGER PRIMARY KEY, body BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS records (path BLOB, stamp BLOB, volume INTEGER, body BLOB NOT NULL, PRIMARY KEY (path, stamp DESC, volume)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS blobs (id BLOB, volume INTEGER, start INTEGER NOT NULL, PRIMARY KEY (id, volume)) WITHOUT ROWID`}

// Cache is safe for concurrent use, by any number of processes.
type Cache struct {
	db              *sql.DB
	current, locate *sql.Stmt
}

// Open opens a cache, which the caller closes. It starts anew if the file is unusable.
func Open(ctx context.Context, path string) (*Cache, error) {
	db, err := format.Open(ctx, path)
	if errors.Is(err, database.ErrUnusable) {
		if err = errors.Join(os.RemoveAll(path+"-wal"), os.RemoveAll(path+"-shm"), os.RemoveAll(path)); err == nil {
			db, err = format.Open(ctx, path)
		}
	}
	if err != nil {
		return nil, err
	}
	c := &Cache{db: db}
	if c.current, err = db.PrepareContext(ctx, currentQuery); err == nil {
		c.locate, err = db.PrepareContext(ctx, locateQuery)
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return c, nil
}

// Close releases the file.
func (c *Cache) Close() error { return c.db.Close() }

// Add takes in a volume's index, unless it has that volume already.
func (c *Cache) Add(ctx context.Context, id volume.ID, index volume.Index) error {
	return c.add(ctx, id, index, sql.NullInt64{})
}

// AddRetired is Add for a volume that is replaced, of which only the blobs are wanted.
func (c *Cache) AddRetired(ctx context.Context, id volume.ID, index volume.Index, now time.Time) error {
	index.Records = nil
	return c.add(ctx, id, index, sql.NullInt64{Int64: now.Unix(), Valid: true})
}

func (c *Cache) add(ctx context.Context, id volume.ID, index volume.Index, replacedAt sql.NullInt64) error {
	return database.Update(ctx, c.db, func(tx *sql.Tx) error {
		var n int64
		err := tx.QueryRowContext(ctx, "INSERT INTO volumes (id, head, replaced_at) VALUES (?, ?, ?) ON CONFLICT DO NOTHING RETURNING n",
			id[:], volume.Index{Head: index.Head}.Encode(), replacedAt).Scan(&n)
		if errors.Is(err, sql.ErrNoRows) {
			return nil
		} else if err != nil {
			return err
		}
		if _, err := tx.ExecContext(ctx, "INSERT INTO indexes VALUES (?, ?)", n, index.Encode()); err != nil {
			return err
		}
		err = forAll(ctx, tx, "INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)", index.Records, func(r volume.Record) []any {
			return []any{[]byte(r.Path), r.Stamp.Bytes(), n, r.Encode()}
		})
		if err != nil {
			return err
		}
		return forAll(ctx, tx, "INSERT OR IGNORE INTO blobs VALUES (?, ?, ?)", starts(index.Blobs), func(b start) []any { return []any{b.id, n, b.offset} })
	})
}

type start struct {
	id     []byte
	offset int64
}

// starts are in the table's order, so that each of its pages is written once.
func starts(blobs []volume.Blob) []start {
	list, offset := make([]start, len(blobs)), int64(0)
	for i, blob := range blobs {
		list[i] = start{blob.Blob.Bytes(), offset}
		offset += blob.Size
	}
	slices.SortFunc(list, func(a, b start) int { return bytes.Compare(a.id, b.id) })
	return list
}

func forAll[T any](ctx context.Context, tx *sql.Tx, statement string, items []T, args func(T) []any) error {
	prepared, err := tx.PrepareContext(ctx, statement)
	if err != nil {
		return err
	}
	for _, item := range items {
		// The transaction watches ctx, which the driver would do with a goroutine for each row.
		if _, err = prepared.Exec(args(item)...); err != nil {
			break
		}
	}
	return errors.Join(err, prepared.Close())
}

// Heads returns the heads of the volumes that are not replaced.
func (c *Cache) Heads(ctx context.Context) (map[volume.ID]volume.Head, error) {
	heads := make(map[volume.ID]volume.Head)
	rows, err := c.db.QueryContext(ctx, "SELECT id, head FROM volumes WHERE replaced_at IS NULL")
	err = database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		var id, head []byte
		if err := row.Scan(&id, &head); err != nil {
			return false, err
		}
		index, err := volume.DecodeIndex(head)
		heads[toID(id)] = index.Head
		return true, err
	})
	return heads, err
}

// Retired lists the replaced volumes that are not purged yet.
func (c *Cache) Retired(ctx context.Context) (ids []volume.ID, err error) {
	rows, err := c.db.QueryContext(ctx, "SELECT id FROM volumes WHERE replaced_at NOT NULL")
	err = database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		var id []byte
		err := row.Scan(&id)
		ids = append(ids, toID(id))
		return true, err
	})
	return ids, err
}

func toID(stored []byte) (id volume.ID) {
	copy(id[:], stored)
	return id
}

// Index returns the index of a volume that was added.
func (c *Cache) Index(ctx context.Context, id volume.ID) (volume.Index, error) {
	var body []byte
	if err := c.db.QueryRowContext(ctx, "SELECT body FROM indexes JOIN volumes ON volume = n WHERE id = ?", id[:]).Scan(&body); err != nil {
		return volume.Index{}, err
	}
	return volume.DecodeIndex(body)
}

// Retire drops the records of replaced volumes, all at once, and purges the volumes retired before a time.
func (c *Cache) Retire(ctx context.Context, ids []volume.ID, now, purgeBefore time.Time) error {
	return database.Update(ctx, c.db, func(tx *sql.Tx) error {
		err := forAll(ctx, tx, "UPDATE volumes SET replaced_at = ? WHERE id = ?", ids, func(id volume.ID) []any { return []any{now.Unix(), id[:]} })
		if err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `
			DELETE FROM records WHERE volume IN (SELECT n FROM volumes WHERE replaced_at NOT NULL);
			DELETE FROM blobs WHERE volume IN (SELECT n FROM volumes WHERE replaced_at < ?1);
			DELETE FROM indexes WHERE volume IN (SELECT n FROM volumes WHERE replaced_at < ?1);
			DELETE FROM volumes WHERE replaced_at < ?1`, purgeBefore.Unix())
		return err
	})
}
