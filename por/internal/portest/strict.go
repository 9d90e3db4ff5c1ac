package portest

import (
	"bytes"
	"math/big"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

func wrongLengths(valid []byte) [][]byte {
	wrong := [][]byte{slices.Concat(valid, []byte{0})}
	if len(valid) > 0 {
		wrong = append(wrong, nil, valid[:len(valid)-1], slices.Concat(valid, valid))
	}
	return wrong
}

func strictPublicKeys(t *testing.T, s Subject) {
	key := NewFile(t, s.Suite, "key", 1, 0).Public.Bytes()
	for _, bad := range append(wrongLengths(key), make([]byte, len(key)), bytes.Repeat([]byte{0xff}, len(key))) {
		_, err := s.Suite.ParsePublicKey(bad, 1)
		require.ErrorIs(t, err, por.ErrMalformed)
	}
	// A changed bit leaves the subgroup, unless it only negates a point.
	accepted := 0
	for bit := range flips(key) {
		parsed, err := s.Suite.ParsePublicKey(key, 1)
		if err != nil {
			require.ErrorIs(t, err, por.ErrMalformed, "bit %d", bit)
			continue
		}
		require.Equal(t, key, parsed.Bytes(), "bit %d", bit)
		accepted++
	}
	require.LessOrEqual(t, accepted, len(key)/min(s.Suite.TagSize(), s.ProofPointSize))
}

func strictProofs(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "strict", 2, 3)
	round := f.Round(1, 3)
	for _, mode := range modes {
		proof := f.Prove(t, mode, round)
		for _, bad := range wrongLengths(proof) {
			require.ErrorIs(t, f.Verify(mode, round, bad), por.ErrMalformed)
		}
		for _, bad := range wrongLengths(round.Challenge) {
			require.ErrorIs(t, f.Public.Verify(mode, round.Context, bad, proof), por.ErrMalformed)
		}
		for _, bad := range []por.Mode{0, por.Plain + por.Private - mode, 3} {
			require.ErrorIs(t, f.Verify(bad, round, proof), por.ErrMalformed)
		}

		refusesInPlaceOf := func(element, bad []byte) {
			original := slices.Clone(element)
			copy(element, bad)
			require.ErrorIs(t, f.Verify(mode, round, proof), por.ErrMalformed)
			copy(element, original)
		}
		parts := s.split(mode, f.Sectors, proof)
		for _, point := range slices.Concat(parts.public, parts.points) {
			refusesInPlaceOf(point, s.AddTorsion(t, point))
			refusesInPlaceOf(point, bytes.Repeat([]byte{0xff}, len(point)))
		}
		scalars := parts.sums
		if mode == por.Private {
			scalars = append(scalars, parts.gamma)
		}
		for _, scalar := range scalars {
			refusesInPlaceOf(scalar, s.Order.Bytes())
			if alias := new(big.Int).Add(integer(scalar), s.Order).Bytes(); len(alias) == len(scalar) {
				refusesInPlaceOf(scalar, alias)
			}
		}
		require.NoError(t, f.Verify(mode, round, proof))
	}
}

func wrongSizesAreRefused(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "sizes", 2, 1)
	for _, sectors := range []int{-1, 0, s.Suite.MaxSectors() + 1} {
		_, err := s.Suite.DeriveKey([32]byte{}, sectors)
		require.ErrorIs(t, err, por.ErrMalformed)
		_, err = s.Suite.ParsePublicKey(f.Public.Bytes(), sectors)
		require.ErrorIs(t, err, por.ErrMalformed)
		_, err = s.Suite.LoadPublicKey(f.Public.Bytes(), sectors)
		require.ErrorIs(t, err, por.ErrMalformed)
	}
	for _, bad := range wrongLengths(f.Secret.ProvingKey()) {
		_, err := f.Public.ParseProver(bad)
		require.ErrorIs(t, err, por.ErrMalformed)
		_, err = f.Public.LoadProver(bad)
		require.ErrorIs(t, err, por.ErrMalformed)
	}
	var chunks []por.Chunk
	for _, data := range wrongLengths(f.Chunks[0].Data) {
		chunks = append(chunks, por.Chunk{Data: data, Tag: f.Chunks[0].Tag})
	}
	for _, tag := range wrongLengths(f.Chunks[0].Tag) {
		chunks = append(chunks, por.Chunk{Data: f.Chunks[0].Data, Tag: tag})
	}
	for _, chunk := range chunks {
		require.ErrorIs(t, f.Secret.Tag(f.ID, []por.Chunk{chunk}), por.ErrMalformed)
		require.ErrorIs(t, f.Prover.CheckTags(f.ID).Add([]por.Chunk{chunk}), por.ErrMalformed)
		require.ErrorIs(t, f.Prover.Prove(f.Round(1, 1).Query).Add(chunk), por.ErrMalformed)
	}
}

// A refused chunk leaves the proof as it was, so that a server can read it again.
func provingNeedsEachSampleOnce(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "samples", 2, 2)
	round := f.Round(1, 2)
	first, second := f.Chunks[0], f.Chunks[1]
	proving := f.Prover.Prove(round.Query)
	require.NoError(t, proving.Add(first))
	require.ErrorContains(t, proving.Add(first), "chunk 0 was added before")
	require.ErrorContains(t, proving.Add(por.Chunk{Index: 2, Data: first.Data, Tag: first.Tag}), "chunk 2 is not sampled")
	garbled := por.Chunk{Index: 1, Data: second.Data, Tag: bytes.Repeat([]byte{0xff}, len(second.Tag))}
	require.ErrorIs(t, proving.Add(garbled), por.ErrMalformed)
	_, err := proving.Finish(por.Plain, round.Context)
	require.ErrorContains(t, err, "chunk 1 was not added")

	require.NoError(t, proving.Add(second))
	_, err = proving.Finish(0, round.Context)
	require.ErrorIs(t, err, por.ErrMalformed)
	proof, err := proving.Finish(por.Plain, round.Context)
	require.NoError(t, err)
	require.NoError(t, f.Verify(por.Plain, round, proof))
}
