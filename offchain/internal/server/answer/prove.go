package answer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// ProofReaders is how many reads one proof has under way, which is what hides
	// the latency of a bucket.
	ProofReaders = 16
	// spanSize is the most bytes of neighboring samples that are read together.
	// It holds two of the largest records.
	spanSize = 256 << 10
)

var spanBuffers = sync.Pool{New: func() any { return new([spanSize]byte) }}

// Checked proves a round from the stored chunks and checks the proof as the
// chain would. It returns channel.ErrLost in place of a proof that fails.
func Checked(ctx context.Context, h *holdings.Holdings, q Question) ([]byte, error) {
	open, _ := q.Deal.ChallengeOn(q.Round.Number)
	proof, key, err := Unchecked(ctx, h, open.Deadline, q)
	if err != nil {
		return nil, err
	}
	challenge, err := q.challenge()
	if err != nil {
		return nil, err
	}
	if key.Verify(q.Deal.Terms.Mode.Scheme(), q.Deal.ProofContext(q.ChainID, q.Round), challenge, proof) != nil {
		return nil, fmt.Errorf("%w: a sampled chunk is damaged", channel.ErrLost)
	}
	return proof, nil
}

// Unchecked proves a round. It pauses between reads for any challenge that ranks before it.
func Unchecked(ctx context.Context, h *holdings.Holdings, rank int64, q Question) ([]byte, por.PublicKey, error) {
	own, err := signedFile(h, q.Deal, por.FileID(q.Deal.File.ID))
	if err != nil {
		return nil, nil, err
	}
	query, err := q.query()
	if err != nil {
		return nil, nil, err
	}
	key, prover, err := h.LoadKeys(ctx, *own)
	if err != nil {
		return nil, nil, err
	}
	proving, err := q.start(prover, query)
	if err != nil {
		return nil, nil, err
	}
	err = eachSpan(ctx, h, rank, q.Deal, query, func(ctx context.Context, s span) error {
		return s.read(ctx, h, func(chunk por.Chunk) error {
			if proving.Add(s.part, chunk) != nil {
				return fmt.Errorf("%w: the tag of chunk %d of file %x is damaged", channel.ErrLost, chunk.Index, s.file.ID)
			}
			return nil
		})
	})
	if err != nil {
		return nil, nil, err
	}
	proof, err := proving.Finish(q.Deal.Terms.Mode.Scheme(), q.Deal.ProofContext(q.ChainID, q.Round))
	if errors.Is(err, por.ErrMalformed) {
		return nil, nil, fmt.Errorf("%w: a sampled tag is damaged", channel.ErrLost)
	}
	return proof, key, err
}

func signedFile(h *holdings.Holdings, deal types.Deal, id por.FileID) (*catalog.File, error) {
	f, _ := h.Catalog.Get(id)
	if !f.Signed() {
		return nil, fmt.Errorf("%w: file %x of deal %d", channel.ErrNotFound, id[:], deal.ID)
	}
	return &f, nil
}

// span is a run of neighboring chunks in the file of one part of a query.
type span struct {
	file     *catalog.File
	part     int
	from, to uint64
}

// eachSpan visits a query's samples, ProofReaders spans at a time. A reader has one
// pack open, so the open files of a proof do not grow with the members of a set.
func eachSpan(ctx context.Context, h *holdings.Holdings, rank int64, deal types.Deal, query por.SetQuery, visit func(context.Context, span) error) error {
	readers, ctx := errgroup.WithContext(ctx)
	readers.SetLimit(ProofReaders)
	for number, part := range query.Parts {
		f, err := signedFile(h, deal, part.File)
		if err != nil {
			readers.Go(func() error { return err })
			break
		}
		perSpan := spanSize / f.Layout().RecordSize
		for samples := part.Samples; len(samples) > 0 && h.Cores.MakeWay(ctx, rank) == nil; {
			first, count := samples[0].Index, 1
			for count < min(len(samples), perSpan) && samples[count].Index == first+uint64(count) {
				count++
			}
			samples = samples[count:]
			readers.Go(func() error { return visit(ctx, span{f, number, first, first + uint64(count)}) })
		}
	}
	// A cancellation can end the loops before any reader meets it.
	readers.Go(ctx.Err)
	return readers.Wait()
}

// read passes the span's chunks to take, which must not keep them.
func (s span) read(ctx context.Context, h *holdings.Holdings, take func(por.Chunk) error) error {
	buffer, _ := spanBuffers.Get().(*[spanSize]byte)
	defer spanBuffers.Put(buffer)
	layout := s.file.Layout()
	cursor := h.Store.Read(layout, s.from, s.to)
	defer cursor.Close()
	for {
		run, err := cursor.Next(ctx, buffer[:])
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case run.Lost:
			return fmt.Errorf("%w: chunk %d of file %x is missing", channel.ErrLost, run.First, s.file.ID)
		}
		for _, chunk := range s.file.Shape().Split(nil, run.First, buffer[:layout.Bytes(run.Count)]) {
			if err := take(chunk); err != nil {
				return err
			}
		}
	}
}
