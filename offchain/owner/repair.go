package owner

import (
	"context"
	"io"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/por"
)

// Repair fetches a deal's file, checks every chunk and tag, and sends back those
// that are damaged. It sends all of them, or none if the file is beyond repair.
func (c *Client) Repair(ctx context.Context, id uint64) (Fetched, error) {
	return c.fetchAside(ctx, id, true, func(s *stored, decoded *layout.Decoded, _ io.ReaderAt) error {
		if decoded.Damaged == 0 {
			return nil
		}
		return s.sendRepairs(ctx, decoded)
	})
}

func (s *stored) sendRepairs(ctx context.Context, decoded *layout.Decoded) error {
	progress := s.client.stage("Repairing", s.file.StoredBytes(decoded.Damaged))
	var furthest uint64
	return s.persist(ctx, func(ctx context.Context, w *watchdog) error {
		stream, err := s.Repair(ctx, s.file.ID)
		if err != nil {
			return err
		}
		var sent uint64
		if err := decoded.Repairs(ctx, func(chunks []por.Chunk) error {
			if sent += uint64(len(chunks)); sent > furthest {
				furthest = sent
				w.advanced()
				progress(s.file.StoredBytes(sent))
			}
			return stream.Send(chunks)
		}); err != nil {
			return err
		}
		w.allowReading(s.file.StoredSize())
		return stream.Close()
	})
}
