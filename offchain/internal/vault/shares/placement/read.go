package placement

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
)

// A read fetches about cellsAhead cells ahead of its writer, but always between minAhead and maxAhead
// stripes. That leaves room for a second read, since a server allows an account eight fetches at once.
const cellsAhead, minAhead, maxAhead = 16, 2, 4

// Read writes a range of a volume's sealed bytes to w, in bounded memory. Its
// error wraps ErrLost if the servers are the cause.
func (c *Client) Read(ctx context.Context, v Volume, offset, length int64, w io.Writer) error {
	if offset < 0 || length < 0 || length > v.Size-offset {
		return fmt.Errorf("%d bytes from %d on are not within the %d of volume %s", length, offset, v.Size, v.ID)
	}
	return c.withReader(ctx, v.ID, func(r *reader) error {
		done, err := r.copy(ctx, w, offset, length)
		offset, length = offset+done, length-done
		return err
	})
}

// Readable returns nil as soon as K shares have each handed over their first chunk. It fails as Read does.
func (c *Client) Readable(ctx context.Context, v Volume) error {
	return c.withReader(ctx, v.ID, func(r *reader) error {
		_, err := r.gather(ctx, erasure.Stripe{Count: r.code.K, Length: 1})
		return err
	})
}

// ReaderAt returns a volume's sealed bytes. Each read is a call of Read.
func (c *Client) ReaderAt(ctx context.Context, v Volume) io.ReaderAt { return volumeAt{ctx, c, v} }

type volumeAt struct {
	ctx    context.Context
	client *Client
	volume Volume
}

func (v volumeAt) ReadAt(p []byte, offset int64) (int, error) {
	into := bytes.NewBuffer(p[:0:len(p)])
	err := v.client.Read(v.ctx, v.volume, offset, int64(len(p)), into)
	return into.Len(), err
}

// Open returns a volume's sealed bytes as a stream. The caller closes it.
func (c *Client) Open(ctx context.Context, v Volume) io.ReadCloser {
	if c.Serial() {
		return io.NopCloser(io.NewSectionReader(c.ReaderAt(ctx, v), 0, v.Size))
	}
	r, w := io.Pipe()
	go func() { w.CloseWithError(c.Read(ctx, v, 0, v.Size, w)) }()
	return r
}

// withReader calls read. If that finds too few shares and the chain shows that new copies have been placed, it calls it again.
func (c *Client) withReader(ctx context.Context, id VolumeID, read func(*reader) error) error {
	p, err := c.knownPlacement(ctx, id)
	if err != nil {
		return err
	}
	code, err := erasure.New(p.Spread, p.Size)
	if err != nil {
		return err
	}
	for sources := sourcesOf(p); ; {
		failure := read(&reader{client: c, volume: id, code: code, sources: sources})
		if !errors.Is(failure, ErrLost) {
			return failure
		}
		state, err := c.State(ctx)
		if err != nil {
			return err
		}
		if state.Stale != nil {
			return fmt.Errorf("%w\nits shares may have moved, but %w", failure, staleError(state.Stale))
		}
		if p = state.Placement(id); p == nil {
			return failure
		}
		tried := sources
		isNew := func(s source) bool {
			return !slices.ContainsFunc(tried, func(t source) bool { return t.File == s.File })
		}
		if sources = sourcesOf(p); !slices.ContainsFunc(sources, isNew) {
			return failure
		}
	}
}

// source is one copy of a share.
type source struct {
	Deal
	share int
}

// sourcesOf lists all copies of a volume. Those that are still paid for come first, and among them data comes before parity.
func sourcesOf(p *Placement) []source {
	var running, ended []source
	for share := range p.Shares {
		for _, deal := range p.Copies(share) {
			if deal.Status.Ended() {
				ended = append(ended, source{deal, share})
			} else {
				running = append(running, source{deal, share})
			}
		}
	}
	return append(running, ended...)
}

// reader reads one volume.
type reader struct {
	client  *Client
	volume  VolumeID
	code    *erasure.Code
	sources []source
}

// copy writes a range of the volume to w, and returns how many bytes it has written.
func (r *reader) copy(ctx context.Context, w io.Writer, offset, length int64) (done int64, err error) {
	type gathering struct {
		stripe erasure.Stripe
		parts  [][]byte
		err    chan error
	}
	var queue []*gathering
	ctx, cancel := context.WithCancel(ctx)
	workers, ctx := NewGroup(ctx, r.client.Serial(), 0)
	defer func() {
		cancel()
		_ = workers.Wait() // The errors are in the queue.
	}()

	// drain writes out the oldest stripes until only leave of them are in the queue.
	drain := func(leave int) error {
		for ; len(queue) > leave; queue = slices.Delete(queue, 0, 1) {
			g := queue[0]
			if err := <-g.err; err != nil {
				return err
			}
			for _, part := range g.parts[g.stripe.First:][:g.stripe.Count] {
				if _, err := w.Write(part); err != nil {
					return err
				}
				done += int64(len(part))
			}
			recycle(g.parts)
		}
		return nil
	}
	ahead := min(max(cellsAhead/r.code.K, minAhead), maxAhead)
	for stripe := range r.code.Stripes(offset, length) {
		if err := drain(ahead - 1); err != nil {
			return done, err
		}
		g := &gathering{stripe: stripe, err: make(chan error, 1)}
		queue = append(queue, g)
		workers.Go(func() error {
			var err error
			g.parts, err = r.gather(ctx, stripe)
			g.err <- err
			return nil
		})
	}
	err = drain(0)
	return done, err
}

var cells = sync.Pool{New: func() any { return new([erasure.Cell]byte) }}

// buffer returns a buffer for one share's part of a stripe.
func buffer(length int) []byte {
	if length < erasure.Cell {
		return make([]byte, length)
	}
	cell, _ := cells.Get().(*[erasure.Cell]byte)
	return cell[:]
}

func recycle(parts [][]byte) {
	for _, part := range parts {
		if len(part) == erasure.Cell {
			cells.Put((*[erasure.Cell]byte)(part))
		}
	}
}
