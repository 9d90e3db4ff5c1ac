package staging

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Reopen tries to open a broken stage again, since its files may be back or its disk may have room now.
func (s *Stage) Reopen(ctx context.Context) {
	if s.Err() == nil {
		return
	}
	defer s.takeTurn()()
	if s.Err() == nil {
		return // Another goroutine has reopened it, and reads may be using the new handle.
	}
	if h := s.handle.Load(); s.hasSpool.Load() && h.db != nil && h.db.CheckFiles() != nil {
		return // The database was deleted, and closing it before save has copied it would lose it.
	}
	h, err := s.open(ctx)
	if err != nil {
		return
	}
	if s.check(ctx, h) == nil {
		h = s.handle.Swap(h)
	}
	_ = h.close() // It is broken.
}

// save rescues a database that was deleted or replaced while this process had it open.
// Only the process that takes the writes over S3 calls it, because only that one has seen every write.
func (s *Stage) save(ctx context.Context) error {
	defer s.takeTurn()()
	h := s.handle.Load()
	if h.db == nil {
		return nil
	}
	deleted := h.db.CheckFiles()
	if deleted == nil {
		return nil
	}
	partial := s.path(savedName + ".partial")
	file, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err == nil {
		_, err = h.db.First.ExecContext(ctx, "VACUUM INTO ?", partial)
		err = errors.Join(err, durable.Sync(file), file.Close())
	}
	if err != nil {
		return errors.Join(err, os.RemoveAll(partial))
	}
	// The old files are closed first, so that SQLite does not touch the ones that take their names.
	_ = s.handle.Swap(brokenHandle(s.classify(deleted))).close()
	s.noticef("%s or its write-ahead log was deleted while in use. It was saved from the files that were still open.", s.path(databaseName))
	return durable.Rename(partial, s.path(savedName))
}

// restoreSaved puts a saved copy in the place of the database. The caller is inside database.WithLock.
func (s *Stage) restoreSaved() error {
	if _, err := os.Stat(s.path(savedName)); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err := database.Remove(s.path(databaseName)); err != nil {
		return err
	}
	return durable.Rename(s.path(savedName), s.path(databaseName))
}

// startCounting writes the file with the number of commits, which is missing. Without it we cannot tell
// whether the database has lost commits. So a blob's file that the database does not list may
// be all that is left of an acknowledged write, and such files are moved away and not deleted.
func (s *Stage) startCounting(ctx context.Context, h *handle) error {
	lock := flock.New(s.path(spoolLockName))
	if locked, err := lock.TryLock(); !locked {
		return err // Another process is receiving blobs.
	}
	defer lock.Close() //nolint:errcheck // Nothing was written to it.
	strays, err := s.strays(ctx, h)
	if err != nil {
		return err
	}
	if len(strays) > 0 {
		folder, err := s.moveAside(strays)
		if err != nil {
			return err
		}
		s.noticef("%d staged files belong to no write, and were moved to %s. A crash leaves such files, and so does the loss of %s-wal.", len(strays), folder, databaseName)
	}
	var count uint64
	if err := h.db.QueryRowContext(ctx, "SELECT CASE WHEN "+emptyQuery+" THEN 0 ELSE count END FROM commits").Scan(&count); err != nil {
		return errors.Join(database.ErrDamaged, err)
	}
	var writer countWriter
	writer.write(s, count)
	writer.close()
	return nil
}

// moveAside moves files into a new folder, whose path it returns. It skips those that do not exist.
func (s *Stage) moveAside(paths []string) (folder string, err error) {
	if folder, err = os.MkdirTemp(s.config.Dir, "stage-aside-"); err != nil {
		return "", err
	}
	for _, path := range paths {
		if err := os.Rename(path, filepath.Join(folder, filepath.Base(path))); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
	}
	return folder, errors.Join(durable.SyncFolder(folder), durable.SyncFolder(s.config.Dir))
}

// Salvage returns the records that can still be read and authenticated, in the order in
// which they were written. From then on, Read looks for blobs even in a broken stage.
func (s *Stage) Salvage(ctx context.Context) (records []volume.Record, err error) {
	defer s.takeTurn()()
	h := s.handle.Load()
	if _, err := os.Stat(s.path(databaseName)); err == nil && h.db == nil {
		var opened *handle
		err := database.WithLock(s.path(databaseName), func() (err error) {
			opened, err = s.connect(ctx, false)
			return err
		})
		if err != nil {
			return nil, s.ignoreDamage(err)
		}
		opened.broken.Store(h.broken.Load())
		s.handle.Store(opened)
		h = opened
	}
	if h.db == nil {
		return nil, nil
	}
	rows, err := h.db.QueryContext(ctx, selectRecords)
	err = database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		record, err := s.scan(row)
		if err == nil {
			records = append(records, record)
		}
		return true, s.ignoreDamage(err)
	})
	slices.SortFunc(records, func(a, b volume.Record) int { return a.Stamp.Compare(b.Stamp) })
	return records, s.ignoreDamage(err)
}

func (s *Stage) ignoreDamage(err error) error {
	if errors.Is(s.classify(err), ErrDamaged) {
		return nil
	}
	return err
}

// SetAside moves all of the stage's files into a new folder, whose path it
// returns, and starts an empty stage. The caller holds the lock of LockSpool.
func (s *Stage) SetAside(ctx context.Context) (folder string, err error) {
	defer s.takeTurn()()
	cause := s.classify(errors.Join(database.ErrDamaged, errors.New("it could not be set aside")))
	_ = s.handle.Swap(brokenHandle(cause)).close() // It may be broken.
	err = database.WithLock(s.path(databaseName), func() error {
		// The count goes last. If a crash interrupts this, the stage still counts as damaged.
		folder, err = s.moveAside(append(database.Files(s.path(databaseName)), s.path(blobsName), s.path(countName)))
		return err
	})
	if err != nil {
		return "", err
	}
	h, err := s.open(ctx)
	if err == nil {
		s.handle.Store(h)
	}
	return folder, err
}
