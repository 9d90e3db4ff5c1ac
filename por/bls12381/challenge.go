package bls12381

import (
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

const challengeSize = rawPointSize + scalarSize

func (suite) Challenge(file por.FileID, query por.Query) por.Challenge {
	hashes := make([]bls.G1Affine, len(query.Samples))
	weights := make([]fr.Element, len(query.Samples))
	parallel.For(len(hashes), func(i int) {
		hashes[i], weights[i] = hashIndex(file, query.Samples[i].Index), weightOf(query.Samples[i].Coefficient)
	})
	chi, z := multiExp(hashes, weights), reduce(query.Point[:])
	return slices.Concat(chi.Marshal(), z.Marshal())
}

func decodeChallenge(encoded por.Challenge) (chi bls.G1Affine, z fr.Element, err error) {
	if err := scheme.CheckLength("challenge", encoded, challengeSize); err != nil {
		return chi, z, err
	}
	if err := decodeUnchecked(&chi, encoded[:rawPointSize]); err != nil {
		return chi, z, malformed("challenge", err)
	}
	if err := z.SetBytesCanonical(encoded[rawPointSize:]); err != nil {
		return chi, z, malformed("challenge", err)
	}
	return chi, z, nil
}
