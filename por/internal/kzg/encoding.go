package kzg

import (
	"bytes"
	"errors"
	"fmt"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
)

// The lengths of the encodings.
const (
	ScalarSize   = fr.Bytes
	PointSize    = bls.SizeOfG1AffineCompressed
	RawPointSize = bls.SizeOfG1AffineUncompressed
	G2PointSize  = bls.SizeOfG2AffineCompressed
)

// ErrNotInSubgroup is why a point of the curve is refused.
var ErrNotInSubgroup = errors.New("point outside the subgroup")

var (
	errNotOnCurve = errors.New("not the encoding of a point on the curve")
	errIdentity   = errors.New("the identity is not allowed")
)

// Malformed says that a value does not decode, and why.
func Malformed(what string, cause error) error {
	return fmt.Errorf("%w: %s: %w", por.ErrMalformed, what, cause)
}

// DecodeUnchecked reads a *G1Affine or *G2Affine that fills encoded, without
// checking its subgroup. The length selects the compressed or the raw form.
func DecodeUnchecked(point interface{ IsOnCurve() bool }, encoded []byte) error {
	decoder := bls.NewDecoder(bytes.NewReader(encoded), bls.NoSubgroupChecks())
	if decoder.Decode(point) != nil || decoder.BytesRead() != int64(len(encoded)) || !point.IsOnCurve() {
		return errNotOnCurve
	}
	return nil
}

// DecodePoint reads a point of G1, which may be the identity.
func DecodePoint(point *bls.G1Affine, encoded []byte) error {
	if err := DecodeUnchecked(point, encoded); err != nil {
		return err
	}
	if !point.IsInSubGroup() {
		return ErrNotInSubgroup
	}
	return nil
}

// Compress joins the compressed forms of points.
func Compress(points ...*bls.G1Affine) []byte {
	encoded := make([]byte, 0, len(points)*PointSize)
	for _, point := range points {
		one := point.Bytes()
		encoded = append(encoded, one[:]...)
	}
	return encoded
}
