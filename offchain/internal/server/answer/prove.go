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
// chain would. It returns channel.ErrLost in place of a proof that fails. The
// round and the earlier seeds are the chain's.
func Checked(ctx context.Context, h *holdings.Holdings, chainID string, deal types.Deal, round types.Round, earlierSeeds [][]byte) ([]byte, error) {
	challenge, _ := deal.ChallengeOn(round.Number)
	proof, key, err := Unchecked(ctx, h, challenge.Deadline, chainID, deal, round, earlierSeeds)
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

// Unchecked proves a round. It pauses between reads for any challenge that ranks before it.
func Unchecked(ctx context.Context, h *holdings.Holdings, rank int64, chainID string, deal types.Deal, round types.Round, earlierSeeds [][]byte) ([]byte, por.PublicKey, error) {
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
	readers.SetLimit(ProofReaders)
	perSpan := spanSize / f.Layout().RecordSize
	for samples := query.Samples; len(samples) > 0 && h.Cores.MakeWay(ctx, rank) == nil; {
		first, count := samples[0].Index, 1
		for count < min(len(samples), perSpan) && samples[count].Index == first+uint64(count) {
			count++
		}
		samples = samples[count:]
		readers.Go(func() error { return addSpan(ctx, h, f, proving, first, first+uint64(count)) })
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

func addSpan(ctx context.Context, h *holdings.Holdings, f catalog.File, proving por.Proving, from, to uint64) error {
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
