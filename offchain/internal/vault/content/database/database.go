// Package database opens the SQLite files of a vault's home, which several processes share.
package database

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"

	"github.com/gofrs/flock"
)

const (
	// maxConnections bounds the queries that run at once in one process.
	maxConnections = 8
	// These pragmas set how many milliseconds a connection waits for a lock.
	waitLong, waitBriefly = "busy_timeout(600000)", "busy_timeout(100)"
)

// Format describes one kind of file.
type Format struct {
	Version int
	// Create makes the tables of a new file.
	Create func(*sql.Tx) error
	// Durable syncs each commit. Without it, a power cut may undo the last commits.
	Durable bool
}

// DB is an open database.
type DB struct {
	*sql.DB
	// First stays open until Close. It keeps the files that were opened readable, even if they are deleted.
	First *sql.Conn

	// path is empty for a database in memory.
	path string
	// opened identifies the database's file and its write-ahead log as they were opened, so that CheckFiles notices a replacement.
	opened map[string]fs.FileInfo
}

// Files lists the files that SQLite keeps for a database.
func Files(path string) []string { return []string{path + "-wal", path + "-shm", path} }

// WithLock runs do while no other process opens the database at path.
func WithLock(path string, do func() error) error {
	lock := flock.New(path + ".lock")
	if err := lock.Lock(); err != nil {
		return err
	}
	return errors.Join(do(), lock.Close())
}

// OpenLocked opens a file, or makes it with mode 0600. The caller closes the result. It must be inside
// WithLock, because SQLite does not wait for another process that is turning a new file to WAL mode.
func (f Format) OpenLocked(ctx context.Context, path string) (*DB, error) {
	if err := create(path); err != nil {
		return nil, err
	}
	sync := "synchronous(NORMAL)"
	if f.Durable {
		sync = "synchronous(FULL)"
	}
	db, err := f.open(ctx, url.PathEscape(path), url.Values{"mode": {"rw"}, "_pragma": {"journal_mode(WAL)", "journal_size_limit(16777216)", sync}})
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	db.path, db.opened = path, make(map[string]fs.FileInfo)
	for _, name := range []string{path, path + "-wal"} {
		if db.opened[name], err = os.Stat(name); err != nil {
			return nil, errors.Join(fmt.Errorf("%w: %w", ErrDamaged, err), db.Close())
		}
	}
	return db, nil
}

// OpenInMemory makes a database that needs no disk, and that only this process sees.
func (f Format) OpenInMemory(ctx context.Context) (*DB, error) {
	return f.open(ctx, "/"+rand.Text(), url.Values{"vfs": {"memdb"}, "_pragma": {"temp_store(MEMORY)"}})
}

func (f Format) open(ctx context.Context, name string, options url.Values) (*DB, error) {
	options.Set("_txlock", "immediate")
	options["_pragma"] = append([]string{waitLong}, options["_pragma"]...)
	pool, err := sql.Open("sqlite", "file:"+name+"?"+options.Encode())
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(1 + maxConnections)
	pool.SetMaxIdleConns(maxConnections)
	db := &DB{DB: pool}
	if db.First, err = pool.Conn(ctx); err != nil {
		return nil, errors.Join(Classify(err), pool.Close())
	}
	if err := f.prepare(ctx, db); err != nil {
		return nil, errors.Join(Classify(err), db.Close())
	}
	return db, nil
}

// create makes an empty file if there is none. It never opens one that exists, because closing that would drop SQLite's locks on it.
func create(path string) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, os.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return file.Close()
}

func (f Format) prepare(ctx context.Context, db *DB) error {
	var version int
	if err := db.First.QueryRowContext(ctx, "PRAGMA user_version").Scan(&version); err != nil || version == f.Version {
		return err
	}
	if version != 0 {
		return fmt.Errorf("%w, or is of another program: it has version %d, and this program reads version %d", ErrDamaged, version, f.Version)
	}
	return db.Update(ctx, func(tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx, fmt.Sprintf("PRAGMA user_version = %d", f.Version)); err != nil {
			return err
		}
		return f.Create(tx)
	})
}

// Close releases the files.
func (db *DB) Close() error {
	// The connection that closes last moves the log into the database, and First is sure to have the right files for that.
	return errors.Join(db.DB.Close(), db.First.Close())
}

// InMemory reports whether the database has no file.
func (db *DB) InMemory() bool { return db.path == "" }

// CheckFiles returns ErrDamaged if the database or its log has been deleted or replaced since
// it was opened. SQLite would go on writing to the old file, which nobody else can see.
func (db *DB) CheckFiles() error {
	for name := range db.opened {
		if !db.isOpened(name) {
			return fmt.Errorf("%w: %s was deleted or replaced while it was in use", ErrDamaged, name)
		}
	}
	return nil
}

func (db *DB) isOpened(name string) bool {
	now, err := os.Stat(name)
	return err == nil && os.SameFile(now, db.opened[name])
}

// Delete removes the database's files, unless another process has made new ones already.
func (db *DB) Delete() error {
	if db.InMemory() {
		return nil
	}
	return WithLock(db.path, func() error {
		if _, err := os.Stat(db.path); err == nil && !db.isOpened(db.path) {
			return nil
		}
		return Remove(db.path)
	})
}

// Remove deletes the files of a database. The caller is inside WithLock.
func Remove(path string) (err error) {
	for _, name := range Files(path) {
		err = errors.Join(err, os.RemoveAll(name))
	}
	return err
}

// Update runs change in a transaction that excludes all other writers.
func (db *DB) Update(ctx context.Context, change func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return Classify(err)
	}
	if err := change(tx); err != nil {
		_ = tx.Rollback() // It fails only if the transaction is gone already.
		return Classify(err)
	}
	return Classify(tx.Commit())
}

// Vacuum gives the free pages back to the disk, and empties the write-ahead log. If a long read is
// under way, the files shrink later. Waiting for that read would hold up every writer.
func (db *DB) Vacuum(ctx context.Context) error {
	conn, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	_, err = conn.ExecContext(ctx, "VACUUM; PRAGMA "+waitBriefly+"; PRAGMA wal_checkpoint(TRUNCATE)")
	_, resetErr := conn.ExecContext(context.WithoutCancel(ctx), "PRAGMA "+waitLong)
	return errors.Join(err, resetErr, conn.Close())
}

// Each takes the two results of a query, and calls row for each row until row returns false or an error. It closes rows.
func Each(rows *sql.Rows, err error, row func(*sql.Rows) (bool, error)) error {
	if err != nil {
		return Classify(err)
	}
	for more := true; more && err == nil && rows.Next(); {
		more, err = row(rows)
	}
	return errors.Join(err, Classify(rows.Err()), Classify(rows.Close()))
}

// Scan is Rows.Scan. A column of the wrong type is damage.
func Scan(row *sql.Rows, into ...any) error {
	err := row.Scan(into...)
	if err != nil && !errors.Is(err, context.Canceled) && !errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return err
}
