package staging

import (
	"context"
	"database/sql"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Usage says how much room the stage takes, and for how long its writes have waited.
type Usage struct {
	// Data is the bytes of all blobs. Those of overwritten and deleted files count until the next sealing.
	Data int64
	// Index is about what the writes would add to an index.
	Index int64
	// Oldest and Newest are the times in the stamps of the first write that waits to be sealed, and of the last write of any kind.
	Oldest, Newest int64
	// Since is when, by the clock, the oldest waiting write was accepted. It is zero if none waits.
	Since time.Time
	// Deferred is whether there are deletions that Done.Defer has named. They do not count as waiting.
	Deferred bool
}

// Bytes is the room that the stage takes.
func (u Usage) Bytes() int64 { return u.Data + u.Index }

// Waiting reports whether any write waits to be sealed.
func (u Usage) Waiting() bool { return !u.Since.IsZero() }

const (
	usageQuery = `WITH oldest (stamp) AS (SELECT min(stamp) FROM (SELECT min(since) AS stamp FROM records WHERE since < ` + deferred + `
		UNION ALL SELECT min(stamp) FROM parts WHERE NOT sealed))
	SELECT blob_bytes, record_bytes, blobs, stamp, coalesce((SELECT time FROM writes WHERE writes.stamp = oldest.stamp), stamp),
	max(coalesce((SELECT max(stamp) FROM records), 0), coalesce((SELECT max(stamp) FROM parts WHERE NOT sealed), 0), coalesce((SELECT max(stamp) FROM writes), 0)),
	EXISTS (SELECT 1 FROM records WHERE since = ` + deferred + `)
	FROM totals, oldest`
	emptyQuery = "NOT (EXISTS (SELECT 1 FROM records) OR EXISTS (SELECT 1 FROM uploads))"
)

// Usage takes the same short time however much is staged.
func (s *Stage) Usage() (u Usage, err error) {
	err = s.read(func(h *handle) error {
		var blobs int64
		var oldest, since sql.NullInt64
		rows, err := h.usage.Query()
		err = database.Each(rows, err, func(row *sql.Rows) (bool, error) {
			return false, database.Scan(row, &u.Data, &u.Index, &blobs, &oldest, &since, &u.Newest, &u.Deferred)
		})
		if u.Index += blobs * volume.BlobEntrySize; oldest.Valid {
			u.Oldest, u.Since = oldest.Int64, time.Unix(0, since.Int64)
		}
		return err
	})
	return u, err
}

// Contents is what would be lost with the stage.
type Contents struct {
	// Written and Deleted count paths.
	Written, Deleted int64
	// Bytes is the content of those paths, and of open uploads, that no volume has.
	Bytes int64
}

// Contents reads every record.
func (s *Stage) Contents(ctx context.Context) (c Contents, err error) {
	s.counting.Lock()
	defer s.counting.Unlock()
	counted := make(map[volume.BlobID]bool)
	err = s.Pending(ctx, func(r volume.Record) (bool, error) {
		if r.Kind == volume.Deleted {
			c.Deleted++
		} else if r.Path != "" {
			c.Written++
		}
		for _, piece := range r.Pieces {
			if staged, err := s.Has(piece.Blob); err != nil {
				return false, err
			} else if staged && !counted[piece.Blob] {
				c.Bytes, counted[piece.Blob] = c.Bytes+piece.Size, true
			}
		}
		return true, nil
	})
	return c, err
}
