package layout

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/reedsolomon"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/por"
)

const (
	// columnWidth is how much of each chunk is coded at a time. The code treats
	// columns alike, so a stripe takes 4 MiB of memory rather than 30, and many
	// files can be encoded at once.
	columnWidth = 16 << 10
	// linearBatch is how many chunks are tagged and handed on at a time.
	linearBatch = 32
)

// LinearSource yields the stored chunks of a Linear file.
type LinearSource struct {
	file    *Linear
	key     por.SecretKey
	content io.ReaderAt
	// spool holds the payloads of the parity chunks.
	spool Scratch
	// tree covers the chunks streamed so far, so that a retry need not tag them again.
	tree merkle.Tree
}

// Encode computes the parity into spool, which grows to about a quarter of the
// file. The content must never change, for a file id is only ever sent with one.
func (l *Linear) Encode(ctx context.Context, content io.ReaderAt, spool Scratch) (*LinearSource, error) {
	key, err := l.Key()
	if err != nil {
		return nil, fmt.Errorf("derive the file's key: %w", err)
	}
	s := &LinearSource{file: l, key: key, content: content, spool: spool}
	buffers := reedsolomon.AllocAligned(len(l.members(0)), min(columnWidth, l.Payload))
	var code reedsolomon.Encoder
	for stripe, members := uint64(0), 0; stripe < l.Stripes; stripe++ {
		slots := l.members(stripe)
		if len(slots) != members {
			members = len(slots)
			if code, err = linearCode(members - StripeParity); err != nil {
				return nil, fmt.Errorf("set up the erasure code: %w", err)
			}
		}
		for column := 0; column < l.Payload; column += columnWidth {
			if err := cmp.Or(ctx.Err(), s.encodeColumn(code, buffers, slots, column)); err != nil {
				return nil, err
			}
		}
	}
	return s, nil
}

func (s *LinearSource) encodeColumn(code reedsolomon.Encoder, buffers [][]byte, slots []uint64, column int) error {
	shards, data := make([][]byte, len(slots)), len(slots)-StripeParity
	for i := range shards {
		shards[i] = buffers[i][:min(columnWidth, s.file.Payload-column)]
	}
	for i, slot := range slots[:data] {
		if err := s.read(shards[i], slot, column); err != nil {
			return err
		}
	}
	if err := code.Encode(shards); err != nil {
		return fmt.Errorf("compute the parity: %w", err)
	}
	for i := data; i < len(slots); i++ {
		if _, err := s.spool.WriteAt(shards[i], s.file.offset(slots[i]-s.file.DataChunks)+int64(column)); err != nil {
			return fmt.Errorf("spool the parity: %w", err)
		}
	}
	return nil
}

// read fills p with a slot's payload from column on, and then with zeros.
func (s *LinearSource) read(p []byte, slot uint64, column int) error {
	l := s.file
	from, offset, filled := io.ReaderAt(s.spool), l.offset(slot)-l.offset(l.DataChunks), l.Payload
	if slot < l.DataChunks {
		from, offset, filled = s.content, l.offset(slot), l.fileBytes(slot)
	}
	filled = min(max(filled-column, 0), len(p))
	clear(p[filled:])
	if err := readFull(from, p[:filled], offset+int64(column)); err != nil {
		return fmt.Errorf("read chunk %d to store: %w", slot, err)
	}
	return nil
}

// Chunks passes the sealed and tagged chunks with the given indices to emit, a
// batch at a time. emit must not keep the slices.
func (s *LinearSource) Chunks(ctx context.Context, indices []uint64, emit func([]por.Chunk) error) error {
	l := s.file
	chunks := make([]por.Chunk, min(linearBatch, len(indices)))
	for i := range chunks {
		chunks[i] = por.Chunk{Data: make([]byte, l.ChunkSize), Tag: make([]byte, l.TagSize)}
	}
	for some := range slices.Chunk(indices, linearBatch) {
		if err := ctx.Err(); err != nil {
			return err
		}
		for i, index := range some {
			plain := chunks[i].Data[:l.ChunkSize-sealSize]
			if err := s.read(plain, index, 0); err != nil {
				return err
			}
			chunks[i].Index = index
			l.aead.Seal(plain[:0], chunkNonce(index), plain, nil)
		}
		if err := s.key.Tag(l.ID, chunks[:len(some)]); err != nil {
			return fmt.Errorf("tag the chunks: %w", err)
		}
		if err := emit(chunks[:len(some)]); err != nil {
			return err
		}
	}
	return nil
}

// Stream is as Encoded.Stream.
func (s *LinearSource) Stream(ctx context.Context, from uint64, emit func([]por.Chunk) error, progress func(done uint64)) (merkle.Hash, error) {
	var indices []uint64
	for index := min(from, s.tree.Len()); index < s.file.Chunks(); index++ {
		indices = append(indices, index)
	}
	err := s.Chunks(ctx, indices, func(chunks []por.Chunk) error {
		first, count := chunks[0].Index, uint64(len(chunks))
		if skip := from - min(from, first); skip < count {
			if err := emit(chunks[skip:]); err != nil {
				return err
			}
		}
		if known := s.tree.Len() - first; known < count {
			for _, leaf := range merkle.Leaves(chunks[known:]) {
				s.tree.Add(leaf)
			}
			progress(s.tree.Len())
		}
		return nil
	})
	return s.tree.Root(), err
}
