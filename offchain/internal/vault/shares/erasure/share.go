package erasure

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/reedsolomon"
)

// Hash is the SHA-256 of a share.
type Hash = [sha256.Size]byte

// step is how much of a cell is coded at a time, so that it stays in the processor's cache.
const step = 128 << 10

// Share returns a share, which it computes from the volume as it is read. It is
// safe for concurrent use.
func (c *Code) Share(volume io.ReaderAt, number int) (io.ReaderAt, error) {
	s := &share{code: c, volume: volume, number: number}
	if number < c.K {
		return s, nil
	}
	var err error
	s.coder, err = newCoder(c.K, c.parityRows()[number-c.K:][:1])
	return s, err
}

type share struct {
	code   *Code
	volume io.ReaderAt
	number int
	// coder yields this share alone. It is nil for a data share.
	coder reedsolomon.Encoder

	mu    sync.Mutex
	cells []byte
}

func (s *share) ReadAt(p []byte, offset int64) (done int, err error) {
	for done < len(p) {
		at := offset + int64(done)
		if at >= s.code.ShareSize(s.code.Size) {
			return done, io.EOF
		}
		start, cell := s.code.row(at)
		part := p[done:][:min(int64(len(p)-done), start+cell-at, step)]
		if s.coder == nil {
			err = s.code.readCell(s.volume, part, s.number, at)
		} else {
			err = s.parity(part, at)
		}
		if err != nil {
			return done, err
		}
		done += len(part)
	}
	return done, nil
}

func (s *share) parity(p []byte, offset int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	k := s.code.K
	s.cells = slices.Grow(s.cells[:0], k*len(p))[:k*len(p)]
	parts := slices.Collect(slices.Chunk(s.cells, len(p)))
	for i, part := range parts {
		if err := s.code.readCell(s.volume, part, i, offset); err != nil {
			return err
		}
	}
	return s.coder.Encode(append(parts, p))
}

// readCell reads a range of a data share that lies in one row. Zeros follow the volume's end.
func (c *Code) readCell(volume io.ReaderAt, p []byte, number int, offset int64) error {
	start, cell := c.row(offset)
	at := start*int64(c.K) + int64(number)*cell + offset - start
	filled := int(min(max(c.Size-at, 0), int64(len(p))))
	clear(p[filled:])
	if filled == 0 {
		return nil
	}
	if n, err := volume.ReadAt(p[:filled], at); n < filled {
		return fmt.Errorf("read the volume: %w", cmp.Or(err, io.ErrUnexpectedEOF))
	}
	return nil
}

// Hashes reads the volume once, and returns the hash of each share.
func (c *Code) Hashes(ctx context.Context, volume io.ReaderAt) ([]Hash, error) {
	size := c.ShareSize(c.Size)
	buffers, parts := reedsolomon.AllocAligned(c.N, int(min(size, Cell))), make([][]byte, c.N)
	running := make([]hash.Hash, c.N)
	for i := range running {
		running[i] = sha256.New()
	}
	for offset := int64(0); offset < size; offset += Cell {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for i := range parts {
			parts[i] = buffers[i][:min(Cell, size-offset)]
		}
		for i, part := range parts[:c.K] {
			if err := c.readCell(volume, part, i, offset); err != nil {
				return nil, err
			}
		}
		var hashing sync.WaitGroup
		start := func(from, to int) {
			for i := from; i < to; i++ {
				hashing.Go(func() { running[i].Write(parts[i]) })
			}
		}
		start(0, c.K)
		err := c.coder.Encode(parts)
		start(c.K, c.N)
		hashing.Wait()
		if err != nil {
			return nil, err
		}
	}
	hashes := make([]Hash, c.N)
	for i, h := range running {
		h.Sum(hashes[i][:0])
	}
	return hashes, nil
}
