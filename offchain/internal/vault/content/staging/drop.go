package staging

import (
	"context"
	"database/sql"
	"os"
	"path/filepath"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Done lists what the stage no longer has to keep, because volumes have it or have something later.
type Done struct {
	writes, deferred []write
	blobs            []volume.BlobID
}

type write struct {
	path  string
	stamp int64
	// pieces are those under which volumes have a part's content.
	pieces []volume.Piece
}

// Write adds a record or a part that Pending has shown. A part stays in the stage until its upload ends, and takes the pieces of r.
func (d *Done) Write(r volume.Record) {
	w := write{path: r.Path, stamp: r.Stamp.Time}
	if r.Path == "" {
		w.pieces = r.Pieces
	}
	d.writes = append(d.writes, w)
}

// Defer adds a deletion that stays staged, but that is not worth a volume of its own. Pending still shows it.
func (d *Done) Defer(r volume.Record) {
	d.deferred = append(d.deferred, write{path: r.Path, stamp: r.Stamp.Time})
}

// Blob adds a blob.
func (d *Done) Blob(id volume.BlobID) { d.blobs = append(d.blobs, id) }

// Drop removes what is done, the uploads that have expired, and the blobs that nothing names.
func (s *Stage) Drop(done Done) error {
	var files []Blob
	err := s.Update(func(tx *Tx) (err error) {
		for _, w := range done.writes {
			if err := tx.drop(w); err != nil {
				return err
			}
		}
		for _, w := range done.deferred {
			if err := tx.exec("UPDATE records SET since = "+deferred+" WHERE path = ? AND stamp = ?", []byte(w.path), w.stamp); err != nil {
				return err
			}
		}
		if err := tx.endWhere("NOT "+isOpen, s.withNow()...); err != nil {
			return err
		}
		if files, err = tx.sweepBlobs(done.blobs); err != nil {
			return err
		}
		return tx.sweepRest()
	})
	if err != nil {
		return err
	}
	s.Discard(files)
	return s.shrink()
}

// drop leaves a later write to the same path or part in place. That one then counts as the path's oldest.
func (tx *Tx) drop(w write) error {
	if w.path == "" {
		return tx.markSealed(w)
	}
	if err := tx.exec("DELETE FROM records WHERE path = ? AND stamp = ?", []byte(w.path), w.stamp); err != nil {
		return err
	}
	return tx.exec("UPDATE records SET since = stamp WHERE path = ?", []byte(w.path))
}

// markSealed marks a part as sealed, unless it has been replaced, and gives it its new pieces.
func (tx *Tx) markSealed(w write) error {
	var key string
	var part volume.Record
	rows, err := tx.query(selectParts+" WHERE stamp = ? AND NOT sealed", w.stamp)
	err = database.Each(rows, err, func(row *sql.Rows) (_ bool, err error) {
		key, part, err = tx.stage.scanWithKey(row)
		return false, err
	})
	if key == "" || err != nil {
		return tx.note(err)
	}
	part.Pieces = w.pieces
	body, err := tx.authenticate(key, part)
	if err != nil {
		return err
	}
	return tx.exec("UPDATE parts SET sealed = true, body = ? WHERE stamp = ? AND NOT sealed", body, w.stamp)
}

// sweepBlobs deletes the rows of the blobs that are sealed or that nothing names. It returns those that have files.
func (tx *Tx) sweepBlobs(sealed []volume.BlobID) (files []Blob, err error) {
	needed := make(map[string]bool)
	rows, err := tx.query(piecesQuery)
	if err := tx.stage.eachPiece(rows, err, func(p volume.Piece) { needed[string(p.Blob.Bytes())] = true }); err != nil {
		return nil, tx.note(err)
	}
	for _, id := range sealed {
		delete(needed, string(id.Bytes()))
	}
	var unneeded []int64
	rows, err = tx.query("SELECT n, id, seal, content IS NULL FROM blobs")
	err = database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		var n int64
		var id, seal sql.RawBytes
		var isFile bool
		if err := database.Scan(row, &n, &id, &seal, &isFile); err != nil || needed[string(id)] {
			return true, err
		}
		if unneeded = append(unneeded, n); isFile {
			files = append(files, Blob{})
			copy(files[len(files)-1].seal[:], seal)
		}
		return true, nil
	})
	for i := 0; i < len(unneeded) && err == nil; i++ {
		err = tx.exec("DELETE FROM blobs WHERE n = ?", unneeded[i])
	}
	return files, tx.note(err)
}

// sweepRest deletes the MACs of rows that are gone. It also counts the totals anew, so that damage to them does not last.
func (tx *Tx) sweepRest() error {
	err := tx.exec(`DELETE FROM writes WHERE stamp NOT IN
		(SELECT stamp FROM records UNION SELECT since FROM records UNION SELECT stamp FROM uploads UNION SELECT stamp FROM parts)`)
	if err != nil {
		return err
	}
	return tx.exec(`UPDATE totals SET (records, record_bytes) = (SELECT count(*), coalesce(sum(length(body)), 0) FROM records),
		(blobs, blob_bytes) = (SELECT count(*), coalesce(sum(size), 0) FROM blobs)`)
}

// maxRewritten is the most bytes that shrink copies. Writes wait while it does.
const maxRewritten = 16 << 20

// shrink gives the database's free pages back to the disk, once at least half of them are free and little is left to copy.
func (s *Stage) shrink() error {
	return s.read(func(h *handle) error {
		var free, all int64
		err := h.db.QueryRow("SELECT freelist_count * page_size, page_count * page_size FROM pragma_freelist_count, pragma_page_count, pragma_page_size").Scan(&free, &all)
		if err != nil || free*2 < all || all-free > maxRewritten {
			return err
		}
		if err = h.db.Vacuum(context.Background()); database.Full(err) {
			return nil // Later writes use the free pages.
		}
		return err
	})
}

// removeStrays removes the files of writes that a crash cut short. No process may be in Receive, or hold its blobs.
func (s *Stage) removeStrays(ctx context.Context) error {
	return s.read(func(h *handle) error {
		strays, err := s.strays(ctx, h)
		for i := 0; i < len(strays) && err == nil; i++ {
			err = os.RemoveAll(strays[i])
		}
		return err
	})
}

// strays returns the paths of the files in the folder of blobs that the database does not list.
func (s *Stage) strays(ctx context.Context, h *handle) (paths []string, err error) {
	listed := make(map[string]bool)
	rows, err := h.db.QueryContext(ctx, "SELECT lower(hex(seal)) FROM blobs WHERE content IS NULL")
	err = database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		var name string
		err := database.Scan(row, &name)
		listed[name] = true
		return true, err
	})
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(s.path(blobsName))
	for _, entry := range entries {
		if !listed[entry.Name()] {
			paths = append(paths, filepath.Join(s.path(blobsName), entry.Name()))
		}
	}
	return paths, err
}
