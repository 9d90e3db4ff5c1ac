package bls12381

import (
	"encoding/json"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/kzg/ref"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

// vectors is one audit with every hash input spelled out. Stored files and
// chains depend on these bytes, so they never change.
type vectors struct {
	Generators ref.Hex `json:"pairing_of_generators"`
	Sectors    int     `json:"sectors"`
	Secret     ref.Hex `json:"secret"`
	KeyInput   ref.Hex `json:"key_input"`
	X          ref.Hex `json:"x"`
	Alpha      ref.Hex `json:"alpha"`
	PublicKey  ref.Hex `json:"public_key"`
	ProvingKey ref.Hex `json:"proving_key"`
	File       ref.Hex `json:"file"`
	DST        string  `json:"dst"`
	Chunks     []struct {
		Data      ref.Hex `json:"data"`
		HashInput ref.Hex `json:"hash_input"`
		Hash      ref.Hex `json:"hash"`
		Tag       ref.Hex `json:"tag"`
	} `json:"chunks"`
	ChainID    string  `json:"chain_id"`
	Deal       uint64  `json:"deal"`
	Period     uint32  `json:"period"`
	Round      uint32  `json:"round"`
	Seed       ref.Hex `json:"seed"`
	Samples    uint32  `json:"samples"`
	Challenge  ref.Hex `json:"challenge"`
	Plain      ref.Hex `json:"plain_proof"`
	Mask       ref.Hex `json:"mask"`
	R          ref.Hex `json:"r"`
	GammaInput ref.Hex `json:"gamma_input"`
	Private    ref.Hex `json:"private_proof"`
}

func TestVectors(t *testing.T) {
	encoded, err := os.ReadFile("testdata/vectors.json")
	require.NoError(t, err)
	var v vectors
	require.NoError(t, json.Unmarshal(encoded, &v))

	r := newReference(t, [32]byte(v.Secret), v.Sectors)
	key, err := Suite().DeriveKey([32]byte(v.Secret), v.Sectors)
	require.NoError(t, err)
	v.Generators.Require(t, "e(g1, ref.G2)", ref.GTBytes(ref.Pair(&ref.G1, ref.G2)))
	v.KeyInput.Require(t, "key input", r.KeyInput)
	v.X.Require(t, "x", ref.ScalarBytes(r.X))
	v.Alpha.Require(t, "α", ref.ScalarBytes(r.Alpha))
	v.PublicKey.Require(t, "public key", r.PublicKey(), key.PublicKey().Bytes())
	v.ProvingKey.Require(t, "proving key", r.ProvingKey(), key.ProvingKey())

	f := portest.NewFileWithKey(t, Suite(), key, "vectors", v.Sectors, len(v.Chunks))
	f.ID = por.FileID(v.File)
	require.Equal(t, v.DST, hashDST)
	for i, want := range v.Chunks {
		f.Chunks[i].Data = want.Data
		require.NoError(t, key.Tag(f.ID, f.Chunks[i:i+1]))
		want.HashInput.Require(t, "hash input", hashInput(f.ID, uint64(i)))
		want.Hash.Require(t, "hash", ref.Compress(r.hash(f.ID, uint64(i))))
		want.Tag.Require(t, "tag", r.tag(f.ID, f.Chunks[i]), f.Chunks[i].Tag)
	}

	context := por.Context{ChainID: v.ChainID, Deal: v.Deal, Period: v.Period, Round: v.Round, Seed: por.Seed(v.Seed), File: f.ID}
	round := f.Ask(context, por.DeriveQuery(context.Seed, uint64(len(v.Chunks)), v.Samples))
	plain := r.Prove(f.Chunks, round.Query)
	v.Challenge.Require(t, "challenge", r.challenge(f.ID, round.Query), round.Challenge)
	v.Plain.Require(t, "plain proof", plain.Bytes(), f.Prove(t, por.Plain, round))

	mask := ref.MustTriple(t, v.Mask)
	commitment := r.Phi(mask, round.Query)
	v.R.Require(t, "R", ref.GTBytes(commitment))
	v.GammaInput.Require(t, "γ input", r.GammaInput(context, nil, commitment))

	open := func(encoded []byte) *kzg.Opening {
		proof, err := kzg.DecodeProof(por.Plain, encoded)
		require.NoError(t, err)
		return &proof.Opening
	}
	public := f.Public.(publicKey)
	blinded := public.Blind(open(v.Plain), open(v.Mask), kzg.Reduce(round.Query.Point[:]), public.gamma(context))
	v.Private.Require(t, "private proof", r.Blind(nil, plain, mask, round), blinded)
	require.NoError(t, f.Verify(por.Plain, round, v.Plain))
	require.NoError(t, f.Verify(por.Private, round, v.Private))
}
