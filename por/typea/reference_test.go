package typea

import (
	"bytes"
	"crypto/sha256"
	"crypto/sha3"
	"encoding/binary"
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/portest"
	"github.com/cumulusnet/cumulus/por/typea/internal/reference"
)

// plainScheme is the scheme as docs/type-a.md states it, with no shortcut.
type plainScheme struct {
	file por.FileID
	x    *big.Int
	g, v reference.Point
	u    []reference.Point
}

func integer(bigEndian []byte) *big.Int { return new(big.Int).SetBytes(bigEndian) }

func integers(encoded []byte, size int) (all []*big.Int) {
	for part := range slices.Chunk(encoded, size) {
		all = append(all, integer(part))
	}
	return all
}

func coefficient(sample por.Sample) *big.Int {
	sum := new(big.Int)
	for _, limb := range slices.Backward(sample.Coefficient[:]) {
		sum.Lsh(sum, 64).Add(sum, new(big.Int).SetUint64(limb))
	}
	return sum
}

func (s plainScheme) key() []byte {
	encoded := slices.Concat(s.g.Bytes(), s.v.Bytes())
	for _, u := range s.u {
		encoded = append(encoded, u.Bytes()...)
	}
	return encoded
}

func (s plainScheme) hash(index uint64) reference.Point {
	return reference.Hash(sha256.Sum256(binary.BigEndian.AppendUint64(s.file[:], index)))
}

func (s plainScheme) commit(values []*big.Int) (sum reference.Point) {
	for j, value := range values {
		sum = sum.Add(s.u[j].Mul(value))
	}
	return sum
}

func (s plainScheme) tag(chunk por.Chunk) []byte {
	return s.hash(chunk.Index).Add(s.commit(integers(chunk.Data, 19))).Mul(s.x).Bytes()
}

func (s plainScheme) chi(query por.Query) (sum reference.Point) {
	for _, sample := range query.Samples {
		sum = sum.Add(s.hash(sample.Index).Mul(coefficient(sample)))
	}
	return sum
}

func (s plainScheme) prove(chunks []por.Chunk, query por.Query) []byte {
	var sigma reference.Point
	mu := make([]big.Int, len(s.u))
	for _, sample := range query.Samples {
		chunk, nu := chunks[sample.Index], coefficient(sample)
		sigma = sigma.Add(reference.Decode(chunk.Tag).Mul(nu))
		for j, sector := range integers(chunk.Data, 19) {
			mu[j].Add(&mu[j], sector.Mul(sector, nu)).Mod(&mu[j], reference.R)
		}
	}
	proof := sigma.Compressed()
	for j := range mu {
		proof = append(proof, mu[j].FillBytes(make([]byte, 20))...)
	}
	return proof
}

// phi takes an encoded (σ, μ).
func (s plainScheme) phi(response []byte) reference.GT {
	committed := s.commit(integers(response[65:], 20))
	return reference.Pair(reference.Decode(response[:65]), s.g).Mul(reference.Pair(committed.Neg(), s.v))
}

// commitment recomputes R from a private proof.
func (s plainScheme) commitment(query por.Query, proof []byte) []byte {
	return s.phi(proof[20:]).Mul(reference.Pair(s.chi(query).Mul(integer(proof[:20])).Neg(), s.v)).Bytes()
}

func (s plainScheme) gammaInput(context por.Context, commitment []byte) []byte {
	long := func(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }
	sized := func(field []byte) []byte { return append(long(uint64(len(field))), field...) }
	return slices.Concat(
		[]byte("cumulus/v1/proof/gamma\x00"), sized([]byte("type-a")), sized([]byte(context.ChainID)),
		long(context.Deal), long(uint64(context.Period))[4:], long(uint64(context.Round))[4:], context.Seed[:],
		sized(s.key()), context.File[:], sized(commitment),
	)
}

// hashToScalars reduces each 64 bytes of SHAKE256's output.
func hashToScalars(input []byte, count int) []*big.Int {
	scalars := integers(sha3.SumSHAKE256(input, 64*count), 64)
	for _, scalar := range scalars {
		scalar.Mod(scalar, reference.R)
	}
	return scalars
}

func TestSuiteMatchesReference(t *testing.T) {
	const sectors = 5
	secret := [32]byte{1, 2, 3}
	key, err := Suite().DeriveKey(secret, sectors)
	require.NoError(t, err)
	f := portest.NewFileWithKey(t, Suite(), key, "reference", sectors, 4)

	scalars := hashToScalars(slices.Concat([]byte("cumulus/v1/key/type-a\x00"), secret[:]), 1+sectors)
	g := reference.Hash([32]byte(bytes.Repeat([]byte{1}, 32)))
	want := plainScheme{file: f.ID, x: scalars[0], g: g, v: g.Mul(scalars[0])}
	for _, log := range scalars[1:] {
		want.u = append(want.u, g.Mul(log))
	}
	require.Equal(t, want.key(), f.Public.Bytes())

	clear(f.Chunks[0].Data)
	copy(f.Chunks[1].Data, bytes.Repeat([]byte{0xff}, sectors*sectorSize))
	far := por.Chunk{Index: math.MaxUint64, Data: f.Chunks[2].Data, Tag: make([]byte, tagSize)}
	chunks := append(slices.Clone(f.Chunks), far)
	require.NoError(t, key.Tag(f.ID, chunks))
	for _, chunk := range chunks {
		require.Equal(t, want.tag(chunk), chunk.Tag, "chunk %d", chunk.Index)
	}

	round := f.Round(1, 4)
	round.Query.Samples[1].Coefficient = por.Coefficient{math.MaxUint64, math.MaxUint64, math.MaxUint64}
	round = f.Ask(round.Context, round.Query)
	require.EqualValues(t, want.chi(round.Query).Bytes(), round.Challenge)

	plain := f.Prove(t, por.Plain, round)
	require.Equal(t, want.prove(f.Chunks, round.Query), plain)
	require.Equal(t, reference.Pair(want.chi(round.Query), want.v).Bytes(), want.phi(plain).Bytes())

	private := f.Prove(t, por.Private, round)
	input := want.gammaInput(round.Context, want.commitment(round.Query, private))
	require.Equal(t, hashToScalars(input, 1)[0], integer(private[:20]))
}
