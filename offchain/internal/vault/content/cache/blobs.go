package cache

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// The rows of blobs are not linked as those of a table are. Their keys are
// random, so linking would triple the work of adding a volume.
const selectBlobs = "SELECT id, volume, start, mac FROM blobs"

var errBlobs = fmt.Errorf("%w: a row of the table blobs is wrong or missing", database.ErrDamaged)

// Place says how a volume has a blob.
type Place struct {
	Volume volume.ID
	// Offset is where the blob starts in the volume's plaintext.
	Offset int64
	// Compressed is the length of the frame that is there in place of the content, or 0.
	Compressed int64
	// List is the content of a blob that is a list.
	List string
}

// End returns the offset behind the blob of a piece of data.
func (p Place) End(piece volume.Piece) int64 { return p.Offset + cmp.Or(p.Compressed, piece.Size) }

// encodePlace returns a row's value. For a plain blob that is only the offset, as older programs expect.
func encodePlace(blob volume.Blob, offset int64) []byte {
	value := binary.AppendVarint(nil, offset)
	if blob.Stored() == blob.Size {
		return value
	}
	return append(binary.AppendVarint(value, blob.Compressed), blob.List...)
}

// decodePlace reads a value that has been authenticated.
func decodePlace(in volume.ID, value []byte) Place {
	offset, first := binary.Varint(value)
	compressed, second := binary.Varint(value[first:])
	return Place{Volume: in, Offset: offset, Compressed: compressed, List: string(value[first+second:])}
}

// blobRows returns each blob's id and place. They are sorted, so that each page of the table is written once.
func blobRows(blobs []volume.Blob) []row {
	rows, offset := make([]row, len(blobs)), int64(0)
	for i, blob := range blobs {
		rows[i] = row{key: blob.Blob.Bytes(), value: encodePlace(blob, offset)}
		offset += blob.Stored()
	}
	return sortedRows(rows)
}

func (c *Cache) addBlobs(tx *sql.Tx, in volume.ID, rows []row) error {
	return forAll(tx, "INSERT INTO blobs VALUES (?, ?, ?, ?)", rows, func(r row) []any {
		return []any{r.key, in[:], r.value, c.mac.Sum([]byte("blobs"), r.key, in[:], r.value)}
	})
}

func deleteBlobs(tx *sql.Tx, in volume.ID, rows []row) error {
	return forAll(tx, "DELETE FROM blobs WHERE id = ? AND volume = ?", rows, func(r row) []any { return []any{r.key, in[:]} })
}

func forAll(tx *sql.Tx, statement string, rows []row, args func(row) []any) error {
	prepared, err := tx.Prepare(statement)
	if err != nil {
		return err
	}
	return errors.Join(execEach(prepared, rows, args), prepared.Close())
}

// eachBlob authenticates the rows of a query that starts with selectBlobs.
func (c *Cache) eachBlob(rows *sql.Rows, err error, visit func(id []byte, place Place)) error {
	return database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		var id, in, start, mac sql.RawBytes
		if err := database.Scan(row, &id, &in, &start, &mac); err != nil {
			return false, err
		}
		if !c.mac.Valid(mac, []byte("blobs"), id, in, start) {
			return false, errBlobs
		}
		visit(id, decodePlace(volume.ID(in), start))
		return true, nil
	})
}

// Locate returns the places of a blob, in replaced volumes too.
func (c *Cache) Locate(id volume.BlobID) (places []Place, err error) {
	wanted := string(id.Bytes())
	rows, err := c.locate.Query([]byte(wanted))
	err = c.eachBlob(rows, err, func(id []byte, place Place) {
		if string(id) == wanted {
			places = append(places, place)
		}
	})
	return places, err
}

// CountBlobs returns how many places of blobs the cache has.
func (c *Cache) CountBlobs(ctx context.Context) (count int, err error) {
	all, err := entries(ctx, c.volumes)
	for _, e := range all {
		count += int(e.blobs)
	}
	return count, err
}

// CheckBlobs reads the places of all blobs, and returns database.ErrDamaged if one is wrong or
// missing. Call it before you conclude that a blob is lost. visit is told each place, with the blob's id as bytes.
func (c *Cache) CheckBlobs(ctx context.Context, visit func(id []byte, place Place)) error {
	tx, err := c.db.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
	if err != nil {
		return database.Classify(err)
	}
	defer tx.Rollback() //nolint:errcheck // Nothing was written.
	all, err := entries(ctx, c.volumes.in(tx))
	if err != nil {
		return err
	}
	want, got := make(map[volume.ID]uint64), make(map[volume.ID]uint64)
	for _, e := range all {
		if e.blobs > 0 {
			want[e.id] = e.blobs
		}
	}
	rows, err := tx.QueryContext(ctx, selectBlobs)
	err = c.eachBlob(rows, err, func(id []byte, place Place) {
		got[place.Volume]++
		visit(id, place)
	})
	if err == nil && !maps.Equal(want, got) {
		return errBlobs
	}
	return err
}
