package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// proofReaders is how many reads one proof has under way, which is what hides
	// the latency of a bucket.
	proofReaders = 16
	// spanSize is the most bytes of neighboring samples that are read together.
	// It holds two of the largest records.
	spanSize = 256 << 10
)

var spanBuffers = sync.Pool{New: func() any { return new([spanSize]byte) }}

// Answer proves a round from the stored chunks and checks the proof as the
// chain would. It returns channel.ErrLost in place of a proof that fails. The
// round and the earlier seeds are the chain's.
func (h *Holdings) Answer(ctx context.Context, chainID string, deal types.Deal, round types.Round, earlierSeeds [][]byte) ([]byte, error) {
	challenge, _ := deal.ChallengeOn(round.Number)
	proof, key, err := h.prove(ctx, challenge.Deadline, chainID, deal, round, earlierSeeds)
	if err != nil {
		return nil, err
	}
	prepared, err := deal.Prepare(round, earlierSeeds)
	if err != nil {
		return nil, err
	}
	if key.Verify(deal.Terms.Mode.Scheme(), deal.ProofContext(chainID, round), prepared, proof) != nil {
		return nil, fmt.Errorf("%w: a sampled chunk is damaged", channel.ErrLost)
	}
	return proof, nil
}

// prove pauses between reads for any challenge that ranks before it.
func (h *Holdings) prove(ctx context.Context, rank int64, chainID string, deal types.Deal, round types.Round, earlierSeeds [][]byte) ([]byte, por.PublicKey, error) {
	proofContext := deal.ProofContext(chainID, round)
	f, ok := h.Catalog.Get(proofContext.File)
	if !ok || !f.Signed() {
		return nil, nil, fmt.Errorf("%w: the file of deal %d", channel.ErrNotFound, deal.ID)
	}
	query, err := deal.DeriveQuery(round, earlierSeeds)
	if err != nil {
		return nil, nil, err
	}
	key, prover, err := h.LoadKeys(ctx, f)
	if err != nil {
		return nil, nil, err
	}
	proving := prover.Prove(query)
	readers, ctx := errgroup.WithContext(ctx)
	readers.SetLimit(proofReaders)
	perSpan := spanSize / f.Layout().RecordSize
	for samples := query.Samples; len(samples) > 0 && h.Cores.MakeWay(ctx, rank) == nil; {
		first, count := samples[0].Index, 1
		for count < min(len(samples), perSpan) && samples[count].Index == first+uint64(count) {
			count++
		}
		samples = samples[count:]
		readers.Go(func() error { return h.addSpan(ctx, f, proving, first, first+uint64(count)) })
	}
	// A cancellation can end the loop before any reader meets it.
	readers.Go(ctx.Err)
	if err := readers.Wait(); err != nil {
		return nil, nil, err
	}
	proof, err := proving.Finish(deal.Terms.Mode.Scheme(), proofContext)
	if errors.Is(err, por.ErrMalformed) {
		return nil, nil, fmt.Errorf("%w: a sampled tag is damaged", channel.ErrLost)
	}
	return proof, key, err
}

func (h *Holdings) addSpan(ctx context.Context, f catalog.File, proving por.Proving, from, to uint64) error {
	buffer, _ := spanBuffers.Get().(*[spanSize]byte)
	defer spanBuffers.Put(buffer)
	layout := f.Layout()
	cursor := h.Store.Read(layout, from, to)
	defer cursor.Close()
	for {
		run, err := cursor.Next(ctx, buffer[:])
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case run.Lost:
			return fmt.Errorf("%w: chunk %d is missing", channel.ErrLost, run.First)
		}
		for _, chunk := range f.Shape().Split(nil, run.First, buffer[:layout.Bytes(run.Count)]) {
			if proving.Add(chunk) != nil {
				return fmt.Errorf("%w: the tag of chunk %d is damaged", channel.ErrLost, chunk.Index)
			}
		}
	}
}
