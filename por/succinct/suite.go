// Package succinct is the proof suite that is cheapest to verify. Its tags are
// those of package bls12381, but over marks H_i that the owner makes without
// hashing to the curve. The server supplies χ = Π H_i^ν_i with a proof that it
// is right, so a verifier does only field arithmetic for each sample.
//
// The construction is unpublished, and has been reviewed only by models. The
// arithmetic is not constant-time. docs/proofs.md gives the scheme, every
// encoding and the argument for its soundness.
package succinct

import (
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
)

const suiteName = "succinct"

// A tag is σ_i and the mark H_i, raw, so that reading them takes no square root.
var tagFormat = kzg.TagFormat{Points: 2, PointSize: kzg.RawPointSize}

// The places of the points in a tag.
const (
	sigmaPoint = iota
	markPoint
)

var _, _, g1, g2 = bls.Generators()

// Suite returns the suite named "succinct".
func Suite() por.Suite { return suite{} }

type suite struct{ kzg.Sizes }

func (suite) Name() string                       { return suiteName }
func (suite) TagSize() int                       { return tagFormat.Size() }
func (suite) PublicKeySize(int) int              { return kzg.KeySize + kzg.G2PointSize }
func (suite) ProofSize(mode por.Mode, _ int) int { return claimSize + kzg.ProofSize(mode) }
