package staging

import (
	"context"
	"database/sql"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	currentQuery = "SELECT body FROM records WHERE path = ?"
	namingQuery  = "SELECT body FROM records UNION ALL SELECT body FROM parts"
)

// Current returns a path's staged record. Without any, it is a deletion with the zero stamp.
func (s *Stage) Current(path string) (volume.Record, error) {
	rows, err := s.current.Query([]byte(path))
	return only(rows, err, path)
}

// Current is that of the Stage, with the changes that are not committed yet.
func (tx *Tx) Current(path string) (volume.Record, error) {
	rows, err := tx.query(currentQuery, []byte(path))
	return only(rows, err, path)
}

// Put stages a record that has its stamp, in place of the path's last one.
func (tx *Tx) Put(r volume.Record) error {
	return tx.exec("INSERT INTO records VALUES (?1, ?2, ?2, ?3) ON CONFLICT DO UPDATE SET stamp = ?2, body = ?3", []byte(r.Path), r.Stamp.Time, r.Encode())
}

// Records returns the first records from a path on, deletions too, in the order of bytes.
func (s *Stage) Records(ctx context.Context, from string, limit int) (records []volume.Record, err error) {
	// The empty blob makes a nil argument the lowest path.
	rows, err := s.db.QueryContext(ctx, "SELECT body FROM records WHERE path >= coalesce(?, x'') ORDER BY path LIMIT ?", []byte(from), limit)
	err = each(rows, err, func(r volume.Record) error {
		records = append(records, r)
		return nil
	})
	return records, err
}

// Pieces visits all that records and parts name at one moment, wherever their blobs are.
func (s *Stage) Pieces(ctx context.Context, visit func(volume.Piece)) error {
	rows, err := s.db.QueryContext(ctx, namingQuery)
	return eachPiece(rows, err, visit)
}

func eachPiece(rows *sql.Rows, err error, visit func(volume.Piece)) error {
	return each(rows, err, func(r volume.Record) error {
		for _, piece := range r.Pieces {
			visit(piece)
		}
		return nil
	})
}

// each decodes rows whose one column is a record.
func each(rows *sql.Rows, err error, visit func(volume.Record) error) error {
	return database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		var body sql.RawBytes
		if err := row.Scan(&body); err != nil {
			return false, err
		}
		record, err := volume.DecodeRecord(body)
		if err != nil {
			return false, err
		}
		return true, visit(record)
	})
}

func only(rows *sql.Rows, err error, path string) (volume.Record, error) {
	record := volume.Record{Path: path}
	err = each(rows, err, func(r volume.Record) error {
		record = r
		return nil
	})
	return record, err
}
