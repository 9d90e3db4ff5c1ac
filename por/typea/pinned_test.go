package typea

import (
	"encoding/json"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/typea/internal/curve"
	"github.com/cumulusnet/cumulus/por/typea/internal/reference"
)

// pinnedRound is the format of testdata/private.json: one round that samples
// every chunk, with each value on the way from the secret to a private proof.
type pinnedRound struct {
	Secret  hexBytes   `json:"secret"`
	Sectors int        `json:"sectors"`
	Chunks  []hexBytes `json:"chunks"`
	ChainID string     `json:"chain_id"`
	Deal    uint64     `json:"deal"`
	Period  uint32     `json:"period"`
	Round   uint32     `json:"round"`
	Seed    hexBytes   `json:"seed"`
	FileID  hexBytes   `json:"file_id"`
	Mask    hexBytes   `json:"mask"`

	PublicKey    hexBytes   `json:"public_key"`
	Tags         []hexBytes `json:"tags"`
	Challenge    hexBytes   `json:"challenge"`
	PlainProof   hexBytes   `json:"plain_proof"`
	Commitment   hexBytes   `json:"commitment"`
	GammaInput   hexBytes   `json:"gamma_input"`
	PrivateProof hexBytes   `json:"private_proof"`
}

// A change in any of these bytes would break the deals that are running.
func TestPinnedRound(t *testing.T) {
	text, err := os.ReadFile("testdata/private.json")
	require.NoError(t, err)
	var pinned pinnedRound
	require.NoError(t, json.Unmarshal(text, &pinned))
	context := por.Context{
		ChainID: pinned.ChainID, Deal: pinned.Deal, Period: pinned.Period, Round: pinned.Round,
		Seed: por.Seed(pinned.Seed), File: por.FileID(pinned.FileID),
	}
	query := por.DeriveQuery(context.Seed, uint64(len(pinned.Chunks)), uint32(len(pinned.Chunks)))
	require.EqualValues(t, pinned.Challenge, Suite().Challenge(context.File, query))

	secret, err := Suite().DeriveKey([32]byte(pinned.Secret), pinned.Sectors)
	require.NoError(t, err)
	require.EqualValues(t, pinned.PublicKey, secret.PublicKey().Bytes())
	key, ok := secret.PublicKey().(*publicKey)
	require.True(t, ok)

	proving := prover{key}.Prove(query)
	for i, data := range pinned.Chunks {
		chunk := por.Chunk{Index: uint64(i), Data: data, Tag: make([]byte, tagSize)}
		require.NoError(t, secret.Tag(context.File, []por.Chunk{chunk}))
		require.EqualValues(t, pinned.Tags[i], chunk.Tag)
		require.NoError(t, proving.Add(chunk))
	}
	proof, err := proving.Finish(por.Plain, context)
	require.NoError(t, err)
	require.EqualValues(t, pinned.PlainProof, proof)

	plain, err := decodeResponse(proof)
	require.NoError(t, err)
	mask, err := decodeResponse(pinned.Mask)
	require.NoError(t, err)
	require.EqualValues(t, pinned.Commitment, key.phi(mask, curve.Point{}).Bytes())
	require.EqualValues(t, pinned.PrivateProof, key.blind(plain, mask, context))
	require.NoError(t, key.Verify(por.Private, context, por.Challenge(pinned.Challenge), pinned.PrivateProof))

	var points []reference.Point
	for encoded := range slices.Chunk(pinned.PublicKey, curve.PointSize) {
		points = append(points, reference.Decode(encoded))
	}
	want := plainScheme{file: context.File, g: points[0], v: points[1], u: points[2:]}
	require.EqualValues(t, pinned.Commitment, want.commitment(query, pinned.PrivateProof))
	require.EqualValues(t, pinned.GammaInput, want.gammaInput(context, pinned.Commitment))
	require.Equal(t, hashToScalars(pinned.GammaInput, 1)[0], integer(pinned.PrivateProof[:scalarSize]))
}
