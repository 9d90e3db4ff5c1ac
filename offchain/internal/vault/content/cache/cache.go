// Package cache keeps the indexes of a vault's volumes in a database, so that a
// look-up costs the same in a vault of any size. It holds nothing that the
// volumes do not, and can be deleted.
//
// Every row is authenticated under the content key. A method that meets damage
// returns database.ErrDamaged, and never a wrong answer. The one exception is a
// missing place of a blob, which only CheckBlobs notices.
package cache

import (
	"context"
	"database/sql"
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	// Version 1 had no MACs, so such a file is made anew.
	version  = 2
	macLabel = "cumulus/v1/vault/cache"
)

// Cache is safe for concurrent use, by any number of processes.
type Cache struct {
	db               *database.DB
	mac              database.MAC
	volumes, records *table
	locate           *sql.Stmt
}

func format(mac database.MAC) database.Format {
	return database.Format{Version: version, Create: func(tx *sql.Tx) error {
		_, err := tx.Exec(`
			CREATE TABLE indexes (volume BLOB PRIMARY KEY, mac BLOB, body BLOB);
			CREATE TABLE blobs (id BLOB, volume BLOB, start BLOB, mac BLOB, PRIMARY KEY (id, volume)) WITHOUT ROWID`)
		return errors.Join(err, createTable(tx, "volumes", mac), createTable(tx, "records", mac))
	}}
}

func newMAC(key volume.Key) database.MAC { return database.NewMAC(key.Derive(nil, macLabel)) }

// Open opens a cache, which the caller closes. It starts anew if the file is damaged or of another version.
func Open(ctx context.Context, path string, key volume.Key) (c *Cache, err error) {
	mac := newMAC(key)
	open := func() error {
		db, err := format(mac).OpenLocked(ctx, path)
		if err == nil {
			c, err = newCache(ctx, db, mac)
		}
		return err
	}
	err = database.WithLock(path, func() error {
		if err := open(); !errors.Is(err, database.ErrDamaged) {
			return err
		}
		if err := database.Remove(path); err != nil {
			return err
		}
		return open()
	})
	return c, err
}

// OpenInMemory returns an empty cache for a home whose disk is full. The caller closes it.
func OpenInMemory(ctx context.Context, key volume.Key) (*Cache, error) {
	mac := newMAC(key)
	db, err := format(mac).OpenInMemory(ctx)
	if err != nil {
		return nil, err
	}
	return newCache(ctx, db, mac)
}

func newCache(ctx context.Context, db *database.DB, mac database.MAC) (_ *Cache, err error) {
	c := &Cache{db: db, mac: mac}
	if c.volumes, err = openTable(ctx, db, "volumes", mac); err == nil {
		c.records, err = openTable(ctx, db, "records", mac)
	}
	if err == nil {
		err = prepare(ctx, db, map[**sql.Stmt]string{&c.locate: selectBlobs + " WHERE id = ?"})
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return c, nil
}

// Close releases the file.
func (c *Cache) Close() error { return c.db.Close() }

// Delete removes a damaged cache's files, so that the next Open starts anew.
func (c *Cache) Delete() error { return c.db.Delete() }

// InMemory reports whether the cache came from OpenInMemory.
func (c *Cache) InMemory() bool { return c.db.InMemory() }

// CheckFiles returns database.ErrDamaged if the file has been deleted or made anew. Answers
// since the last call may then be wrong, because other processes write to the new file.
func (c *Cache) CheckFiles() error { return c.db.CheckFiles() }
