package layout

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"

	"github.com/cumulusnet/cumulus/por"
)

var (
	// ErrBeyondRepair marks a file with a stripe that lost more than its parity.
	ErrBeyondRepair = errors.New("the file is damaged beyond repair")
	// ErrMismatch marks a reassembled file with the wrong hash. Every chunk in
	// it was authentic, so the work file itself was damaged.
	ErrMismatch = errors.New("the reassembled file does not match its hash")
)

// Decoded is a whole file, checked against its hash, at the start of the work file.
type Decoded struct {
	// Damaged is the number of stored chunks that were lost or wrong.
	Damaged uint64

	decoder *Decoder
}

// Finish rebuilds the lost chunks from parity and checks the file against its
// hash. progress is told the bytes checked.
func (d *Decoder) Finish(ctx context.Context, want [sha256.Size]byte, progress func(done int64)) (*Decoded, error) {
	f := d.file
	damaged, err := d.assess()
	if err != nil {
		return nil, err
	}
	var coder *coder
	if damaged > 0 {
		coder = f.newCoder()
	}
	content, buffer := sha256.New(), make([]byte, 256<<10)
	for k := range f.Stripes {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		s := f.stripe(k)
		if damaged > 0 {
			if err := d.rebuild(coder, s); err != nil {
				return nil, err
			}
		}
		start, end := f.offset(s.firstData), min(f.offset(s.firstData+uint64(s.data)), f.Size)
		if _, err := io.CopyBuffer(content, io.NewSectionReader(d.work, start, end-start), buffer); err != nil {
			return nil, err
		}
		progress(end)
	}
	if !bytes.Equal(content.Sum(nil), want[:]) {
		return nil, ErrMismatch
	}
	return &Decoded{Damaged: damaged, decoder: d}, nil
}

// assess counts the damaged chunks, and fails if any stripe cannot be rebuilt.
func (d *Decoder) assess() (damaged uint64, err error) {
	var hopeless uint64
	for k := range d.file.Stripes {
		marks, err := d.marks(d.file.stripe(k))
		if err != nil {
			return 0, err
		}
		damaged += uint64(len(marks) - bytes.Count(marks, []byte{markIntact}))
		if bytes.Count(marks, []byte{markLost}) > StripeParity {
			hopeless++
		}
	}
	if hopeless > 0 {
		return 0, fmt.Errorf("%w: %d of its %d chunks are missing or wrong, and %d of its %d stripes lost more than the %d that parity makes up for",
			ErrBeyondRepair, damaged, d.file.Chunks(), hopeless, d.file.Stripes, StripeParity)
	}
	return damaged, nil
}

func (d *Decoder) marks(s stripe) ([]byte, error) {
	marks := make([]byte, s.shards())
	if err := readFull(d.work, marks[:s.data], d.markOffset(s.firstData)); err != nil {
		return nil, err
	}
	return marks, readFull(d.work, marks[s.data:], d.markOffset(s.firstParity))
}

// rebuild writes the lost slots of a stripe to the work file. Their marks stay.
func (d *Decoder) rebuild(coder *coder, s stripe) error {
	marks, err := d.marks(s)
	if err != nil || bytes.IndexByte(marks, markLost) < 0 {
		return err
	}
	code, shards, err := coder.prepare(s)
	if err != nil {
		return err
	}
	for i, mark := range marks {
		if mark == markLost {
			shards[i] = shards[i][:0]
		} else if err := readFull(d.work, shards[i], d.file.offset(s.slot(i))); err != nil {
			return err
		}
	}
	if err := code.Reconstruct(shards); err != nil {
		return fmt.Errorf("rebuild from parity: %w", err)
	}
	for i, mark := range marks {
		if mark != markLost {
			continue
		}
		if _, err := d.work.WriteAt(shards[i], d.file.offset(s.slot(i))); err != nil {
			return err
		}
	}
	return nil
}

// Repairs passes the damaged chunks to emit as they were first stored, in stored
// order. emit must not keep the slices. It exists only once the whole file is
// rebuilt, because repairing some stripes and not others would tell them apart.
func (r *Decoded) Repairs(ctx context.Context, emit func([]por.Chunk) error) error {
	d, f := r.decoder, r.decoder.file
	batch, mark := f.newBatch()[:0], make([]byte, 1)
	for index := range f.Chunks() {
		slot := f.order.slot(index)
		if err := errors.Join(ctx.Err(), readFull(d.work, mark, d.markOffset(slot))); err != nil {
			return err
		}
		if mark[0] != markIntact {
			batch = batch[:len(batch)+1]
			chunk := &batch[len(batch)-1]
			if err := readFull(d.work, chunk.Data[:f.Payload], f.offset(slot)); err != nil {
				return err
			}
			chunk.Index = index
			f.seal(chunk.Data, chunk.Data, f.Payload, index)
		}
		if len(batch) == cap(batch) || len(batch) > 0 && index == f.Chunks()-1 {
			if err := f.Key.Tag(f.ID, batch); err != nil {
				return fmt.Errorf("tag the chunks: %w", err)
			}
			if err := emit(batch); err != nil {
				return err
			}
			batch = batch[:0]
		}
	}
	return nil
}
