package transfer

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/sets"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/por"
)

// ProbeTimeout is how long a probe of any share waits while no data moves. It is also the probe's leeway.
const ProbeTimeout = 20 * time.Second

const (
	// probeChunks is how many random chunks a probe fetches.
	probeChunks = 4
	// recordSize is what one chunk takes on the wire.
	recordSize = layout3.ChunkSize + layout3.TagSize
)

// DamageError says that a server handed over some chunks wrong, or not at all.
// It is a channel.ErrLost.
type DamageError struct {
	// Chunks are in ascending order.
	Chunks []uint64
}

func (e *DamageError) Error() string {
	if len(e.Chunks) == 1 {
		return fmt.Sprintf("chunk %d of a share is wrong or missing", e.Chunks[0])
	}
	return fmt.Sprintf("%d chunks of a share are wrong or missing, from chunk %d on", len(e.Chunks), e.Chunks[0])
}

func (e *DamageError) Unwrap() error { return channel.ErrLost }

// Member is a share on its server. Its methods are safe for concurrent use.
//
// Read and Probe need only the server's Link. Check and Repair also read the member's
// digest from the chain, and Repair needs the server's proof key.
type Member struct {
	Server sets.Server
	sets.Ref
	Key layout3.ReadKey
	// Size is the length of the share.
	Size int64
}

// Read fills p with the range of the share that starts at offset. After a *DamageError,
// the parts of p that lie in other chunks than those it names are right.
func (m Member) Read(ctx context.Context, p []byte, offset int64) error {
	if offset < 0 || int64(len(p)) > m.Size-offset {
		return fmt.Errorf("%d bytes at %d are not within a share of %d", len(p), offset, m.Size)
	}
	from, to := layout3.Span(offset, int64(len(p)))
	ctx, clock := m.Server.Link.Line.Start(ctx, int64(to-from)*recordSize, link.Leeway)
	defer clock.End()
	return m.open(ctx, link.Range{From: from, To: to}, p, offset)
}

// Probe fetches a few random chunks, to see that the server hands the share over. It easily misses light damage.
func (m Member) Probe(ctx context.Context) error {
	ctx, clock := m.Server.Link.Line.Start(ctx, probeChunks*recordSize, ProbeTimeout)
	defer clock.End()
	for from, to := range spans(m.sample(probeChunks)) {
		if err := m.open(ctx, link.Range{From: from, To: to, Timeout: ProbeTimeout}, nil, 0); err != nil {
			return err
		}
	}
	return nil
}

// open fetches chunks, checks their seals, and copies what they hold of a range into p.
func (m Member) open(ctx context.Context, wanted link.Range, p []byte, offset int64) error {
	wanted.File, wanted.Shape = m.File, channel.Shape{ChunkSize: layout3.ChunkSize, TagSize: layout3.TagSize}
	file := m.Key.File(m.File)
	var damaged []uint64
	err := m.Server.Link.FetchChunks(ctx, wanted, func(chunks []por.Chunk) error {
		for _, chunk := range chunks {
			if !file.Open(p, offset, chunk) {
				damaged = append(damaged, chunk.Index)
			}
		}
		return nil
	})
	if err == nil && damaged != nil {
		return &DamageError{damaged}
	}
	return err
}

// Check fetches so many random chunks, or all if the share has no more, and returns the
// damaged ones in ascending order. It compares chunks and tags with the digest on chain.
// layout3.MaxChunks checks any share whole.
func (m Member) Check(ctx context.Context, chunks int) (damaged []uint64, _ error) {
	sample := m.sample(chunks)
	ctx, clock := m.Server.Link.Line.Start(ctx, int64(len(sample))*recordSize, link.Leeway)
	defer clock.End()
	stored, err := m.Server.Stored(ctx, m.Ref)
	if err != nil {
		return nil, err
	}
	for from, to := range spans(sample) {
		if err := stored.Fetch(ctx, from, to, func(chunks []por.Chunk) error {
			for _, chunk := range chunks {
				if chunk.Data == nil {
					damaged = append(damaged, chunk.Index)
				}
			}
			return nil
		}); err != nil {
			return nil, err
		}
	}
	return damaged, nil
}

// Source fills p with the right bytes of the range of a share that starts at offset.
type Source func(ctx context.Context, p []byte, offset int64) error

// Repair sends the given chunks again. It asks source only for their ranges, at most
// 4 MB at a time. A chunk that is not the one that was uploaded is never sent: Repair
// stops with sets.ErrChanged, which is the source's fault and not the server's.
func (m Member) Repair(ctx context.Context, chunks []uint64, source Source) error {
	chunks = slices.Compact(slices.Sorted(slices.Values(chunks)))
	if len(chunks) == 0 {
		return nil
	}
	if last, count := chunks[len(chunks)-1], layout3.Chunks(m.Size); last >= count {
		return fmt.Errorf("a share of %d chunks has no chunk %d", count, last)
	}
	ctx, clock := m.Server.Link.Line.Start(ctx, int64(len(chunks))*recordSize, link.Leeway)
	defer clock.End()
	stored, err := m.Server.Stored(ctx, m.Ref)
	if err != nil {
		return err
	}
	var sourceErr error
	err = stored.RepairFrom(ctx, func(ctx context.Context, emit func([]por.Chunk) error) error {
		for batch := range slices.Chunk(chunks, runChunks) {
			for from, to := range spans(batch) {
				clock.Pause()
				var rebuilt []por.Chunk
				rebuilt, sourceErr = m.rebuild(ctx, from, to, source)
				if clock.Resume(); sourceErr != nil {
					return errSource
				}
				if err := emit(rebuilt); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if errors.Is(err, errSource) {
		return sourceErr
	}
	return err
}

// errSource stands for the error of a Source, so that the link does not take that for its own server's and try again.
var errSource = errors.New("the source failed")

// rebuild seals the chunks from from up to, but without, to.
func (m Member) rebuild(ctx context.Context, from, to uint64, source Source) ([]por.Chunk, error) {
	offset := int64(from) * layout3.Payload
	plain := make([]byte, min(int64(to)*layout3.Payload, m.Size)-offset)
	if err := source(ctx, plain, offset); err != nil {
		return nil, err
	}
	file := m.Key.File(m.File)
	var chunks []por.Chunk
	for part := range slices.Chunk(plain, layout3.Payload) {
		chunk := por.Chunk{Index: from + uint64(len(chunks)), Data: make([]byte, layout3.ChunkSize)}
		file.Seal(chunk.Data, copy(chunk.Data, part), chunk.Index)
		chunks = append(chunks, chunk)
	}
	return chunks, nil
}

// sample draws up to count of the share's chunks, in ascending order. Go seeds
// the generator at random, so the server cannot predict them.
func (m Member) sample(count int) []uint64 {
	var chunks []uint64
	all := rand.Perm(int(layout3.Chunks(m.Size)))
	for _, chunk := range all[:min(max(count, 0), len(all))] {
		chunks = append(chunks, uint64(chunk))
	}
	slices.Sort(chunks)
	return chunks
}

// spans yields the first of each run of consecutive numbers, and the number after its last.
func spans(ascending []uint64) iter.Seq2[uint64, uint64] {
	return func(yield func(from, to uint64) bool) {
		for first, i := 0, 0; i < len(ascending); i++ {
			if i+1 == len(ascending) || ascending[i+1] != ascending[i]+1 {
				if !yield(ascending[first], ascending[i]+1) {
					return
				}
				first = i + 1
			}
		}
	}
}
