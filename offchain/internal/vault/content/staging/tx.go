package staging

import (
	"context"
	"database/sql"
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Tx changes the stage. It is valid only during the call that it was passed to.
type Tx struct {
	stage    *Stage
	handle   *handle
	conn     *sql.Conn
	prepared map[string]*sql.Stmt
	counter  countWriter
}

// update is a change that waits for its commit.
type update struct {
	change func(*Tx) error
	done   chan error
}

// Update runs change alone among all writers, and returns once it is synced. If
// change fails, nothing of it is kept. Changes that arrive while a commit is under
// way share the next one, so change may run on another goroutine.
func (s *Stage) Update(change func(*Tx) error) error {
	u := &update{change: change, done: make(chan error, 1)}
	s.queue.Lock()
	s.queue.waiting = append(s.queue.waiting, u)
	s.queue.Unlock()
	select {
	case err := <-u.done:
		return err
	case s.turn <- struct{}{}:
	}
	s.queue.Lock()
	group := s.queue.waiting
	s.queue.waiting = nil
	s.queue.Unlock()
	if len(group) > 0 {
		refusals, err := s.commit(group)
		for i, member := range group {
			if err != nil {
				member.done <- err
			} else {
				member.done <- refusals[i]
			}
		}
	}
	<-s.turn
	return <-u.done
}

// commit returns the result of each change, or why none of them can be acknowledged.
func (s *Stage) commit(group []*update) (refusals []error, err error) {
	if err := s.Err(); err != nil {
		return nil, err
	}
	h := s.handle.Load()
	if h.writer == nil {
		conn, err := h.db.Conn(context.Background())
		if err != nil {
			return nil, s.note(h, err)
		}
		h.writer = &Tx{stage: s, handle: h, conn: conn, prepared: make(map[string]*sql.Stmt)}
	}
	tx := h.writer
	if err := tx.exec("BEGIN IMMEDIATE"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_, _ = tx.conn.ExecContext(context.Background(), "ROLLBACK") // It fails only if the transaction is gone already.
		}
	}()
	for _, member := range group {
		if err := tx.exec("SAVEPOINT member"); err != nil {
			return nil, err
		}
		refusal := member.change(tx)
		if refusals = append(refusals, refusal); refusal != nil {
			// This fails if the error has ended the whole transaction, as a full disk does.
			if _, err := tx.conn.ExecContext(context.Background(), "ROLLBACK TO member"); err != nil {
				return nil, refusal
			}
		}
		if err := tx.exec("RELEASE member"); err != nil {
			return nil, err
		}
	}
	count, size, err := tx.count()
	if err == nil {
		err = tx.exec("COMMIT")
	}
	if err == nil { // If the files were deleted meanwhile, the commit went to files that nobody else can open.
		err = s.Err()
	}
	if err == nil {
		tx.counter.write(s, count)
		h.committed.Store(&size)
	}
	return refusals, err
}

// count adds one to the number of commits, and returns the new number, or 0 if the stage is empty now. It also returns Usage.Bytes.
func (tx *Tx) count() (count uint64, size int64, err error) {
	if err := tx.exec("UPDATE commits SET count = count + 1"); err != nil {
		return 0, 0, err
	}
	rows, err := tx.query("SELECT CASE WHEN "+emptyQuery+" THEN 0 ELSE count END, blob_bytes + record_bytes + blobs * ? FROM commits, totals", volume.BlobEntrySize)
	err = database.Each(rows, err, func(row *sql.Rows) (bool, error) { return false, database.Scan(row, &count, &size) })
	return count, size, tx.note(err)
}

func (tx *Tx) note(err error) error { return tx.stage.note(tx.handle, err) }

func (tx *Tx) statement(query string) (*sql.Stmt, error) {
	if prepared := tx.prepared[query]; prepared != nil {
		return prepared, nil
	}
	prepared, err := tx.conn.PrepareContext(context.Background(), query)
	if err == nil {
		tx.prepared[query] = prepared
	}
	return prepared, err
}

func (tx *Tx) exec(query string, args ...any) error {
	prepared, err := tx.statement(query)
	if err == nil {
		_, err = prepared.Exec(args...)
	}
	return tx.note(err)
}

func (tx *Tx) query(query string, args ...any) (*sql.Rows, error) {
	prepared, err := tx.statement(query)
	if err != nil {
		return nil, err
	}
	return prepared.Query(args...)
}

func (tx *Tx) close() (err error) {
	tx.counter.close()
	for _, prepared := range tx.prepared {
		err = errors.Join(err, prepared.Close())
	}
	return errors.Join(err, tx.conn.Close())
}
