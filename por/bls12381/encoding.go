package bls12381

import (
	"bytes"
	"errors"
	"fmt"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
)

const (
	scalarSize   = fr.Bytes
	pointSize    = bls.SizeOfG1AffineCompressed
	rawPointSize = bls.SizeOfG1AffineUncompressed
	g2PointSize  = bls.SizeOfG2AffineCompressed
)

var (
	errNotOnCurve    = errors.New("not the encoding of a point on the curve")
	errNotInSubgroup = errors.New("point outside the subgroup")
	errIdentity      = errors.New("the identity is not allowed")
)

func malformed(what string, cause error) error {
	return fmt.Errorf("%w: %s: %w", por.ErrMalformed, what, cause)
}

// decodeUnchecked reads a *G1Affine or *G2Affine that fills encoded, without
// checking its subgroup. The length selects the compressed or the raw form.
func decodeUnchecked(point interface{ IsOnCurve() bool }, encoded []byte) error {
	decoder := bls.NewDecoder(bytes.NewReader(encoded), bls.NoSubgroupChecks())
	if decoder.Decode(point) != nil || decoder.BytesRead() != int64(len(encoded)) || !point.IsOnCurve() {
		return errNotOnCurve
	}
	return nil
}

// decodePoint reads a point of G1, which may be the identity.
func decodePoint(point *bls.G1Affine, encoded []byte) error {
	if err := decodeUnchecked(point, encoded); err != nil {
		return err
	}
	if !point.IsInSubGroup() {
		return errNotInSubgroup
	}
	return nil
}
