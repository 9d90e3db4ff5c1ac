package succinct

import (
	"crypto/sha3"
	"encoding/binary"
	"fmt"
	"math/big"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg/ref"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

// reference completes package ref with what docs/proofs.md says of this suite alone.
type reference struct {
	*ref.Scheme
	beta *big.Int
	b    bls.G2Affine
}

var one = big.NewInt(1)

func newReference(tb testing.TB, secret [32]byte, sectors int) *reference {
	tb.Helper()
	r := &reference{Scheme: ref.NewScheme(tb, "succinct", secret, sectors)}
	r.beta = ref.ScalarFrom(sha3.SumSHAKE256(r.KeyInput, 192)[128:])
	b := r.b.ScalarMultiplication(&ref.G2, r.beta).Bytes()
	r.MoreKey = b[:]
	return r
}

func newFileAndReference(t *testing.T, sectors, chunks int) (*portest.File, *reference) {
	t.Helper()
	secret := [32]byte{1, 2, 3}
	key, err := Suite().DeriveKey(secret, sectors)
	require.NoError(t, err)
	return portest.NewFileWithKey(t, Suite(), key, "reference", sectors, chunks), newReference(t, secret, sectors)
}

func twoTo(n uint) *big.Int { return new(big.Int).Lsh(one, n) }

func hashBelow(input []byte, bits uint) *big.Int {
	return new(big.Int).Mod(new(big.Int).SetBytes(sha3.SumSHAKE256(input, 32)), twoTo(bits))
}

func poleInput(file por.FileID) []byte {
	return slices.Concat([]byte("cumulus/v1/succinct/pole\x00"), file[:])
}

func pole(file por.FileID, index uint64) *big.Int {
	return new(big.Int).Add(hashBelow(poleInput(file), 252), new(big.Int).SetUint64(index))
}

func (r *reference) mark(file por.FileID, index uint64) *bls.G1Affine {
	return ref.Times(&ref.G1, ref.Over(one, r.beta, pole(file, index)))
}

func tagOf(sigma, mark *bls.G1Affine) []byte { return slices.Concat(sigma.Marshal(), mark.Marshal()) }

func (r *reference) tag(file por.FileID, chunk por.Chunk) []byte {
	mark := r.mark(file, chunk.Index)
	return tagOf(r.Sign(mark, chunk.Data), mark)
}

func spell(file por.FileID, query por.Query) por.Challenge {
	order := binary.BigEndian
	encoded := order.AppendUint64(slices.Concat(file[:], ref.ScalarBytes(ref.ScalarFrom(query.Point[:]))), uint64(len(query.Samples)))
	for _, sample := range query.Samples {
		encoded = append(order.AppendUint64(encoded, sample.Index), portest.Weight(sample.Coefficient).FillBytes(make([]byte, 24))...)
	}
	return encoded
}

func (r *reference) zetaInput(round portest.Round, chi *bls.G1Affine) []byte {
	return r.Transcript("cumulus/v1/succinct/zeta", round.Context, slices.Concat(spell(round.Context.File, round.Query), ref.Compress(chi)))
}

func (r *reference) zeta(round portest.Round, chi *bls.G1Affine) *big.Int {
	return new(big.Int).Add(twoTo(253), hashBelow(r.zetaInput(round, chi), 253))
}

// rational returns Σ ν_i/(point − t_i).
func rational(round portest.Round, point *big.Int) *big.Int {
	sum := new(big.Int)
	for _, sample := range round.Query.Samples {
		sum.Add(sum, ref.Over(portest.Weight(sample.Coefficient), point, pole(round.Context.File, sample.Index)))
	}
	return ref.Mod(sum)
}

func (r *reference) claim(round portest.Round) (chi, pi *bls.G1Affine) {
	file := round.Context.File
	chi = ref.Weighted(round.Query, func(i uint64) *bls.G1Affine { return r.mark(file, i) })
	zeta := r.zeta(round, chi)
	return chi, ref.Weighted(round.Query, func(i uint64) *bls.G1Affine {
		return ref.Times(r.mark(file, i), ref.Over(ref.Neg(one), zeta, pole(file, i)))
	})
}

// claimRatio is the left side of the first check over its right side.
func (r *reference) claimRatio(round portest.Round, chi, pi *bls.G1Affine, zeta *big.Int) *bls.GT {
	left := ref.Pair(ref.Add(ref.Sub(chi, ref.Times(&ref.G1, rational(round, zeta))), ref.Times(pi, zeta)), ref.G2)
	return left.Div(left, ref.Pair(pi, r.b))
}

func claimBytes(chi, pi *bls.G1Affine) []byte {
	return slices.Concat(ref.Compress(chi), ref.Compress(pi))
}

// encode returns a whole proof. The mask hides nothing.
func (r *reference) encode(mode por.Mode, round portest.Round, chi, pi *bls.G1Affine, plain ref.Triple) []byte {
	if mode == por.Plain {
		return slices.Concat(claimBytes(chi, pi), plain.Bytes())
	}
	return r.Blind(claimBytes(chi, pi), plain, ref.Triple{Sigma: &ref.G1, Psi: &ref.G1, Y: one}, round)
}

func (r *reference) verifies(mode por.Mode, round portest.Round, proof []byte) bool {
	chi, pi := ref.MustPoint(r.TB, proof[:48]), ref.MustPoint(r.TB, proof[48:96])
	return r.claimRatio(round, chi, pi, r.zeta(round, chi)).IsOne() && r.Answers(mode, round, chi, proof)
}

func TestSuiteEqualsReference(t *testing.T) {
	t.Parallel()
	for _, size := range []struct{ sectors, chunks int }{{1, 1}, {2, 200}, {257, 3}} {
		t.Run(fmt.Sprintf("%+v", size), func(t *testing.T) {
			t.Parallel()
			f, r := newFileAndReference(t, size.sectors, size.chunks)
			require.Equal(t, r.PublicKey(), f.Public.Bytes())
			require.Equal(t, r.ProvingKey(), f.Secret.ProvingKey())
			for _, chunk := range f.Chunks {
				require.Equal(t, r.tag(f.ID, chunk), chunk.Tag, "chunk %d", chunk.Index)
			}

			query := por.DeriveAggregate([]por.Seed{{1}, {2}, {3}, {4}}, uint64(size.chunks), 150, 450)
			round := f.Ask(f.Round(4, 0).Context, query)
			require.Equal(t, spell(f.ID, query), round.Challenge)
			chi, pi := r.claim(round)
			plain := r.Prove(f.Chunks, query)
			require.Equal(t, r.encode(por.Plain, round, chi, pi, plain), f.Prove(t, por.Plain, round))
			for _, mode := range modes {
				proof := f.Prove(t, mode, round)
				require.True(t, r.verifies(mode, round, proof))
				require.False(t, r.verifies(mode, f.Round(5, 1), proof))
				require.NoError(t, f.Verify(mode, round, r.encode(mode, round, chi, pi, plain)))
			}
		})
	}
}

func TestIndicesOfAnySize(t *testing.T) {
	f, r := newFileAndReference(t, 2, 3)
	var query por.Query
	for i, index := range []uint64{1 << 32, 1<<63 + 1, 1<<64 - 1} {
		f.Chunks[i].Index = index
		require.NoError(t, f.Secret.Tag(f.ID, f.Chunks[i:i+1]))
		require.Equal(t, r.tag(f.ID, f.Chunks[i]), f.Chunks[i].Tag)
		query.Samples = append(query.Samples, por.Sample{Index: index, Coefficient: por.Coefficient{index, 7}})
	}
	require.NoError(t, f.CheckTags())

	round, proving := f.Ask(f.Round(1, 0).Context, query), f.Prover.Prove(query)
	for _, chunk := range f.Chunks {
		require.NoError(t, proving.Add(chunk))
	}
	proof, err := proving.Finish(por.Private, round.Context)
	require.NoError(t, err)
	require.NoError(t, f.Verify(por.Private, round, proof))
	require.True(t, r.verifies(por.Private, round, proof))
}
