package portest

import (
	"bytes"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

func honestProofsVerify(t *testing.T, s Subject) {
	for _, size := range []struct {
		sectors, chunks int
		samples         uint32
	}{
		{1, 1, 1}, {1, 20, 460}, {2, 3, 2}, {7, 150, 140}, {9, 5, 0}, {257, 9, 8}, {s.Suite.MaxSectors(), 4, 3},
	} {
		f := NewFile(t, s.Suite, "honest", size.sectors, size.chunks)
		round := f.Round(1, size.samples)
		f.RequireSound(t, round)

		public, provingKey := f.Public.Bytes(), f.Secret.ProvingKey()
		require.Len(t, public, s.Suite.PublicKeySize(size.sectors))
		require.Len(t, provingKey, s.Suite.ProvingKeySize(size.sectors))
		var err error
		f.Public, err = s.Suite.LoadPublicKey(public, size.sectors)
		require.NoError(t, err)
		require.Equal(t, public, f.Public.Bytes())
		f.Prover, err = f.Public.LoadProver(provingKey)
		require.NoError(t, err)
		f.RequireSound(t, round)
	}
}

// An owner chooses the data, and a seed can give any point and weights.
func extremeDataVerifies(t *testing.T, s Subject) {
	for _, sectors := range []int{1, 2, 17} {
		for _, fill := range []byte{0, 0xff} {
			f := NewFile(t, s.Suite, "extreme", sectors, 6)
			for _, chunk := range f.Chunks {
				copy(chunk.Data, bytes.Repeat([]byte{fill}, len(chunk.Data)))
			}
			require.NoError(t, f.Secret.Tag(f.ID, f.Chunks))
			round := f.Round(1, 6)
			f.RequireSound(t, round)

			query := por.Query{Samples: round.Query.Samples, Point: [64]byte(bytes.Repeat([]byte{fill}, 64))}
			for _, weight := range []por.Coefficient{{1}, {math.MaxUint64, math.MaxUint64, 255}} {
				for i := range query.Samples {
					query.Samples[i].Coefficient = weight
				}
				f.RequireSound(t, f.Ask(round.Context, query))
			}
		}
	}
}

func aggregatesVerify(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "aggregate", 3, 16)
	seeds := make([]por.Seed, 256)
	for i := range seeds {
		seeds[i][0] = byte(i)
	}
	query := por.DeriveAggregate(seeds, 16, 16, 255*16)
	require.NotZero(t, query.Samples[0].Coefficient[2], "the weights should have outgrown 128 bits")
	f.RequireSound(t, f.Ask(f.Round(256, 0).Context, query))
}

func keysFollowFromSecret(t *testing.T, s Subject) {
	a, again, b := NewFile(t, s.Suite, "a", 3, 2), NewFile(t, s.Suite, "a", 3, 2), NewFile(t, s.Suite, "b", 3, 2)
	require.Equal(t, a.Public.Bytes(), again.Public.Bytes())
	require.Equal(t, a.Secret.ProvingKey(), again.Secret.ProvingKey())
	require.Equal(t, a.Chunks, again.Chunks)
	require.NotEqual(t, a.Public.Bytes(), b.Public.Bytes())
}

func resultsIgnoreBatches(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "batches", 2, 140)
	for _, size := range []int{1, 7, 64} {
		again := f.clone()
		check := f.Prover.CheckTags(f.ID)
		require.NoError(t, check.Add(nil))
		require.NoError(t, f.Secret.Tag(f.ID, nil))
		for batch := range slices.Chunk(again.Chunks, size) {
			for _, chunk := range batch {
				clear(chunk.Tag)
			}
			require.NoError(t, f.Secret.Tag(f.ID, batch))
			require.NoError(t, check.Add(batch))
		}
		require.Equal(t, f.Chunks, again.Chunks)
		wipe(again.Chunks...)
		require.NoError(t, check.Verify(), "the check must keep no reference to the chunks")
	}

	round := f.Round(1, 100)
	proving, copied := f.Prover.Prove(round.Query), f.clone()
	for _, sample := range slices.Backward(round.Query.Samples) {
		require.NoError(t, proving.Add(copied.Chunks[sample.Index]))
		wipe(copied.Chunks[sample.Index])
	}
	proof, err := proving.Finish(por.Plain, round.Context)
	require.NoError(t, err)
	require.Equal(t, f.Prove(t, por.Plain, round), proof)
}

func wipe(chunks ...por.Chunk) {
	for _, chunk := range chunks {
		clear(chunk.Data)
		clear(chunk.Tag)
	}
}

func concurrentUse(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "concurrent", 20, 32)
	round := f.Round(1, 32)
	check, proving := f.Prover.CheckTags(f.ID), f.Prover.Prove(round.Query)
	var group sync.WaitGroup
	for batch := range slices.Chunk(f.Chunks, 4) {
		group.Go(func() {
			assert.NoError(t, f.Secret.Tag(f.ID, batch))
			assert.NoError(t, check.Add(batch))
			for _, chunk := range batch {
				assert.NoError(t, proving.Add(chunk))
			}
		})
	}
	group.Wait()
	require.NoError(t, check.Verify())
	for _, mode := range slices.Repeat(modes, 2) {
		group.Go(func() {
			proof, err := proving.Finish(mode, round.Context)
			assert.NoError(t, err)
			assert.NoError(t, f.Verify(mode, round, proof))
		})
	}
	group.Wait()
}
