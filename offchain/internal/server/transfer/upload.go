package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/por"
)

// CheckpointPacks is how many packs share one verification of their tags, which
// costs about what a proof does. It bounds what is read back after a crash.
const CheckpointPacks = 64

var packBuffers = sync.Pool{New: func() any { return new([store.PackSize]byte) }}

// Upload implements channel.Handler. However the stream ends, the whole packs
// that it brought are checked and kept.
func (s *Mover) Upload(ctx context.Context, caller string, id por.FileID, source channel.Source) error {
	return s.Change(ctx, caller, id, func(f catalog.File) error {
		_, prover, err := s.LoadKeys(ctx, f)
		if err != nil {
			return err
		}
		u := &upload{Mover: s, file: f, prover: prover, check: prover.CheckTags(id), next: f.Checked, stored: f.Checked}
		defer u.release()
		err = u.receive(ctx, source)
		if writeErr := u.await(); writeErr != nil && err == nil {
			err = writeErr
		}
		if !errors.Is(err, por.ErrMalformed) && !errors.Is(err, por.ErrInvalid) {
			if checkErr := u.checkpoint(); checkErr != nil {
				err = checkErr
			}
		}
		return s.rejectBadTags(ctx, f, err)
	})
}

// upload fills one pack while the last is being written.
type upload struct {
	*Mover
	file   catalog.File
	prover por.Prover
	// check has every chunk from file.Checked up to stored, and perhaps more.
	check por.TagCheck
	// next is the chunk expected, and stored the first that is not in the store.
	next, stored uint64

	buffers [2]*[store.PackSize]byte
	// pending reports on the pack being written, if any, which ends at pendingEnd.
	pending    chan error
	pendingEnd uint64
}

func (u *upload) receive(ctx context.Context, source channel.Source) error {
	layout := u.file.Layout()
	for {
		first, records, err := source()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		count, err := countRecords(u.file, first, records)
		if err != nil {
			return err
		}
		if first != u.next {
			return fmt.Errorf("%w: it wants chunk %d, not %d", channel.ErrIncomplete, u.next, first)
		}
		u.bytes.WithLabelValues("in").Add(float64(len(records)))
		for last := first + count; u.next < last; {
			if u.buffers[0] == nil {
				u.buffers[0], _ = packBuffers.Get().(*[store.PackSize]byte)
			}
			start, end := layout.Pack(u.next)
			pack := u.buffers[0][:layout.Bytes(end-start)]
			n := copy(pack[layout.Bytes(u.next-start):], records)
			records, u.next = records[n:], u.next+uint64(n/layout.RecordSize)
			if u.next == end {
				if err := u.take(ctx, start, pack); err != nil {
					return err
				}
			}
		}
	}
}

// countRecords checks that a run is whole records within the file.
func countRecords(f catalog.File, first uint64, records []byte) (uint64, error) {
	size := f.Layout().RecordSize
	count := uint64(len(records) / size)
	switch {
	case count == 0 || len(records)%size != 0:
		return 0, holdings.Refusef("%d bytes are not whole chunks and tags of %d bytes", len(records), size)
	case first >= f.Chunks || count > f.Chunks-first:
		return 0, holdings.Refusef("the file has only %d chunks", f.Chunks)
	}
	return count, nil
}

// take hashes a full pack, folds in its tags and starts to write it.
func (u *upload) take(ctx context.Context, first uint64, pack []byte) error {
	if first-u.file.Checked >= CheckpointPacks*u.file.PackRecords {
		if err := u.await(); err != nil {
			return err
		}
		if err := u.checkpoint(); err != nil {
			return err
		}
	}
	u.Cores.Yield()
	chunks := u.file.Shape().Split(nil, first, pack)
	leaves := merkle.Leaves(chunks)
	if err := u.check.Add(chunks); err != nil {
		return err
	}
	if err := u.await(); err != nil {
		return err
	}
	if err := u.Desk.CheckFree(uint64(len(pack))); err != nil {
		return err
	}
	done, file := make(chan error, 1), u.file
	u.pending, u.pendingEnd = done, u.next
	u.buffers[0], u.buffers[1] = u.buffers[1], u.buffers[0]
	go func() {
		err := u.Store.WritePack(ctx, file.Layout(), first, pack)
		if err == nil {
			err = u.Catalog.WriteLeaves(file, first, leaves)
		}
		done <- err
	}()
	return nil
}

func (u *upload) await() error {
	if u.pending == nil {
		return nil
	}
	err := <-u.pending
	if u.pending = nil; err == nil {
		u.stored = u.pendingEnd
	}
	return err
}

// checkpoint verifies the tags of the stored packs and records them as checked.
func (u *upload) checkpoint() error {
	if u.stored == u.file.Checked {
		return nil
	}
	if err := u.check.Verify(); err != nil {
		return err
	}
	checked := u.file
	checked.Checked, checked.Touched = u.stored, u.Now()
	if err := u.Catalog.Checkpoint(checked); err != nil {
		return err
	}
	u.file, u.check = checked, u.prover.CheckTags(checked.FileID())
	return nil
}

func (u *upload) release() {
	for _, buffer := range u.buffers {
		if buffer != nil {
			packBuffers.Put(buffer)
		}
	}
}
