package bls12381

import (
	"bytes"
	"fmt"
	"math"
	"math/big"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

func newFileAndReference(t *testing.T, sectors, chunks int) (*portest.File, *reference) {
	t.Helper()
	secret := [32]byte{1, 2, 3}
	key, err := Suite().DeriveKey(secret, sectors)
	require.NoError(t, err)
	return portest.NewFileWithKey(t, Suite(), key, "reference", sectors, chunks), newReference(t, secret, sectors)
}

func TestSuiteEqualsReference(t *testing.T) {
	t.Parallel()
	for _, size := range []struct{ sectors, chunks int }{{1, 1}, {2, 200}, {blockSectors + 1, 3}, {maxSectors, 1}} {
		t.Run(fmt.Sprintf("%+v", size), func(t *testing.T) {
			t.Parallel()
			f, r := newFileAndReference(t, size.sectors, size.chunks)
			require.Equal(t, r.publicKey(), f.Public.Bytes())
			require.Equal(t, r.provingKey(), f.Secret.ProvingKey())
			for _, chunk := range f.Chunks {
				require.Equal(t, r.tag(f.ID, chunk), chunk.Tag, "chunk %d", chunk.Index)
			}

			query := por.DeriveAggregate([]por.Seed{{1}, {2}, {3}, {4}}, uint64(size.chunks), 150, 450)
			round := f.Ask(f.Round(4, 0).Context, query)
			require.Equal(t, r.challenge(f.ID, query), round.Challenge)
			require.Equal(t, r.prove(f.Chunks, query).bytes(), f.Prove(t, por.Plain, round))
			for _, mode := range modes {
				proof := f.Prove(t, mode, round)
				require.True(t, r.verifies(mode, round, proof))
				require.False(t, r.verifies(mode, f.Round(5, 1), proof))
			}
		})
	}
}

func TestProofSizes(t *testing.T) {
	for _, sectors := range []int{1, maxSectors} {
		require.Equal(t, 128, Suite().ProofSize(por.Plain, sectors))
		require.Equal(t, 160, Suite().ProofSize(por.Private, sectors))
	}
}

func TestChunkSumCarries(t *testing.T) {
	const sectors, repeats = blockSectors + 3, 1000
	data := bytes.Repeat([]byte{0xff}, sectors*sectorSize)
	weight := por.Coefficient{math.MaxUint64, math.MaxUint64, math.MaxUint64}
	sum := newChunkSum(sectors)
	for range repeats {
		sum.add(data, weight)
	}
	total := new(big.Int).Mul(portest.Weight(weight), big.NewInt(repeats))
	want := reduce(mulAdd(total, polynomial(data)[0], new(big.Int)).Bytes())
	require.Len(t, sum.coefficients(), sectors)
	for _, got := range sum.coefficients() {
		require.Equal(t, want, got)
	}
}

func TestEvaluationsEqualHorner(t *testing.T) {
	for _, sectors := range []int{1, blockSectors + 1, maxSectors} {
		f := portest.NewFile(t, Suite(), "evaluate", sectors, 1)
		powers := f.Secret.(*secretKey).powers
		for _, data := range [][]byte{f.Chunks[0].Data, bytes.Repeat([]byte{0xff}, sectors*sectorSize)} {
			alpha, want := toBig(&powers[min(1, sectors-1)]), new(big.Int)
			for _, coefficient := range slices.Backward(polynomial(data)) {
				want = mulAdd(want, alpha, coefficient)
			}
			require.Equal(t, reduce(want.Bytes()), evaluate(data, powers))
			require.Equal(t, reduce(want.Bytes()), evaluateVectors(data, powers))
		}
	}
}

func TestTagCheckFolds(t *testing.T) {
	t.Parallel()
	f := portest.NewFile(t, Suite(), "folds", 1, 2*foldSize+10)
	require.NoError(t, f.CheckTags())

	f.Chunks[0].Data[0]++
	check := f.Prover.CheckTags(f.ID).(*tagCheck)
	for batch := range slices.Chunk(f.Chunks, 100) {
		require.NoError(t, check.Add(batch))
		require.Less(t, len(check.tags), foldSize, "memory must not grow with the file")
	}
	require.ErrorIs(t, check.Verify(), por.ErrInvalid)
}

// Validators with different numbers of cores must reach the same result.
func TestResultsIgnoreCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var results [][]byte
	for _, cores := range []int{1, 2, 7, 64} {
		runtime.GOMAXPROCS(cores)
		f := portest.NewFile(t, Suite(), "cores", 70, 130)
		round := f.Round(1, 130)
		results = append(results, slices.Concat(f.Secret.ProvingKey(), round.Challenge, f.Prove(t, por.Plain, round)))
		require.Equal(t, results[0], results[len(results)-1], "%d cores", cores)
	}
}
