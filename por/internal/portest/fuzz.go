package portest

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

// Fuzz feeds every decoder of a suite. None may panic, and whatever one accepts
// must be as good as the honest input that it replaces.
func Fuzz(f *testing.F, suite por.Suite) {
	f.Helper()
	file := NewFile(f, suite, "fuzz", 2, 1)
	round := file.Round(1, 1)
	plain := file.Prove(f, por.Plain, round)
	targets := []struct {
		valid []byte
		try   func(t *testing.T, input []byte)
	}{
		{file.Public.Bytes(), func(t *testing.T, input []byte) {
			if key, err := suite.ParsePublicKey(input, file.Sectors); err == nil {
				require.Equal(t, input, key.Bytes())
			}
			if key, err := suite.LoadPublicKey(input, file.Sectors); err == nil {
				requireVerdict(t, key.Verify(por.Plain, round.Context, round.Challenge, plain))
			}
		}},
		{file.Secret.ProvingKey(), func(t *testing.T, input []byte) {
			if _, err := file.Public.ParseProver(input); err == nil {
				require.True(t, bytes.Equal(file.Secret.ProvingKey(), input), "a second proving key was accepted")
			}
			if prover, err := file.Public.LoadProver(input); err == nil {
				loaded := file.clone()
				loaded.Prover = prover
				requireVerdict(t, loaded.CheckTags())
				requireVerdict(t, file.Verify(por.Private, round, loaded.Prove(t, por.Private, round)))
			}
		}},
		{file.Chunks[0].Tag, func(t *testing.T, input []byte) {
			changed := file.clone()
			changed.Chunks[0].Tag = input
			require.Equal(t, bytes.Equal(input, file.Chunks[0].Tag), changed.CheckTags() == nil)
			_, err := changed.tryProve(por.Private, round)
			requireVerdict(t, err)
		}},
		{round.Challenge, func(t *testing.T, input []byte) {
			requireVerdict(t, file.Public.Verify(por.Plain, round.Context, input, plain))
		}},
		{plain, func(t *testing.T, input []byte) {
			require.Equal(t, bytes.Equal(input, plain), file.Verify(por.Plain, round, input) == nil)
		}},
		{file.Prove(f, por.Private, round), func(t *testing.T, input []byte) {
			requireVerdict(t, file.Verify(por.Private, round, input))
			requireRefused(t, file.Public.Verify(por.Private, por.Context{}, round.Challenge, input), "another context")
		}},
	}
	for kind, target := range targets {
		f.Add(uint8(kind), target.valid)
		f.Add(uint8(kind), make([]byte, len(target.valid)))
		f.Add(uint8(kind), bytes.Repeat([]byte{0xff}, len(target.valid)))
	}
	f.Fuzz(func(t *testing.T, kind uint8, input []byte) { targets[int(kind)%len(targets)].try(t, input) })
}

// requireVerdict accepts success and the two documented kinds of refusal.
func requireVerdict(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		requireRefused(tb, err, "an undocumented error")
	}
}
