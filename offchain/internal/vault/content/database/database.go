// Package database opens the SQLite files of a vault's home, which several processes share.
package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"

	"github.com/gofrs/flock"
	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

// ErrUnusable marks a file that is damaged, or of a version that this program does not read.
var ErrUnusable = errors.New("unusable database")

// Format describes one kind of file.
type Format struct {
	Version int
	// Schema makes whatever tables are missing.
	Schema string
	// Durable has each commit synced. Otherwise a power cut may undo the last ones.
	Durable bool
}

// Open opens a file, or makes it with mode 0600. The caller closes the result.
func (f Format) Open(ctx context.Context, path string) (*sql.DB, error) {
	// SQLite does not wait for another process that turns a new file to WAL mode.
	lock := flock.New(path + ".lock")
	if err := lock.Lock(); err != nil {
		return nil, err
	}
	defer lock.Close() //nolint:errcheck // Nothing was written to it.
	if err := create(path); err != nil {
		return nil, err
	}
	sync := "synchronous(NORMAL)"
	if f.Durable {
		sync = "synchronous(FULL)"
	}
	options := url.Values{"_txlock": {"immediate"}, "_pragma": {"busy_timeout(600000)", "journal_mode(WAL)", "journal_size_limit(16777216)", sync}}
	db, err := sql.Open("sqlite", "file:"+url.PathEscape(path)+"?"+options.Encode())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(8)
	db.SetMaxIdleConns(8)
	if err := f.prepare(ctx, db); err != nil {
		if Damaged(err) {
			err = fmt.Errorf("%w: %w", ErrUnusable, err)
		}
		return nil, errors.Join(fmt.Errorf("open %s: %w", path, err), db.Close())
	}
	return db, nil
}

// create never opens a file that exists: closing it would drop this process's locks on it.
func create(path string) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, os.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return file.Close()
}

func (f Format) prepare(ctx context.Context, db *sql.DB) error {
	var version int
	if err := db.QueryRowContext(ctx, "PRAGMA user_version").Scan(&version); err != nil || version == f.Version {
		return err
	}
	if version != 0 {
		return fmt.Errorf("%w: it has version %d, and this program reads version %d", ErrUnusable, version, f.Version)
	}
	return Update(ctx, db, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, fmt.Sprintf("%s; PRAGMA user_version = %d", f.Schema, f.Version))
		return err
	})
}

// Damaged reports whether an error says that a file's content is not sound.
func Damaged(err error) bool {
	cause, ok := errors.AsType[*sqlite.Error](err)
	return ok && (cause.Code()&0xff == codes.SQLITE_CORRUPT || cause.Code()&0xff == codes.SQLITE_NOTADB)
}

// Full reports whether an error says that the disk is.
func Full(err error) bool {
	cause, ok := errors.AsType[*sqlite.Error](err)
	return ok && cause.Code()&0xff == codes.SQLITE_FULL
}

// Update runs change in a transaction that excludes all other writers.
func Update(ctx context.Context, db *sql.DB, change func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if err := change(tx); err != nil {
		_ = tx.Rollback() // It fails only if the transaction is gone already.
		return err
	}
	return tx.Commit()
}

// Each calls row for the rows of a query's result, until it returns false or an error.
func Each(rows *sql.Rows, err error, row func(*sql.Rows) (bool, error)) error {
	if err != nil {
		return err
	}
	for more := true; more && err == nil && rows.Next(); {
		more, err = row(rows)
	}
	return errors.Join(err, rows.Err(), rows.Close())
}
