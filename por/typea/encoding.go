package typea

import (
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/typea/internal/curve"
	"github.com/cumulusnet/cumulus/por/typea/internal/fr"
)

var (
	errIdentity      = errors.New("the identity")
	errNotInSubgroup = errors.New("not in the subgroup")
	errNotReduced    = errors.New("not below the group order")
)

func malformed(what string, cause error) error {
	return fmt.Errorf("%w: %s: %w", por.ErrMalformed, what, cause)
}

func appendScalar(encoded []byte, scalar fr.Element) []byte {
	padded := scalar.Bytes()
	return append(encoded, padded[fr.Bytes-scalarSize:]...)
}

// decodeScalar reads the first scalarSize bytes.
func decodeScalar(encoded []byte) (scalar fr.Element, err error) {
	var padded [fr.Bytes]byte
	copy(padded[fr.Bytes-scalarSize:], encoded)
	if scalar.SetBytesCanonical(padded[:]) != nil {
		return scalar, errNotReduced
	}
	return scalar, nil
}

// pointDecoder reads one point of a key, or a tag.
type pointDecoder func(encoded []byte) (curve.Point, error)

// loadPoint accepts any point of the curve but the identity.
func loadPoint(encoded []byte) (curve.Point, error) {
	point, err := curve.Decode(encoded)
	if err == nil && point.IsIdentity() {
		err = errIdentity
	}
	return point, err
}

// parsePoint accepts only points of order r.
func parsePoint(encoded []byte) (curve.Point, error) {
	point, err := loadPoint(encoded)
	if err == nil && !point.InSubgroup() {
		err = errNotInSubgroup
	}
	return point, err
}

func decodeTag(chunk por.Chunk, decode pointDecoder) (curve.Point, error) {
	tag, err := decode(chunk.Tag)
	if err != nil {
		return tag, malformed(fmt.Sprintf("tag of chunk %d", chunk.Index), err)
	}
	return tag, nil
}
