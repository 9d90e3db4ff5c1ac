package owner

import (
	"context"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
)

// Repair fetches a deal's file, checks every chunk and tag, and sends back those
// that are damaged. It sends all of them, or none if the file is beyond repair.
func (c *Client) Repair(ctx context.Context, id uint64) (_ Fetched, err error) {
	s, err := c.openStored(ctx, id)
	if err != nil {
		return Fetched{}, err
	}
	defer closeInto(&err, s)
	// An earlier run's work would not show what was damaged since, so none is kept.
	work, err := c.scratch()
	if err != nil {
		return Fetched{}, err
	}
	defer closeInto(&err, work)
	decoder, err := s.file.NewDecoder(work)
	if err != nil {
		return Fetched{}, err
	}
	decoder.CheckTags()
	decoded, err := s.assemble(ctx, decoder)
	if err != nil {
		return Fetched{}, err
	}
	if decoded.Damaged > 0 {
		err = s.sendRepairs(ctx, decoded)
	}
	return s.report(decoded), err
}

func (s *stored) sendRepairs(ctx context.Context, decoded *layout.Decoded) error {
	progress := s.client.stage("Repairing", s.file.StoredBytes(decoded.Damaged))
	return s.SendRepairs(ctx, link.Repairs{
		File: s.file.ID, StoredSize: s.file.StoredSize(), Chunks: decoded.Repairs,
		Progress: func(sent uint64) { progress(s.file.StoredBytes(sent)) },
	})
}
