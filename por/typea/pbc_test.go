package typea

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/typea/internal/curve"
	"github.com/cumulusnet/cumulus/por/typea/internal/fr"
	"github.com/cumulusnet/cumulus/por/typea/internal/reference"
)

func TestPBCVectors(t *testing.T) {
	vectors, err := readPBCVectors(pbcVectorsPath())
	require.NoError(t, err)
	for i, vector := range vectors.Group {
		t.Run(fmt.Sprint("group ", i), vector.check)
	}
	for i, vector := range vectors.FromHash {
		t.Run(fmt.Sprint("from_hash ", i), vector.check)
	}
	for i, vector := range vectors.Audit {
		t.Run(fmt.Sprint("audit ", i), vector.check)
	}
}

// mustPoint decodes a point of either length.
func mustPoint(tb testing.TB, encoded []byte) curve.Point {
	tb.Helper()
	decode := curve.Decode
	if len(encoded) == curve.CompressedSize {
		decode = curve.Decompress
	}
	point, err := decode(encoded)
	require.NoError(tb, err)
	return point
}

func (v *groupVector) check(t *testing.T) {
	p, q, k := mustPoint(t, v.P), mustPoint(t, v.Q), reduce(v.K.value.Bytes())
	require.True(t, p.InSubgroup() && q.InSubgroup())
	require.Equal(t, p, mustPoint(t, v.PCompressed))
	require.EqualValues(t, v.P, p.Bytes())
	require.EqualValues(t, v.PCompressed, p.Compressed())
	require.EqualValues(t, v.PPlusQ, p.Add(q).Bytes())
	require.EqualValues(t, v.KTimesP, p.Mul(k).Bytes())
	require.EqualValues(t, v.KTimesP, curve.MultiExp([]curve.Point{p}, []fr.Element{k}).Bytes())
	require.EqualValues(t, v.Pairing, curve.Pair([2]curve.Point{p, q}).Bytes())
	require.EqualValues(t, v.Pairing, curve.Pair([2]curve.Point{q, p}).Bytes())
	require.EqualValues(t, v.PairingPowK, curve.Pair([2]curve.Point{p.Mul(k), q}).Bytes())

	pairing := reference.Pair(reference.Decode(v.P), reference.Decode(v.Q))
	require.EqualValues(t, v.Pairing, pairing.Bytes())
	require.EqualValues(t, v.PairingPowK, pairing.Exp(&v.K.value).Bytes())
}

func (v *hashVector) check(t *testing.T) {
	require.EqualValues(t, v.Point, curve.Map(v.Digest).ClearCofactor().Bytes())
	if len(v.Digest) == 32 {
		require.EqualValues(t, v.Point, reference.Hash([32]byte(v.Digest)).Bytes())
	}
}

// check requires PBC's verdict on the proof. Any part of an invalid audit may be
// the wrong one, so there the other results need only be consistent.
func (v *auditVector) check(t *testing.T) {
	require.NotNil(t, v.Valid, "the audit has no verdict")
	require.Len(t, v.FileID, len(por.FileID{}))
	file, query, key := por.FileID(v.FileID), v.query(), v.publicKey(t)
	context, challenge := por.Context{File: file}, Suite().Challenge(file, query)
	proof := slices.Concat(append([]hexBytes{v.Sigma}, v.Mu...)...)
	verdict := key.Verify(por.Plain, context, challenge, proof)
	require.Equal(t, *v.Valid, verdict == nil, "verdict: %v", verdict)

	chunks, tagsAgree := v.retag(t, key)
	keyAgrees := key.v == key.g.Mul(reduce(v.X.value.Bytes()))
	require.True(t, !*v.Valid || keyAgrees, "v is not g^x")
	require.True(t, !*v.Valid || tagsAgree, "the tags differ")
	if !keyAgrees || len(chunks) == 0 {
		return
	}
	check, proving := prover{key}.CheckTags(file), prover{key}.Prove(query)
	require.NoError(t, check.Add(chunks))
	require.NoError(t, check.Verify())
	for _, sample := range query.Samples {
		if sample.Index >= uint64(len(chunks)) {
			require.False(t, *v.Valid, "block %d is missing", sample.Index)
			return
		}
		require.NoError(t, proving.Add(chunks[sample.Index]))
	}
	for _, mode := range []por.Mode{por.Plain, por.Private} {
		own, err := proving.Finish(mode, context)
		require.NoError(t, err)
		require.NoError(t, key.Verify(mode, context, challenge, own))
		require.Equal(t, *v.Valid && mode == por.Plain, bytes.Equal(proof, own), "own proof: %x", own)
	}
}

// publicKey goes through ParsePublicKey unless the key is longer than a deal allows.
func (v *auditVector) publicKey(t *testing.T) *publicKey {
	t.Helper()
	var points []curve.Point
	for _, encoded := range append([]hexBytes{v.G, v.V}, v.U...) {
		points = append(points, mustPoint(t, encoded))
	}
	key := newPublicKey(points)
	if len(v.U) <= maxSectors && *v.Valid {
		parsed, err := Suite().ParsePublicKey(key.Bytes(), len(v.U))
		require.NoError(t, err)
		require.Equal(t, key, parsed)
	}
	return key
}

// query sorts the samples, adds those of one index, and reduces the weights.
func (v *auditVector) query() (query por.Query) {
	weights := map[uint64]fr.Element{}
	for _, pair := range v.Query {
		sum := weights[pair.Index]
		weights[pair.Index] = *sum.Add(&sum, new(reduce(pair.Nu.value.Bytes())))
	}
	for _, index := range slices.Sorted(maps.Keys(weights)) {
		query.Samples = append(query.Samples, por.Sample{Index: index, Coefficient: new(weights[index]).Bits()})
	}
	return query
}

// retag tags the blocks by the definition, for PBC's keys come without the
// logarithms that SecretKey needs. It reports whether PBC's tags are the same.
func (v *auditVector) retag(t *testing.T, key *publicKey) (chunks []por.Chunk, agree bool) {
	t.Helper()
	agree = true
	for i, block := range v.Blocks {
		require.Len(t, block.Data, len(key.u)*sectorSize, "block %d", i)
		var sectors []fr.Element
		for sector := range slices.Chunk(block.Data, sectorSize) {
			sectors = append(sectors, reduce(sector))
		}
		hash := mapIndex(por.FileID(v.FileID), uint64(i)).ClearCofactor()
		tag := curve.MultiExp(key.u, sectors).Add(hash).Mul(reduce(v.X.value.Bytes()))
		agree = agree && bytes.Equal(block.Tag, tag.Compressed())
		chunks = append(chunks, por.Chunk{Index: uint64(i), Data: block.Data, Tag: tag.Bytes()})
	}
	return chunks, agree
}
