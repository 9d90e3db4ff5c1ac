package staging

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// ErrDamaged marks a stage that has lost acknowledged writes, or may have.
var ErrDamaged = errors.New("the stage is damaged")

var errIncomplete = fmt.Errorf("%w: %s lacks writes that were acknowledged, because %[2]s-wal is missing or one of the two is an old copy", database.ErrDamaged, databaseName)

// Err says why the stage takes no writes: it is damaged, or the disk was too full to open it.
func (s *Stage) Err() error {
	h := s.handle.Load()
	if broken := h.broken.Load(); broken != nil {
		return *broken
	}
	return s.note(h, h.db.CheckFiles())
}

// Hiding is Err, but returns nil if the stage is known to hold nothing, so that reads miss nothing.
func (s *Stage) Hiding() error { return s.UnlessEmpty(s.Err()) }

// UnlessEmpty returns an error of Err or Check as it is. The exception is a full disk
// under a stage that is known to hold nothing, for which it returns nil.
func (s *Stage) UnlessEmpty(err error) error {
	if database.Full(err) {
		if acknowledged, counted := s.readCount(); counted && acknowledged == 0 {
			return nil
		}
	}
	return err
}

// classify turns damage to the database into ErrDamaged, and returns other errors as they are.
func (s *Stage) classify(err error) error {
	if err = database.Classify(err); errors.Is(err, database.ErrDamaged) {
		return &damageError{dir: s.config.Dir, cause: err}
	}
	return err
}

// damageError does not unwrap to its cause, which callers would take for damage to the cache.
type damageError struct {
	dir   string
	cause error
}

func (e *damageError) Error() string {
	return fmt.Sprintf("the stage in %s, which holds the writes over S3 that are not sealed yet, cannot be used: %v", e.dir, e.cause)
}

func (*damageError) Unwrap() error { return ErrDamaged }

// note classifies an error, and marks the handle as broken if the error shows damage.
func (s *Stage) note(h *handle, err error) error {
	if err = s.classify(err); errors.Is(err, ErrDamaged) {
		h.broken.CompareAndSwap(nil, &err)
	}
	return err
}

// Check reads all of the database, but does not decrypt the blobs. If it finds damage, Err reports that from then on.
// It can also fail with a sound stage, as when ctx ends.
func (s *Stage) Check(ctx context.Context) error {
	if err := s.Err(); err != nil {
		return err
	}
	return s.read(func(h *handle) error { return s.check(ctx, h) })
}

func (s *Stage) check(ctx context.Context, h *handle) error {
	var verdict string
	if err := h.db.QueryRowContext(ctx, "PRAGMA integrity_check(1)").Scan(&verdict); err != nil {
		return err
	} else if verdict != "ok" {
		return fmt.Errorf("%w: %q", database.ErrDamaged, verdict)
	}
	rows, err := h.db.QueryContext(ctx, selectRecords+" UNION ALL "+selectParts+" UNION ALL "+selectUploads)
	return s.each(rows, err, func(volume.Record) (bool, error) { return true, nil })
}

// checkExists fails if the database is gone although something was staged. It is then not made anew, so that it can be put back.
func (s *Stage) checkExists(acknowledged uint64) error {
	if _, err := os.Stat(s.path(databaseName)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	blobs, err := os.ReadDir(s.path(blobsName))
	if acknowledged > 0 || len(blobs) > 0 {
		return fmt.Errorf("%w: %s is missing", database.ErrDamaged, databaseName)
	}
	return errors.Join(err, database.Remove(s.path(databaseName)))
}

func (h *handle) checkCommits(ctx context.Context, acknowledged uint64) error {
	var count uint64
	rows, err := h.db.QueryContext(ctx, "SELECT count FROM commits")
	err = database.Each(rows, err, func(row *sql.Rows) (bool, error) { return false, database.Scan(row, &count) })
	if err == nil && count < acknowledged {
		return errIncomplete
	}
	return err
}
