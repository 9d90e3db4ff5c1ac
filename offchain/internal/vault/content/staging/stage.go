// Package staging keeps the writes that a home has acknowledged and that no volume
// holds yet. It is their only copy: unlike the cache, it must not be deleted.
package staging

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// A stamp here is the time of the one in the body. since is that of the oldest
// write to a path that no volume has, which a later one may have replaced. A
// blob is a volume without an index, whose id is seal: its bytes are content, or
// else the file of that name.
var format = database.Format{Version: 1, Durable: true, Schema: `
CREATE TABLE IF NOT EXISTS records (path BLOB PRIMARY KEY, stamp INTEGER NOT NULL, since INTEGER NOT NULL, body BLOB NOT NULL) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS records_by_stamp ON records (stamp);
CREATE INDEX IF NOT EXISTS records_by_since ON records (since);
CREATE TABLE IF NOT EXISTS blobs (n INTEGER PRIMARY KEY, id BLOB NOT NULL UNIQUE, size INTEGER NOT NULL, seal BLOB NOT NULL, content BLOB);
CREATE TABLE IF NOT EXISTS uploads (id TEXT PRIMARY KEY, path BLOB NOT NULL, stamp INTEGER NOT NULL, body BLOB NOT NULL);
CREATE INDEX IF NOT EXISTS uploads_by_path ON uploads (path, id);
CREATE TABLE IF NOT EXISTS parts (upload TEXT, number INTEGER, stamp INTEGER NOT NULL, sealed INTEGER NOT NULL, body BLOB NOT NULL, PRIMARY KEY (upload, number));
CREATE INDEX IF NOT EXISTS parts_by_stamp ON parts (stamp) WHERE NOT sealed;

CREATE TABLE IF NOT EXISTS totals (n INTEGER PRIMARY KEY, records INTEGER, record_bytes INTEGER, blobs INTEGER, blob_bytes INTEGER);
INSERT OR IGNORE INTO totals VALUES (1, 0, 0, 0, 0);
CREATE TRIGGER IF NOT EXISTS record_added AFTER INSERT ON records BEGIN UPDATE totals SET records = records + 1, record_bytes = record_bytes + length(new.body); END;
CREATE TRIGGER IF NOT EXISTS record_changed AFTER UPDATE OF body ON records BEGIN UPDATE totals SET record_bytes = record_bytes + length(new.body) - length(old.body); END;
CREATE TRIGGER IF NOT EXISTS record_dropped AFTER DELETE ON records BEGIN UPDATE totals SET records = records - 1, record_bytes = record_bytes - length(old.body); END;
CREATE TRIGGER IF NOT EXISTS blob_added AFTER INSERT ON blobs BEGIN UPDATE totals SET blobs = blobs + 1, blob_bytes = blob_bytes + new.size; END;
CREATE TRIGGER IF NOT EXISTS blob_dropped AFTER DELETE ON blobs BEGIN UPDATE totals SET blobs = blobs - 1, blob_bytes = blob_bytes - old.size; END`}

// Stage is safe for concurrent use, by any number of processes.
type Stage struct {
	db *sql.DB
	// dir holds the large blobs.
	dir string
	key volume.Key

	current, blob, usage *sql.Stmt

	queue struct {
		sync.Mutex
		waiting []*update
	}
	// turn is held by the goroutine that commits what waits, through writer.
	turn   chan struct{}
	writer *Tx
}

// Open opens the stage in a vault's folder. The caller closes it.
func Open(ctx context.Context, dir string, key volume.Key) (*Stage, error) {
	s := &Stage{dir: filepath.Join(dir, "stage"), key: key, turn: make(chan struct{}, 1)}
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return nil, err
	}
	var err error
	if s.db, err = format.Open(ctx, filepath.Join(dir, "stage.db")); errors.Is(err, database.ErrUnusable) {
		return nil, fmt.Errorf("%w; it holds the writes over S3 that are in no volume yet: if no newer cumulusd opens it, move it away to go on without them", err)
	} else if err != nil {
		return nil, err
	}
	for query, prepared := range map[string]**sql.Stmt{currentQuery: &s.current, blobQuery: &s.blob, usageQuery: &s.usage} {
		if *prepared, err = s.db.PrepareContext(ctx, query); err != nil {
			return nil, errors.Join(err, s.db.Close())
		}
	}
	return s, nil
}

// Close waits for a commit that is under way, and releases the files.
func (s *Stage) Close() (err error) {
	s.turn <- struct{}{}
	defer func() { <-s.turn }()
	if s.writer != nil {
		err, s.writer = s.writer.close(), nil
	}
	return errors.Join(err, s.db.Close())
}

// Usage says how much is staged.
type Usage struct {
	// Records counts the paths that were written or deleted.
	Records int64
	// Data is the bytes of the blobs, with those that wait to be swept, and Index about what all would add to an index.
	Data, Index int64
	// Since is when the oldest write that no volume has was accepted, or zero without any.
	Since time.Time
	// Stamp is the time of the highest stamp.
	Stamp int64
}

const usageQuery = `SELECT records, blob_bytes, record_bytes, blobs,
	(SELECT min(since) FROM records), (SELECT min(stamp) FROM parts WHERE NOT sealed),
	max(coalesce((SELECT max(stamp) FROM records), 0), coalesce((SELECT max(stamp) FROM parts WHERE NOT sealed), 0))
	FROM totals`

// Usage takes the same short time however much is staged.
func (s *Stage) Usage() (u Usage, err error) {
	var blobs int64
	var record, part sql.NullInt64
	if err := s.usage.QueryRow().Scan(&u.Records, &u.Data, &u.Index, &blobs, &record, &part, &u.Stamp); err != nil {
		return u, err
	}
	u.Index += blobs * volume.BlobEntrySize
	if part.Valid && (!record.Valid || part.Int64 < record.Int64) {
		record = part
	}
	if record.Valid {
		u.Since = time.Unix(0, record.Int64)
	}
	return u, nil
}
