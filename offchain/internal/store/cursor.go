package store

import (
	"context"
	"errors"
	"io"
	"syscall"
	"time"
)

// Run is a stretch of consecutive chunks within one pack, all read or all lost.
type Run struct {
	First, Count uint64
	// Lost means that the pack is missing or too short, or the disk cannot read it,
	// in a store that is otherwise there.
	Lost bool
	// Unopened means that the chunks are lost because their pack could not be opened.
	// It may open again later, so a repair must not overwrite them with zeros.
	Unopened bool
}

// Cursor reads a range of records in order, with one ranged request for each
// pack. It is not safe for concurrent use. The caller calls Close.
type Cursor struct {
	store    *Store
	file     File
	next, to uint64

	reader io.ReadCloser
	cancel context.CancelFunc
	// held is the first chunk that the open pack is too short for.
	held uint64
}

// Read opens a cursor over the chunks from from up to, but without, to.
func (s *Store) Read(f File, from, to uint64) *Cursor {
	return &Cursor{store: s, file: f, next: from, to: min(to, f.Chunks)}
}

// Next fills buffer, which must fit a record, with whole records. It returns
// io.EOF after the last.
func (c *Cursor) Next(ctx context.Context, buffer []byte) (Run, error) {
	if c.next >= c.to {
		return Run{}, io.EOF
	}
	if err := ctx.Err(); err != nil {
		return Run{}, err
	}
	_, end := c.file.Pack(c.next)
	end = min(end, c.to)
	var run Run
	err := c.store.retry(ctx, func(limit time.Duration) error {
		var err error
		if run, err = c.read(ctx, buffer, end, limit); err != nil || run.Lost {
			c.Close()
		}
		return err
	})
	if c.store.unreadable(err) != nil {
		run, err = Run{First: c.next, Count: end - c.next, Lost: true, Unopened: true}, nil
	}
	if err == nil && run.Lost {
		err = c.store.Verify(ctx)
	}
	if err != nil {
		return Run{}, err
	}
	if c.next += run.Count; c.next == end {
		c.Close()
	}
	return run, nil
}

func (c *Cursor) read(ctx context.Context, buffer []byte, end uint64, limit time.Duration) (Run, error) {
	if c.reader == nil {
		ctx, c.cancel = context.WithCancel(ctx)
	}
	defer time.AfterFunc(limit, c.cancel).Stop()
	if c.reader == nil {
		first, _ := c.file.Pack(c.next)
		reader, size, err := c.store.backend.read(ctx, c.file.key(first), int64(c.file.Bytes(c.next-first)), int64(c.file.Bytes(end-c.next)))
		if c.store.backend.gone(err) {
			return Run{First: c.next, Count: end - c.next, Lost: true}, nil
		} else if err != nil {
			return Run{}, err
		}
		c.reader, c.held = reader, first+uint64(size)/uint64(c.file.RecordSize)
	}
	// Only the pack's stated size proves it short: a cut connection also reads short.
	if c.next >= c.held {
		return Run{First: c.next, Count: end - c.next, Lost: true}, nil
	}
	count := min(uint64(len(buffer)/c.file.RecordSize), min(end, c.held)-c.next)
	n, err := io.ReadFull(c.reader, buffer[:c.file.Bytes(count)])
	switch {
	case err == nil:
		return Run{First: c.next, Count: count}, nil
	case n >= c.file.RecordSize:
		c.Close()
		return Run{First: c.next, Count: uint64(n / c.file.RecordSize)}, nil
	case Damaged(err), errors.Is(err, syscall.EISDIR):
		return Run{First: c.next, Count: 1, Lost: true}, nil
	}
	return Run{}, err
}

// Close ends the open request.
func (c *Cursor) Close() {
	if c.reader != nil {
		_ = c.reader.Close() // Nothing was written, so nothing can be lost.
	}
	if c.cancel != nil {
		c.cancel()
	}
	c.reader, c.cancel = nil, nil
}
