package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/por"
)

// Fetch implements channel.Handler. It sends what the store holds without
// hashing it, since the owner must check every chunk anyway.
func (s *Mover) Fetch(ctx context.Context, caller string, id por.FileID, from, to uint64, sink channel.Sink) error {
	f, err := s.Owned(caller, id)
	switch {
	case err != nil:
		return err
	case !f.Signed():
		return fmt.Errorf("%w: file %x has no receipt", channel.ErrNotFound, id[:])
	case from > to || to > f.Chunks:
		return holdings.Refusef("chunks %d to %d are not within the file's %d", from, to, f.Chunks)
	}
	layout := f.Layout()
	cursor := s.Store.Read(layout, from, to)
	defer cursor.Close()
	for {
		run, err := cursor.Next(ctx, sink.Buffer())
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return s.Public(err)
		case run.Lost:
			err = sink.Lost(run.First, run.Count)
		default:
			s.bytes.WithLabelValues("out").Add(float64(layout.Bytes(run.Count)))
			err = sink.Send(run.First, layout.Bytes(run.Count))
		}
		if err != nil {
			return err
		}
	}
}
