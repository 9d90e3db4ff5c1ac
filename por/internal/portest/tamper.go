package portest

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

func requireRefused(tb testing.TB, err error, format string, args ...any) {
	tb.Helper()
	require.Truef(tb, errors.Is(err, por.ErrInvalid) || errors.Is(err, por.ErrMalformed), "got %v: "+format, append([]any{err}, args...)...)
}

// Every bit of a sampled chunk and of its tag counts. The modes take turns,
// since a private proof is made from the plain one.
func changedChunkFails(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "chunk", 2, 4)
	round := f.Round(1, 2)
	chunk := f.Chunks[round.Query.Samples[1].Index]
	for name, target := range map[string][]byte{"data": chunk.Data, "tag": chunk.Tag} {
		for bit := range flips(target) {
			mode := modes[bit%2]
			proof, err := f.tryProve(mode, round)
			if err == nil {
				err = f.Verify(mode, round, proof)
			}
			requireRefused(t, err, "%s bit %d", name, bit)
		}
	}
	f.RequireSound(t, round)
}

func changedProofFails(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "proof", 2, 4)
	round := f.Round(1, 3)
	for _, mode := range modes {
		proof := f.Prove(t, mode, round)
		for bit := range flips(proof) {
			requireRefused(t, f.Verify(mode, round, proof), "mode %d, bit %d", mode, bit)
		}
		require.NoError(t, f.Verify(mode, round, proof))
	}
}

// A proof answers one seed and file, and a private proof one whole context.
func changedRoundFails(t *testing.T, s Subject) {
	f := NewFile(t, s.Suite, "round", 2, 4)
	round := f.Round(1, 1)
	plain, private := f.Prove(t, por.Plain, round), f.Prove(t, por.Private, round)
	context := round.Context
	for name, target := range map[string][]byte{"seed": context.Seed[:], "file": context.File[:]} {
		for bit := range flips(target) {
			other := f.Ask(context, por.DeriveQuery(context.Seed, 4, 1))
			require.ErrorIs(t, f.Verify(por.Plain, other, plain), por.ErrInvalid, "%s bit %d", name, bit)
		}
	}

	fails := func(what string, bit int) {
		require.ErrorIs(t, f.Public.Verify(por.Private, context, round.Challenge, private), por.ErrInvalid, "%s bit %d", what, bit)
		context.ChainID, context.Deal = round.Context.ChainID, round.Context.Deal
		context.Period, context.Round = round.Context.Period, round.Context.Round
	}
	for bit := range flips(context.Seed[:]) {
		fails("seed", bit)
	}
	for bit := range flips(context.File[:]) {
		fails("file", bit)
	}
	chainID := []byte(context.ChainID)
	for bit := range flips(chainID) {
		context.ChainID = string(chainID)
		fails("chain id", bit)
	}
	for bit := range 64 {
		context.Deal ^= 1 << bit
		fails("deal", bit)
	}
	for bit := range 32 {
		context.Period ^= 1 << bit
		fails("period", bit)
		context.Round ^= 1 << bit
		fails("round", bit)
	}
	require.NoError(t, f.Public.Verify(por.Private, context, round.Challenge, private))

	require.ErrorIs(t, f.Public.Verify(por.Private, context, f.Round(2, 1).Challenge, private), por.ErrInvalid)
	stranger := NewFile(t, s.Suite, "stranger", 2, 0)
	require.ErrorIs(t, stranger.Verify(por.Plain, round, plain), por.ErrInvalid)
	require.ErrorIs(t, stranger.Verify(por.Private, round, private), por.ErrInvalid)
}
