package kzg

import (
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

// KeySize is the length of an encoded Key.
const KeySize = 2 * G2PointSize

// Key is v = g2^x and w = g2^(xα).
type Key struct {
	v, w    bls.G2Affine
	sectors int
}

// DecodeKey reads v, w and then the suite's own points into more. None may be
// the identity. Only if strict does it check their subgroup, which is dear.
func DecodeKey(encoded []byte, sectors int, strict bool, more ...*bls.G2Affine) (*Key, error) {
	if err := scheme.CheckSectors(sectors, MaxSectors); err != nil {
		return nil, err
	}
	key := &Key{sectors: sectors}
	points := append([]*bls.G2Affine{&key.v, &key.w}, more...)
	if err := scheme.CheckLength("public key", encoded, len(points)*G2PointSize); err != nil {
		return nil, err
	}
	for i, point := range points {
		if err := DecodeUnchecked(point, encoded[i*G2PointSize:][:G2PointSize]); err != nil {
			return nil, Malformed("public key", err)
		}
		if point.IsInfinity() {
			return nil, Malformed("public key", errIdentity)
		}
	}
	if strict && slices.ContainsFunc(points, func(point *bls.G2Affine) bool { return !point.IsInSubGroup() }) {
		return nil, Malformed("public key", ErrNotInSubgroup)
	}
	return key, nil
}

// Bytes encodes v and w.
func (k *Key) Bytes() []byte {
	v, w := k.v.Bytes(), k.w.Bytes()
	return slices.Concat(v[:], w[:])
}

// pair returns e(a, g2) · e(b, v) · e(c, w).
func (k *Key) pair(a, b, c bls.G1Affine) bls.GT {
	return Pair([]bls.G1Affine{a, b, c}, []bls.G2Affine{g2, k.v, k.w})
}

// Pair returns Π e(p[i], q[i]), for two lists of one length.
func Pair(p []bls.G1Affine, q []bls.G2Affine) bls.GT {
	product, err := bls.Pair(p, q)
	if err != nil {
		panic(err) // Only lists of unequal length fail.
	}
	return product
}
