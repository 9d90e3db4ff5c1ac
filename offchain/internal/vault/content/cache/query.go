package cache

import (
	"context"
	"database/sql"
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	currentQuery = "SELECT body FROM records WHERE path = ? ORDER BY stamp DESC LIMIT 1"
	locateQuery  = "SELECT volumes.id, start FROM blobs JOIN volumes ON volume = n WHERE blobs.id = ? ORDER BY replaced_at NOT NULL, n DESC"
	// The empty blob makes a nil argument the lowest path.
	scanQuery = "SELECT id, body FROM records CROSS JOIN volumes ON volume = n WHERE path >= coalesce(?, x'') ORDER BY path, stamp DESC"
)

// Current returns a path's record with the highest stamp. Without any, it is a deletion with the zero stamp.
func (c *Cache) Current(path string) (volume.Record, error) {
	var body []byte
	if err := c.current.QueryRow([]byte(path)).Scan(&body); errors.Is(err, sql.ErrNoRows) {
		return volume.Record{Path: path}, nil
	} else if err != nil {
		return volume.Record{}, err
	}
	return volume.DecodeRecord(body)
}

// Scan shows all copies of each path's records, the highest stamp first, from a
// path on and in the order of bytes, until visit returns false. It sees one state of the cache.
func (c *Cache) Scan(ctx context.Context, from string, visit func([]log.Copy) (bool, error)) error {
	var copies []log.Copy
	rows, err := c.db.QueryContext(ctx, scanQuery, []byte(from))
	more := true
	err = database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		var id, body sql.RawBytes
		if err := row.Scan(&id, &body); err != nil {
			return false, err
		}
		record, err := volume.DecodeRecord(body)
		if err == nil && len(copies) > 0 && copies[0].Path != record.Path {
			more, err = visit(copies)
			copies = nil
		}
		copies = append(copies, log.Copy{Record: record, In: toID(id)})
		return more, err
	})
	if err == nil && more && len(copies) > 0 {
		_, err = visit(copies)
	}
	return err
}

// Place is where a blob starts in a volume's plaintext.
type Place struct {
	Volume volume.ID
	Offset int64
}

// Locate returns the places of a blob, those in replaced volumes last.
func (c *Cache) Locate(id volume.BlobID) (places []Place, err error) {
	rows, err := c.locate.Query(id.Bytes())
	err = database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		var stored []byte
		var offset int64
		err := row.Scan(&stored, &offset)
		places = append(places, Place{Volume: toID(stored), Offset: offset})
		return true, err
	})
	return places, err
}

// Blobs visits the blobs of all volumes, replaced ones too, by their ids' bytes.
func (c *Cache) Blobs(ctx context.Context, visit func(id []byte)) error {
	rows, err := c.db.QueryContext(ctx, "SELECT id FROM blobs")
	return database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		var id sql.RawBytes
		if err := row.Scan(&id); err != nil {
			return false, err
		}
		visit(id)
		return true, nil
	})
}
