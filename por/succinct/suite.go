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
