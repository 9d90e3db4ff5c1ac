package staging

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// UploadLife is how long an upload may stay open. Its parts may be sealed before
// its record, and another home's compaction keeps them only for rules.Patience.
const UploadLife = log.MaxWriteDelay - 24*time.Hour

// ErrNoUpload marks an upload that was never begun, or has ended or expired.
var ErrNoUpload = errors.New("no such upload")

const (
	uploadQuery = "SELECT body FROM uploads WHERE id = ? AND path = ? AND stamp >= ?"
	partsQuery  = "SELECT number, body FROM parts WHERE upload = ? AND number > ? ORDER BY number LIMIT ?"
)

// Upload is a file that arrives in parts. Its record has no content yet, and the stamp of its beginning.
type Upload struct {
	// ID sorts as the stamp does.
	ID string
	volume.Record
}

// Part is a run of an upload's content, as a record without a path.
type Part struct {
	Number int
	volume.Record
}

func expiry(now time.Time) int64 { return now.Add(-UploadLife).UnixNano() }

// Begin opens an upload for a record that has its stamp.
func (tx *Tx) Begin(r volume.Record) (id string, err error) {
	id = fmt.Sprintf("%016X%s", r.Stamp.Time, rand.Text())
	return id, tx.exec("INSERT INTO uploads VALUES (?, ?, ?, ?)", id, []byte(r.Path), r.Stamp.Time, r.Encode())
}

// Upload returns the open upload with an id and a path, or ErrNoUpload.
func (s *Stage) Upload(id, path string, now time.Time) (Upload, error) {
	rows, err := s.db.Query(uploadQuery, id, []byte(path), expiry(now))
	return onlyUpload(rows, err, id)
}

// Upload is that of the Stage, with the changes that are not committed yet.
func (tx *Tx) Upload(id, path string, now time.Time) (Upload, error) {
	rows, err := tx.query(uploadQuery, id, []byte(path), expiry(now))
	return onlyUpload(rows, err, id)
}

func onlyUpload(rows *sql.Rows, err error, id string) (Upload, error) {
	record, err := only(rows, err, "")
	if err == nil && record.Path == "" {
		err = ErrNoUpload
	}
	return Upload{ID: id, Record: record}, err
}

// Uploads shows the open uploads that come after a path and an id, in that order, until visit returns false.
func (s *Stage) Uploads(ctx context.Context, path, id string, now time.Time, visit func(Upload) bool) error {
	rows, err := s.db.QueryContext(ctx, "SELECT id, body FROM uploads WHERE (path, id) > (?, ?) AND stamp >= ? ORDER BY path, id", []byte(path), id, expiry(now))
	return database.Each(rows, err, func(row *sql.Rows) (_ bool, err error) {
		var u Upload
		var body sql.RawBytes
		if err = row.Scan(&u.ID, &body); err == nil {
			u.Record, err = volume.DecodeRecord(body)
		}
		return err == nil && visit(u), err
	})
}

// PutPart stages a part that has its stamp, in place of any with its number.
func (tx *Tx) PutPart(upload string, part Part) error {
	return tx.exec("INSERT OR REPLACE INTO parts VALUES (?, ?, ?, false, ?)", upload, part.Number, part.Stamp.Time, part.Encode())
}

// Parts returns an upload's first parts above a number.
func (s *Stage) Parts(upload string, above, limit int) ([]Part, error) {
	return allParts(s.db.Query(partsQuery, upload, above, limit))
}

// Parts returns all of an upload's parts, by their numbers.
func (tx *Tx) Parts(upload string) ([]Part, error) {
	return allParts(tx.query(partsQuery, upload, 0, -1))
}

func allParts(rows *sql.Rows, err error) (parts []Part, _ error) {
	err = database.Each(rows, err, func(row *sql.Rows) (_ bool, err error) {
		var part Part
		var body sql.RawBytes
		if err = row.Scan(&part.Number, &body); err == nil {
			part.Record, err = volume.DecodeRecord(body)
		}
		parts = append(parts, part)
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

func (tx *Tx) endWhere(condition string, arg any) error {
	if err := tx.exec("DELETE FROM parts WHERE upload IN (SELECT id FROM uploads WHERE "+condition+")", arg); err != nil {
		return err
	}
	return tx.exec("DELETE FROM uploads WHERE "+condition, arg)
}
