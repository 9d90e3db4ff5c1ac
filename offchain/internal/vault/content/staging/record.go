package staging

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// These queries all start with the columns that scan reads. The first is the row's key, which the MAC covers as well.
const (
	selectRecords = "SELECT path, stamp, body, mac FROM records LEFT JOIN writes USING (stamp)"
	selectUploads = "SELECT id, stamp, body, mac FROM uploads LEFT JOIN writes USING (stamp)"
	selectParts   = "SELECT upload || '/' || number, stamp, body, mac FROM parts LEFT JOIN writes USING (stamp)"

	currentQuery = selectRecords + " WHERE path = ?"
	piecesQuery  = selectRecords + " UNION ALL " + selectParts
)

// Current returns a path's staged record. If it has none, the result is a deletion with the zero stamp.
func (s *Stage) Current(path string) (volume.Record, error) {
	record := volume.Record{Path: path}
	err := s.read(func(h *handle) error {
		rows, err := h.current.Query([]byte(path))
		return s.first(rows, err, &record)
	})
	return record, err
}

// Current is Stage.Current with the changes that are not committed yet.
func (tx *Tx) Current(path string) (volume.Record, error) {
	record := volume.Record{Path: path}
	rows, err := tx.query(currentQuery, []byte(path))
	err = tx.stage.first(rows, err, &record)
	return record, tx.note(err)
}

// Put stages a record in place of the path's last one. Its stamp is higher than any in the stage.
func (tx *Tx) Put(r volume.Record) error {
	body, err := tx.authenticate(r.Path, r)
	if err != nil {
		return err
	}
	return tx.exec("INSERT INTO records VALUES (?1, ?2, ?2, ?3) ON CONFLICT DO UPDATE SET stamp = ?2, since = min(since, ?2), body = ?3", []byte(r.Path), r.Stamp.Time, body)
}

// authenticate notes the MAC and the time of a write, and returns the record's encoding.
func (tx *Tx) authenticate(key string, r volume.Record) ([]byte, error) {
	body := r.Encode()
	return body, tx.exec("INSERT OR REPLACE INTO writes VALUES (?, ?, ?)", r.Stamp.Time, tx.stage.config.Now().UnixNano(), tx.stage.mac.Sum([]byte(key), body))
}

// Records returns the first records from a path on, deletions too, in the order of the paths' bytes.
func (s *Stage) Records(ctx context.Context, from string, limit int) (records []volume.Record, err error) {
	err = s.read(func(h *handle) error {
		// The driver passes an empty path as NULL.
		rows, err := h.db.QueryContext(ctx, selectRecords+" WHERE path >= coalesce(?, x'') ORDER BY path LIMIT ?", []byte(from), limit)
		return s.each(rows, err, func(r volume.Record) (bool, error) {
			records = append(records, r)
			return true, nil
		})
	})
	return records, err
}

// Pending shows the records and the parts that wait to be sealed at one moment, in
// the order in which they were written, until visit returns false. A part has no path.
//
// It holds a connection meanwhile. Callers whose visit reads the stage too must
// take turns, or they could hold all connections and each wait for another one.
func (s *Stage) Pending(ctx context.Context, visit func(volume.Record) (bool, error)) error {
	// An error of visit may be about the cache, so it is kept apart from those of the stage.
	var failure error
	err := s.read(func(h *handle) error {
		rows, err := h.db.QueryContext(ctx, piecesQuery+" WHERE NOT sealed ORDER BY 2")
		return s.each(rows, err, func(r volume.Record) (more bool, _ error) {
			more, failure = visit(r)
			return more && failure == nil, nil
		})
	})
	if failure != nil {
		return failure
	}
	return err
}

// Pieces visits every piece of the records and parts at one moment, whether its blob is staged or not.
func (s *Stage) Pieces(ctx context.Context, visit func(volume.Piece)) error {
	return s.read(func(h *handle) error {
		rows, err := h.db.QueryContext(ctx, piecesQuery)
		return s.eachPiece(rows, err, visit)
	})
}

func (s *Stage) eachPiece(rows *sql.Rows, err error, visit func(volume.Piece)) error {
	return s.each(rows, err, func(r volume.Record) (bool, error) {
		for _, piece := range r.Pieces {
			visit(piece)
		}
		return true, nil
	})
}

func (s *Stage) each(rows *sql.Rows, err error, visit func(volume.Record) (bool, error)) error {
	return database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		record, err := s.scan(row)
		if err != nil {
			return false, err
		}
		return visit(record)
	})
}

// first sets a record to that of the first row, if there is one.
func (s *Stage) first(rows *sql.Rows, err error, record *volume.Record) error {
	return s.each(rows, err, func(r volume.Record) (bool, error) {
		*record = r
		return false, nil
	})
}

func (s *Stage) scan(row *sql.Rows) (volume.Record, error) {
	_, record, err := s.scanWithKey(row)
	return record, err
}

// scanWithKey authenticates a row. One that has no MAC must at least agree with itself.
func (s *Stage) scanWithKey(row *sql.Rows) (key string, record volume.Record, err error) {
	var stamp int64
	var body, mac sql.RawBytes
	if err := database.Scan(row, &key, &stamp, &body, &mac); err != nil {
		return "", record, err
	}
	record, err = volume.DecodeRecord(body)
	if err != nil || record.Stamp.Time != stamp || mac != nil && !s.mac.Valid(mac, []byte(key), body) {
		return "", volume.Record{}, fmt.Errorf("%w: the record of %q has changed", database.ErrDamaged, key)
	}
	return key, record, nil
}
