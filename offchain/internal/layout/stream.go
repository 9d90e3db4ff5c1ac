package layout

import (
	"context"
	"crypto/subtle"
	"fmt"
	"runtime"
	"sync"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/por"
)

// maxWorkers bounds the batches in memory, of up to 4 MiB each.
const maxWorkers = 8

// batch is a run of stored chunks on its way from a worker to the caller.
type batch struct {
	chunks []por.Chunk
	leaves []merkle.Hash
	filled chan error
}

// Stream passes the sealed and tagged chunks from index from on to emit, in
// stored order, and returns the digest of all chunks, skipped ones included.
// emit must not keep the slices. progress is told how many chunks the digest
// covers, whenever that grows. Stream may be called again after it fails, but
// not concurrently.
//
// A chunk whose source differs from what Encode read is never emitted, for its
// nonce may have been used: Stream fails with ErrChanged.
func (e *Encoded) Stream(ctx context.Context, from uint64, emit func([]por.Chunk) error, progress func(done uint64)) (merkle.Hash, error) {
	var workers sync.WaitGroup
	defer workers.Wait()
	total, started := e.file.Chunks(), min(from, e.tree.Len())
	var queue []*batch
	start := func(b *batch) {
		first := started
		b.chunks = b.chunks[:min(batchChunks, total-first)]
		started += uint64(len(b.chunks))
		queue = append(queue, b)
		workers.Go(func() { b.filled <- e.fill(b, first) })
	}
	for started < total && len(queue) <= min(runtime.GOMAXPROCS(0), maxWorkers) {
		start(&batch{chunks: e.file.newBatch(), filled: make(chan error, 1)})
	}

	for len(queue) > 0 {
		b := queue[0]
		queue = queue[1:]
		if err := ctx.Err(); err != nil {
			return merkle.Hash{}, err
		}
		if err := <-b.filled; err != nil {
			return merkle.Hash{}, err
		}
		first, count := b.chunks[0].Index, uint64(len(b.chunks))
		if skip := from - min(from, first); skip < count {
			if err := emit(b.chunks[skip:]); err != nil {
				return merkle.Hash{}, err
			}
		}
		if known := e.tree.Len() - first; known < count {
			for _, leaf := range b.leaves[known:count] {
				e.tree.Add(leaf)
			}
			progress(e.tree.Len())
		}
		if started < total {
			start(b)
		}
	}
	return e.tree.Root(), nil
}

func (e *Encoded) fill(b *batch, first uint64) error {
	for i := range b.chunks {
		b.chunks[i].Index = first + uint64(i)
		if err := e.readChunk(b.chunks[i].Data, b.chunks[i].Index); err != nil {
			return err
		}
	}
	if err := e.file.Key.Tag(e.file.ID, b.chunks); err != nil {
		return fmt.Errorf("tag the chunks: %w", err)
	}
	b.leaves = merkle.Leaves(b.chunks)
	return nil
}

func (e *Encoded) readChunk(chunk []byte, index uint64) error {
	slot := e.file.order.slot(index)
	if slot >= e.file.DataChunks {
		return e.readSpool(chunk, slot)
	}
	if err := e.readData(chunk, slot); err != nil {
		return err
	}
	e.file.seal(chunk, chunk, e.file.Payload, index)
	var expected [sealSize]byte
	if err := e.readSpool(expected[:], slot); err != nil {
		return err
	}
	if subtle.ConstantTimeCompare(expected[:], chunk[len(chunk)-sealSize:]) != 1 {
		return ErrChanged
	}
	return nil
}

func (e *Encoded) readSpool(p []byte, slot uint64) error {
	if err := readFull(e.spool, p, e.spoolOffset(slot)); err != nil {
		return fmt.Errorf("read the spooled parity: %w", err)
	}
	return nil
}
