package staging

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// UploadLife is how long an upload may stay open. Its parts may be sealed before its
// record, and a compaction in another home keeps such blobs only for log.MaxWriteDelay.
const UploadLife = log.MaxWriteDelay - 24*time.Hour

// ErrNoUpload marks an upload that was never begun, or has ended or expired.
var ErrNoUpload = errors.New("no such upload")

const (
	// isOpen compares an upload's beginning with the time in parameter 1. One that begins far in the future has expired too.
	isOpen      = "abs(coalesce(time, stamp) - ?1) <= ?2"
	uploadQuery = selectUploads + " WHERE " + isOpen + " AND id = ?3 AND path = ?4"
	partsQuery  = selectParts + " WHERE upload = ? AND number > ? ORDER BY number LIMIT ?"
)

// Upload is a file that arrives in parts. Its record has no content yet, and the stamp of its beginning.
type Upload struct {
	// ID sorts as the stamp does.
	ID string
	volume.Record
}

// Part is one numbered part of an upload. Its record has no path.
type Part struct {
	Number int
	volume.Record
}

// withNow puts the parameters of isOpen before others.
func (s *Stage) withNow(args ...any) []any {
	return append([]any{s.config.Now().UnixNano(), int64(UploadLife)}, args...)
}

// Begin opens an upload for a record that has its stamp.
func (tx *Tx) Begin(r volume.Record) (id string, err error) {
	id = fmt.Sprintf("%016X%s", r.Stamp.Time, rand.Text())
	body, err := tx.authenticate(id, r)
	if err != nil {
		return "", err
	}
	return id, tx.exec("INSERT INTO uploads VALUES (?, ?, ?, ?)", id, []byte(r.Path), r.Stamp.Time, body)
}

// Upload returns the open upload with an id and a path, or ErrNoUpload.
func (s *Stage) Upload(id, path string) (Upload, error) {
	upload := Upload{ID: id}
	err := s.read(func(h *handle) error {
		rows, err := h.db.Query(uploadQuery, s.withNow(id, []byte(path))...)
		return s.first(rows, err, &upload.Record)
	})
	return found(upload, err)
}

// Upload is Stage.Upload with the changes that are not committed yet.
func (tx *Tx) Upload(id, path string) (Upload, error) {
	upload := Upload{ID: id}
	rows, err := tx.query(uploadQuery, tx.stage.withNow(id, []byte(path))...)
	err = tx.stage.first(rows, err, &upload.Record)
	return found(upload, tx.note(err))
}

func found(upload Upload, err error) (Upload, error) {
	if err == nil && upload.Path == "" {
		err = ErrNoUpload
	}
	return upload, err
}

// Uploads shows the open uploads that come after a path and an id, in that order, until visit returns false.
func (s *Stage) Uploads(ctx context.Context, path, id string, visit func(Upload) bool) error {
	return s.read(func(h *handle) error {
		rows, err := h.db.QueryContext(ctx, selectUploads+" WHERE "+isOpen+" AND (path, id) > (?3, ?4) ORDER BY path, id", s.withNow([]byte(path), id)...)
		return database.Each(rows, err, func(row *sql.Rows) (bool, error) {
			id, record, err := s.scanWithKey(row)
			return err == nil && visit(Upload{ID: id, Record: record}), err
		})
	})
}

// PutPart stages a part that has its stamp, in place of any with its number.
func (tx *Tx) PutPart(upload string, part Part) error {
	body, err := tx.authenticate(upload+"/"+strconv.Itoa(part.Number), part.Record)
	if err != nil {
		return err
	}
	return tx.exec("INSERT OR REPLACE INTO parts VALUES (?, ?, ?, false, ?)", upload, part.Number, part.Stamp.Time, body)
}

// Parts returns an upload's first parts above a number.
func (s *Stage) Parts(upload string, above, limit int) (parts []Part, err error) {
	err = s.read(func(h *handle) (err error) {
		parts, err = s.allParts(h.db.Query(partsQuery, upload, above, limit))
		return err
	})
	return parts, err
}

// Parts returns all of an upload's parts, in the order of their numbers.
func (tx *Tx) Parts(upload string) ([]Part, error) {
	parts, err := tx.stage.allParts(tx.query(partsQuery, upload, 0, -1))
	return parts, tx.note(err)
}

func (s *Stage) allParts(rows *sql.Rows, err error) (parts []Part, _ error) {
	err = database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		key, record, err := s.scanWithKey(row)
		if err != nil {
			return false, err
		}
		number, err := strconv.Atoi(key[strings.LastIndexByte(key, '/')+1:])
		parts = append(parts, Part{Number: number, Record: record})
		return true, err
	})
	return parts, err
}

// End closes an upload, and forgets its parts.
func (tx *Tx) End(upload string) error { return tx.endWhere("id = ?", upload) }

// EndAll is End for the uploads in a folder, whose path ends in a slash.
func (tx *Tx) EndAll(folder string) error {
	return tx.endWhere("substr(path, 1, length(?1)) = ?1", []byte(folder))
}

func (tx *Tx) endWhere(condition string, args ...any) error {
	ids := "(SELECT id FROM uploads LEFT JOIN writes USING (stamp) WHERE " + condition + ")"
	if err := tx.exec("DELETE FROM parts WHERE upload IN "+ids, args...); err != nil {
		return err
	}
	return tx.exec("DELETE FROM uploads WHERE id IN "+ids, args...)
}
