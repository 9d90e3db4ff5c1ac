package staging

import (
	"context"
	"database/sql"
	"os"
	"path/filepath"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Pending shows the records and the parts that wait to be sealed at one moment,
// in the order in which they were written, until visit returns false. A part has no path.
func (s *Stage) Pending(ctx context.Context, visit func(volume.Record) (bool, error)) error {
	rows, err := s.db.QueryContext(ctx, "SELECT stamp, body FROM records UNION ALL SELECT stamp, body FROM parts WHERE NOT sealed ORDER BY stamp")
	return database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		var stamp int64
		var body sql.RawBytes
		if err := row.Scan(&stamp, &body); err != nil {
			return false, err
		}
		record, err := volume.DecodeRecord(body)
		if err != nil {
			return false, err
		}
		return visit(record)
	})
}

// Done is what the stage need no longer keep, since volumes have it or have made it needless.
type Done struct {
	writes []write
	blobs  []volume.BlobID
}

type write struct {
	path  string
	stamp int64
}

// Write adds what Pending has shown.
func (d *Done) Write(r volume.Record) { d.writes = append(d.writes, write{r.Path, r.Stamp.Time}) }

// Blob adds a blob.
func (d *Done) Blob(id volume.BlobID) { d.blobs = append(d.blobs, id) }

// Drop removes what is done, the uploads that have expired, and the blobs that nothing names.
func (s *Stage) Drop(done Done, now time.Time) error {
	var files []Blob
	err := s.Update(func(tx *Tx) (err error) {
		for _, w := range done.writes {
			if err := tx.drop(w); err != nil {
				return err
			}
		}
		if err := tx.endWhere("stamp < ?", expiry(now)); err != nil {
			return err
		}
		files, err = tx.sweep(done.blobs)
		return err
	})
	if err != nil {
		return err
	}
	s.Discard(files)
	if usage, err := s.Usage(); err != nil || usage.Index > 0 || len(done.writes) == 0 {
		return err
	}
	_, err = s.db.Exec("VACUUM") // It gives the disk back, and is quick now.
	return err
}

// drop leaves a later write to the same path or part, which then counts as the oldest.
func (tx *Tx) drop(w write) error {
	if w.path == "" {
		return tx.exec("UPDATE parts SET sealed = true WHERE stamp = ? AND NOT sealed", w.stamp)
	}
	if err := tx.exec("DELETE FROM records WHERE path = ? AND stamp = ?", []byte(w.path), w.stamp); err != nil {
		return err
	}
	return tx.exec("UPDATE records SET since = stamp WHERE path = ?", []byte(w.path))
}

// sweep deletes the blobs that are sealed or that nothing names, and returns those that have files.
func (tx *Tx) sweep(sealed []volume.BlobID) (files []Blob, err error) {
	needed := make(map[string]bool)
	rows, err := tx.query(namingQuery)
	if err := eachPiece(rows, err, func(p volume.Piece) { needed[string(p.Blob.Bytes())] = true }); err != nil {
		return nil, err
	}
	for _, id := range sealed {
		delete(needed, string(id.Bytes()))
	}
	var needless []int64
	rows, err = tx.query("SELECT n, id, seal, content IS NULL FROM blobs")
	err = database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		var n int64
		var id, seal sql.RawBytes
		var isFile bool
		if err := row.Scan(&n, &id, &seal, &isFile); err != nil || needed[string(id)] {
			return true, err
		}
		if needless = append(needless, n); isFile {
			files = append(files, Blob{})
			copy(files[len(files)-1].seal[:], seal)
		}
		return true, nil
	})
	for i := 0; i < len(needless) && err == nil; i++ {
		err = tx.exec("DELETE FROM blobs WHERE n = ?", needless[i])
	}
	return files, err
}

// RemoveStrays removes the files of writes that a crash cut short. No process may be in Receive, or hold its blobs.
func (s *Stage) RemoveStrays(ctx context.Context) error {
	kept := make(map[string]bool)
	rows, err := s.db.QueryContext(ctx, "SELECT lower(hex(seal)) FROM blobs WHERE content IS NULL")
	err = database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		var name string
		err := row.Scan(&name)
		kept[name] = true
		return true, err
	})
	if err != nil {
		return err
	}
	entries, err := os.ReadDir(s.dir)
	for i := 0; i < len(entries) && err == nil; i++ {
		if !kept[entries[i].Name()] {
			err = os.RemoveAll(filepath.Join(s.dir, entries[i].Name()))
		}
	}
	return err
}
