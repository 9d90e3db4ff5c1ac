package transfer

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/por"
)

// Repair implements channel.Handler. A chunk and its tag must hash to what was
// uploaded and checked, so an owner cannot use a repair to plant a fault.
func (s *Mover) Repair(ctx context.Context, caller string, id por.FileID, source channel.Source) error {
	return s.Change(ctx, caller, id, func(f catalog.File) error {
		if !f.Signed() {
			return fmt.Errorf("%w: file %x has no receipt", channel.ErrNotFound, id[:])
		}
		f, err := s.Mend(ctx, id)
		if err != nil {
			return err
		}
		buffer, _ := packBuffers.Get().(*[store.PackSize]byte)
		defer packBuffers.Put(buffer)
		r := &repair{Mover: s, file: f, layout: f.Layout(), buffer: buffer[:], unread: map[uint64]bool{}}
		for {
			first, records, err := source()
			if errors.Is(err, io.EOF) {
				break
			}
			if err == nil {
				err = r.take(ctx, first, records)
			}
			if err != nil {
				return err
			}
		}
		if err := r.flush(ctx); err != nil {
			return err
		}
		s.Log.Info("file repaired", "file", hex.EncodeToString(f.ID), "chunks", r.count)
		if f.Damaged > 0 {
			s.Keeper.Record(f, s.ScrubFile(ctx, f))
		}
		return nil
	})
}

// repair rewrites one pack at a time.
type repair struct {
	*Mover
	file   catalog.File
	layout store.File
	// buffer holds the pack of the chunks from start up to end, if they differ.
	buffer     []byte
	start, end uint64
	// next is the lowest chunk that may still come.
	next, count uint64
	// unread has the chunks of the pack that could not be opened and have not been sent.
	unread map[uint64]bool
}

func (r *repair) take(ctx context.Context, first uint64, records []byte) error {
	count, err := countRecords(r.file, first, records)
	if err != nil {
		return err
	}
	if first < r.next {
		return holdings.Refusef("chunk %d is out of order", first)
	}
	leaves, err := r.Catalog.Leaves(r.file, first, count)
	if err != nil {
		return err
	}
	for k, chunk := range r.file.Shape().Split(nil, first, records) {
		if merkle.Leaf(chunk.Data, chunk.Tag) != leaves[k] {
			return holdings.Refusef("chunk %d or its tag is not what was uploaded", chunk.Index)
		}
		if chunk.Index >= r.end {
			if err := r.load(ctx, chunk.Index); err != nil {
				return err
			}
		}
		record := r.buffer[r.layout.Bytes(chunk.Index-r.start):]
		copy(record[copy(record, chunk.Data):], chunk.Tag)
		delete(r.unread, chunk.Index)
	}
	r.next, r.count = first+count, r.count+count
	r.bytes.WithLabelValues("in").Add(float64(len(records)))
	return nil
}

// load reads the pack that holds a chunk, with zeros for what is lost of it.
func (r *repair) load(ctx context.Context, chunk uint64) error {
	if err := r.flush(ctx); err != nil {
		return err
	}
	r.Cores.Yield()
	start, end := r.layout.Pack(chunk)
	cursor := r.Store.Read(r.layout, start, end)
	defer cursor.Close()
	for at := start; at < end; {
		rest := r.buffer[r.layout.Bytes(at-start):]
		run, err := cursor.Next(ctx, rest)
		if err != nil {
			return err
		}
		if run.Lost {
			clear(rest[:r.layout.Bytes(run.Count)])
		}
		for k := range run.Count {
			if run.Unopened {
				r.unread[at+k] = true
			}
		}
		at += run.Count
	}
	r.start, r.end = start, end
	return nil
}

func (r *repair) flush(ctx context.Context) error {
	if r.start == r.end {
		return nil
	}
	if len(r.unread) > 0 {
		return fmt.Errorf("%w: it cannot open the pack of chunks %d to %d, and needs all of them", channel.ErrLost, r.start, r.end-1)
	}
	return r.Store.WritePack(ctx, r.layout, r.start, r.buffer[:r.layout.Bytes(r.end-r.start)])
}
