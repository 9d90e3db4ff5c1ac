// Package staging keeps the writes that a home has acknowledged and that no volume
// holds yet. It is their only copy: unlike the cache, it must not be deleted.
//
// A Stage holds the writes. A Spool limits how much is staged, and decides when it is sealed.
//
// A stage that is damaged, or that lacks one of its files, still opens. It then looks
// empty, takes no writes and deletes nothing, and Err says what is wrong with it.
package staging

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// The stage's files, in the vault's folder of the home.
const (
	databaseName = "stage.db"
	// blobsName is a folder, with a file for each large blob.
	blobsName = "stage"
	// countName holds a second copy of the number of commits.
	countName = "stage.count"
	// savedName is a copy of the database, made by a process that saw it deleted while in use.
	savedName     = "stage.db.saved"
	spoolLockName = "spool.lock"
)

const macLabel = "cumulus/v1/vault/stage"

// Config says which stage to open.
type Config struct {
	// Dir is the vault's folder in the home.
	Dir string
	Key volume.Key
	Now func() time.Time
	// Notice is told in a sentence what the user should know.
	Notice func(text string)
}

// Stage is safe for concurrent use, by any number of processes.
type Stage struct {
	config Config
	mac    database.MAC
	// handle is replaced when the files are opened again.
	handle atomic.Pointer[handle]
	// hasSpool is whether this process takes the home's writes.
	hasSpool atomic.Bool
	// counting is held by Contents, which needs two of the database's few connections at once.
	counting sync.Mutex

	queue struct {
		sync.Mutex
		waiting []*update
	}
	// turn is held by the goroutine that commits the waiting updates, or that replaces the handle.
	turn chan struct{}
}

// handle is the database as it was opened once.
type handle struct {
	// db is nil if the database could not be opened.
	db                   *database.DB
	current, blob, usage *sql.Stmt
	// writer belongs to the goroutine that has the turn.
	writer *Tx
	// committed is Usage.Bytes after this process's last commit, or nil.
	committed atomic.Pointer[int64]
	// broken is the first sign of damage, or else why the database could not be opened.
	broken atomic.Pointer[error]
}

// brokenHandle returns a handle without a database, for a stage that cannot be used.
func brokenHandle(cause error) *handle {
	h := &handle{}
	h.broken.Store(&cause)
	return h
}

// Open opens a stage, or makes an empty one. The caller closes it.
func Open(ctx context.Context, config Config) (*Stage, error) {
	s := &Stage{config: config, mac: database.NewMAC(config.Key.Derive(nil, macLabel)), turn: make(chan struct{}, 1)}
	h, err := s.open(ctx)
	if err != nil && !errors.Is(err, ErrDamaged) && !database.Full(err) {
		return nil, err
	} else if err != nil {
		h = brokenHandle(err)
	}
	s.handle.Store(h)
	return s, nil
}

func (s *Stage) path(name string) string { return filepath.Join(s.config.Dir, name) }

// open opens the database, and fails unless it has every commit that was acknowledged.
func (s *Stage) open(ctx context.Context) (h *handle, err error) {
	if err := os.MkdirAll(s.path(blobsName), 0o700); err != nil {
		return nil, err
	}
	err = database.WithLock(s.path(databaseName), func() error {
		if err := s.restoreSaved(); err != nil {
			return err
		}
		// The count is read first, because another process may commit at any time.
		acknowledged, counted := s.readCount()
		if err := s.checkExists(acknowledged); err != nil {
			return err
		}
		if h, err = s.connect(ctx, acknowledged == 0); err != nil {
			return err
		}
		err := h.checkCommits(ctx, acknowledged)
		if err == nil && !counted {
			err = s.startCounting(ctx, h)
		}
		if err != nil {
			return errors.Join(err, h.close())
		}
		return nil
	})
	return h, s.classify(err)
}

// connect opens the database and prepares its statements. The caller is inside database.WithLock.
func (s *Stage) connect(ctx context.Context, mayCreate bool) (_ *handle, err error) {
	format := database.Format{Version: version, Durable: true, Create: func(tx *sql.Tx) error {
		if !mayCreate {
			return errIncomplete
		}
		_, err := tx.Exec(schema)
		return err
	}}
	h := &handle{}
	if h.db, err = format.OpenLocked(ctx, s.path(databaseName)); err != nil {
		return nil, err
	}
	err = addTables(ctx, h.db)
	for query, prepared := range map[string]**sql.Stmt{currentQuery: &h.current, blobQuery: &h.blob, usageQuery: &h.usage} {
		if err == nil {
			*prepared, err = h.db.PrepareContext(ctx, query)
		}
	}
	if err != nil {
		return nil, errors.Join(err, h.close())
	}
	return h, nil
}

func (h *handle) close() (err error) {
	if h.writer != nil {
		err, h.writer = h.writer.close(), nil
	}
	if h.db != nil {
		err = errors.Join(err, h.db.Close())
	}
	return err
}

// takeTurn waits for a commit that is under way, and holds back further ones until release is called.
func (s *Stage) takeTurn() (release func()) {
	s.turn <- struct{}{}
	return func() { <-s.turn }
}

// Close releases the files.
func (s *Stage) Close() error {
	defer s.takeTurn()()
	return s.handle.Load().close()
}

// read runs some queries, unless the stage is broken and so looks empty.
func (s *Stage) read(queries func(*handle) error) error {
	if h := s.handle.Load(); h.broken.Load() == nil {
		return s.note(h, queries(h))
	}
	return nil
}

func (s *Stage) noticef(format string, args ...any) { s.config.Notice(fmt.Sprintf(format, args...)) }
