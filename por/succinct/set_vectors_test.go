package succinct

import (
	"encoding/json"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg/ref"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

// setVectors is the last round of a period over a set, with every hash input
// spelled out. Chains depend on these bytes, so they never change.
type setVectors struct {
	Sectors    int            `json:"sectors"`
	Secret     ref.Hex        `json:"secret"`
	PublicKey  ref.Hex        `json:"public_key"`
	Members    []memberVector `json:"members"`
	ChainID    string         `json:"chain_id"`
	Deal       uint64         `json:"deal"`
	Period     uint32         `json:"period"`
	Round      uint32         `json:"round"`
	Seeds      []ref.Hex      `json:"seeds"`
	Samples    uint32         `json:"samples"`
	Carry      uint32         `json:"carry"`
	Positions  []uint64       `json:"positions"`
	Challenge  ref.Hex        `json:"challenge"`
	ZetaInput  ref.Hex        `json:"zeta_input"`
	Zeta       ref.Hex        `json:"zeta"`
	Rational   ref.Hex        `json:"sum_of_fractions"`
	Plain      ref.Hex        `json:"plain_proof"`
	Mask       ref.Hex        `json:"mask"`
	R          ref.Hex        `json:"r"`
	GammaInput ref.Hex        `json:"gamma_input"`
	Private    ref.Hex        `json:"private_proof"`
}

type memberVector struct {
	File   ref.Hex       `json:"file"`
	Tau    ref.Hex       `json:"tau"`
	Chunks []chunkVector `json:"chunks"`
}

type chunkVector struct {
	Data ref.Hex `json:"data"`
	Tag  ref.Hex `json:"tag"`
}

func TestSetVectors(t *testing.T) {
	encoded, err := os.ReadFile("testdata/set-vectors.json")
	require.NoError(t, err)
	var v setVectors
	require.NoError(t, json.Unmarshal(encoded, &v))

	r := newReference(t, [32]byte(v.Secret), v.Sectors)
	key, err := Suite().DeriveKey([32]byte(v.Secret), v.Sectors)
	require.NoError(t, err)
	v.PublicKey.Require(t, "public key", r.PublicKey(), key.PublicKey().Bytes())

	var set portest.Set
	for _, member := range v.Members {
		f := portest.NewFileWithKey(t, Suite(), key, "vectors", v.Sectors, len(member.Chunks))
		f.ID, set = por.FileID(member.File), append(set, f)
		member.Tau.Require(t, "τ", ref.ScalarBytes(pole(f.ID, 0)))
		for i, want := range member.Chunks {
			f.Chunks[i].Data = want.Data
			require.NoError(t, key.Tag(f.ID, f.Chunks[i:i+1]))
			want.Tag.Require(t, "tag", r.tag(f.ID, f.Chunks[i]), f.Chunks[i].Tag)
		}
	}

	var seeds []por.Seed
	for _, seed := range v.Seeds {
		seeds = append(seeds, por.Seed(seed))
	}
	_, chunks := set.Members()
	context := por.Context{ChainID: v.ChainID, Deal: v.Deal, Period: v.Period, Round: v.Round, Seed: seeds[v.Round-1], File: set[0].ID}
	round := set.Ask(t, context, por.DeriveAggregate(seeds, chunks, v.Samples, v.Carry))
	var positions []uint64
	for _, sample := range round.Positions.Samples {
		positions = append(positions, sample.Index)
	}
	require.Equal(t, v.Positions, positions)

	s := r.over(set, round)
	chi, pi := s.claim()
	v.Challenge.Require(t, "challenge", s.challenge(), SetChallenge(round.Query))
	v.ZetaInput.Require(t, "ζ input", s.zetaInput(chi))
	v.Zeta.Require(t, "ζ", ref.ScalarBytes(s.zeta(chi)))
	v.Rational.Require(t, "r", ref.ScalarBytes(s.rational(s.zeta(chi))))
	v.Plain.Require(t, "plain proof", s.prove(por.Plain), proveSet(t, set, por.Plain, round))

	mask := ref.MustTriple(t, v.Mask)
	commitment := r.Phi(mask, round.Positions)
	v.R.Require(t, "R", ref.GTBytes(commitment))
	v.GammaInput.Require(t, "γ input", r.GammaInput(context, claimBytes(chi, pi), commitment))
	v.Private.Require(t, "private proof", r.Blind(claimBytes(chi, pi), r.Prove(s.chunks, round.Positions), mask, s.round))
	require.NoError(t, verifySet(set, por.Plain, round, v.Plain))
	require.NoError(t, verifySet(set, por.Private, round, v.Private))
}
