// Package bls12381 is the default proof suite: Shacham-Waters tags on the
// BLS12-381 curve, with one KZG opening in place of the vector of sector sums,
// so that a proof has 128 or 160 bytes whatever the size of the file.
//
// The arithmetic is not constant-time. docs/proofs.md gives the scheme and
// every encoding.
package bls12381

import (
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
)

const suiteName = "bls12-381"

// A tag is σ_i, compressed.
var tagFormat = kzg.TagFormat{Points: 1, PointSize: kzg.PointSize}

// Suite returns the suite named "bls12-381".
func Suite() por.Suite { return suite{} }

type suite struct{ kzg.Sizes }

func (suite) Name() string                       { return suiteName }
func (suite) TagSize() int                       { return tagFormat.Size() }
func (suite) PublicKeySize(int) int              { return kzg.KeySize }
func (suite) ProofSize(mode por.Mode, _ int) int { return kzg.ProofSize(mode) }
