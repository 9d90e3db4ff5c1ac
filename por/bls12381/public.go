package bls12381

import (
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

// publicKey is v = g2^x and w = g2^(xα).
type publicKey struct {
	v, w    bls.G2Affine
	sectors int
}

func (suite) ParsePublicKey(encoded []byte, sectors int) (por.PublicKey, error) {
	key, err := decodePublicKey(encoded, sectors)
	if err != nil {
		return nil, err
	}
	if !key.v.IsInSubGroup() || !key.w.IsInSubGroup() {
		return nil, malformed("public key", errNotInSubgroup)
	}
	return key, nil
}

func (suite) LoadPublicKey(encoded []byte, sectors int) (por.PublicKey, error) {
	key, err := decodePublicKey(encoded, sectors)
	if err != nil {
		return nil, err
	}
	return key, nil
}

func decodePublicKey(encoded []byte, sectors int) (*publicKey, error) {
	if err := scheme.CheckSectors(sectors, maxSectors); err != nil {
		return nil, err
	}
	if err := scheme.CheckLength("public key", encoded, publicKeySize); err != nil {
		return nil, err
	}
	key := &publicKey{sectors: sectors}
	for i, point := range []*bls.G2Affine{&key.v, &key.w} {
		if err := decodeUnchecked(point, encoded[i*g2PointSize:][:g2PointSize]); err != nil {
			return nil, malformed("public key", err)
		}
		if point.IsInfinity() {
			return nil, malformed("public key", errIdentity)
		}
	}
	return key, nil
}

func (k *publicKey) Bytes() []byte {
	v, w := k.v.Bytes(), k.w.Bytes()
	return slices.Concat(v[:], w[:])
}

// pair returns e(a, g2) · e(b, v) · e(c, w). Every check of the suite has this form.
func (k *publicKey) pair(a, b, c bls.G1Affine) bls.GT {
	product, err := bls.Pair([]bls.G1Affine{a, b, c}, []bls.G2Affine{g2, k.v, k.w})
	if err != nil {
		panic(err) // Only lists of unequal length fail.
	}
	return product
}
