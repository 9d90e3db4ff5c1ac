package bls12381

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

// vectors is one audit with every hash input spelled out. Stored files and
// chains depend on these bytes, so they never change.
type vectors struct {
	Generators hexBytes `json:"pairing_of_generators"`
	Sectors    int      `json:"sectors"`
	Secret     hexBytes `json:"secret"`
	KeyInput   hexBytes `json:"key_input"`
	X          hexBytes `json:"x"`
	Alpha      hexBytes `json:"alpha"`
	PublicKey  hexBytes `json:"public_key"`
	ProvingKey hexBytes `json:"proving_key"`
	File       hexBytes `json:"file"`
	DST        string   `json:"dst"`
	Chunks     []struct {
		Data      hexBytes `json:"data"`
		HashInput hexBytes `json:"hash_input"`
		Hash      hexBytes `json:"hash"`
		Tag       hexBytes `json:"tag"`
	} `json:"chunks"`
	ChainID    string   `json:"chain_id"`
	Deal       uint64   `json:"deal"`
	Period     uint32   `json:"period"`
	Round      uint32   `json:"round"`
	Seed       hexBytes `json:"seed"`
	Samples    uint32   `json:"samples"`
	Challenge  hexBytes `json:"challenge"`
	Plain      hexBytes `json:"plain_proof"`
	Mask       hexBytes `json:"mask"`
	R          hexBytes `json:"r"`
	GammaInput hexBytes `json:"gamma_input"`
	Private    hexBytes `json:"private_proof"`
}

func TestVectors(t *testing.T) {
	encoded, err := os.ReadFile("testdata/vectors.json")
	require.NoError(t, err)
	var v vectors
	require.NoError(t, json.Unmarshal(encoded, &v))
	same := func(what string, want hexBytes, got ...[]byte) {
		for _, value := range got {
			require.Equal(t, hex.EncodeToString(want), hex.EncodeToString(value), what)
		}
	}

	r := newReference(t, [32]byte(v.Secret), v.Sectors)
	key, err := Suite().DeriveKey([32]byte(v.Secret), v.Sectors)
	require.NoError(t, err)
	same("e(g1, g2)", v.Generators, gtBytes(r.pair(&g1, g2)))
	same("key input", v.KeyInput, r.keyInput)
	same("x", v.X, scalarBytes(r.x))
	same("α", v.Alpha, scalarBytes(r.alpha))
	same("public key", v.PublicKey, r.publicKey(), key.PublicKey().Bytes())
	same("proving key", v.ProvingKey, r.provingKey(), key.ProvingKey())

	f := portest.NewFileWithKey(t, Suite(), key, "vectors", v.Sectors, len(v.Chunks))
	f.ID = por.FileID(v.File)
	require.Equal(t, v.DST, hashDST)
	for i, want := range v.Chunks {
		f.Chunks[i].Data = want.Data
		require.NoError(t, key.Tag(f.ID, f.Chunks[i:i+1]))
		same("hash input", want.HashInput, hashInput(f.ID, uint64(i)))
		same("hash", want.Hash, compress(r.hash(f.ID, uint64(i))))
		same("tag", want.Tag, r.tag(f.ID, f.Chunks[i]), f.Chunks[i].Tag)
	}

	context := por.Context{ChainID: v.ChainID, Deal: v.Deal, Period: v.Period, Round: v.Round, Seed: por.Seed(v.Seed), File: f.ID}
	round := f.Ask(context, por.DeriveQuery(context.Seed, uint64(len(v.Chunks)), v.Samples))
	plain := r.prove(f.Chunks, round.Query)
	same("challenge", v.Challenge, r.challenge(f.ID, round.Query), round.Challenge)
	same("plain proof", v.Plain, plain.bytes(), f.Prove(t, por.Plain, round))

	mask, err := decodeOpening(v.Mask)
	require.NoError(t, err)
	referenceMask := triple{&mask.sigma, &mask.psi, toBig(&mask.y)}
	commitment := r.phi(referenceMask, round.Query)
	same("R", v.R, gtBytes(commitment))
	same("γ input", v.GammaInput, r.gammaInput(context, commitment))

	opened, err := decodeOpening(v.Plain)
	require.NoError(t, err)
	public, err := decodePublicKey(v.PublicKey, v.Sectors)
	require.NoError(t, err)
	z := reduce(round.Query.Point[:])
	same("private proof", v.Private, r.blind(plain, referenceMask, round), public.blind(opened, mask, &z, context))
	require.NoError(t, f.Verify(por.Plain, round, v.Plain))
	require.NoError(t, f.Verify(por.Private, round, v.Private))
}
