package staging

import (
	"context"
	"database/sql"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
)

const version = 1

// deferred is the highest integer of SQLite.
const deferred = "9223372036854775807"

// A body is an encoded record, and the column stamp beside it repeats the time of its stamp.
// A path has only its latest record, and since is the stamp of its oldest write that no volume has.
// For a deletion that is deferred, since is the highest integer instead.
//
// A blob is encrypted like a volume without an index, whose id is in the column seal.
// The result is in the column content, or else in the file that is named after that id.
const schema = `
CREATE TABLE records (path BLOB PRIMARY KEY, stamp INTEGER NOT NULL, since INTEGER NOT NULL, body BLOB NOT NULL) WITHOUT ROWID;
CREATE INDEX records_by_stamp ON records (stamp);
CREATE INDEX records_by_since ON records (since);
CREATE TABLE blobs (n INTEGER PRIMARY KEY, id BLOB NOT NULL UNIQUE, size INTEGER NOT NULL, seal BLOB NOT NULL, content BLOB);
CREATE TABLE uploads (id TEXT PRIMARY KEY, path BLOB NOT NULL, stamp INTEGER NOT NULL, body BLOB NOT NULL);
CREATE INDEX uploads_by_path ON uploads (path, id);
CREATE TABLE parts (upload TEXT, number INTEGER, stamp INTEGER NOT NULL, sealed INTEGER NOT NULL, body BLOB NOT NULL, PRIMARY KEY (upload, number));
CREATE INDEX parts_by_stamp ON parts (stamp) WHERE NOT sealed;

CREATE TABLE totals (n INTEGER PRIMARY KEY, records INTEGER, record_bytes INTEGER, blobs INTEGER, blob_bytes INTEGER);
INSERT INTO totals VALUES (1, 0, 0, 0, 0);
CREATE TRIGGER record_added AFTER INSERT ON records BEGIN UPDATE totals SET records = records + 1, record_bytes = record_bytes + length(new.body); END;
CREATE TRIGGER record_changed AFTER UPDATE OF body ON records BEGIN UPDATE totals SET record_bytes = record_bytes + length(new.body) - length(old.body); END;
CREATE TRIGGER record_dropped AFTER DELETE ON records BEGIN UPDATE totals SET records = records - 1, record_bytes = record_bytes - length(old.body); END;
CREATE TRIGGER blob_added AFTER INSERT ON blobs BEGIN UPDATE totals SET blobs = blobs + 1, blob_bytes = blob_bytes + new.size; END;
CREATE TRIGGER blob_dropped AFTER DELETE ON blobs BEGIN UPDATE totals SET blobs = blobs - 1, blob_bytes = blob_bytes - old.size; END`

// The table writes has the MAC of each record, upload and part, and the time by the clock at which it was
// accepted. A stamp cannot stand in for that time: stamps stay ahead once a wrong clock has moved them.
//
// These tables are optional, so that a program that does not know them can share the stage. Its writes have no MAC.
const addedTables = `
CREATE TABLE writes (stamp INTEGER PRIMARY KEY, time INTEGER NOT NULL, mac BLOB NOT NULL);
CREATE TABLE commits (count INTEGER NOT NULL);
INSERT INTO commits VALUES (0)`

// addTables adds the optional tables to a database that lacks them.
func addTables(ctx context.Context, db *database.DB) error {
	var present bool
	if err := db.QueryRowContext(ctx, "SELECT count(*) > 0 FROM sqlite_schema WHERE name IN ('writes', 'commits')").Scan(&present); present || err != nil {
		return err
	}
	err := db.Update(ctx, func(tx *sql.Tx) error {
		_, err := tx.Exec(addedTables)
		return err
	})
	if err == nil { // If the write-ahead log is lost later, the database still has all its tables.
		_, err = db.ExecContext(ctx, "PRAGMA wal_checkpoint")
	}
	return err
}
