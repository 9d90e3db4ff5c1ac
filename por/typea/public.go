package typea

import (
	"fmt"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
	"github.com/cumulusnet/cumulus/por/typea/internal/curve"
)

// publicKey is g, v = g^x, and u_j for each sector j. Any points of order r
// make a key under which right tags give valid proofs, so no relation between
// them needs a check.
type publicKey struct {
	g, v curve.Point
	u    []curve.Point
}

// newPublicKey takes the points in the order of their encoding.
func newPublicKey(points []curve.Point) *publicKey {
	return &publicKey{g: points[0], v: points[1], u: points[2:]}
}

func (suite) ParsePublicKey(encoded []byte, sectors int) (por.PublicKey, error) {
	return decodePublicKey(encoded, sectors, parsePoint)
}

func (suite) LoadPublicKey(encoded []byte, sectors int) (por.PublicKey, error) {
	return decodePublicKey(encoded, sectors, loadPoint)
}

func decodePublicKey(encoded []byte, sectors int, decode pointDecoder) (por.PublicKey, error) {
	if err := scheme.CheckSectors(sectors, maxSectors); err != nil {
		return nil, err
	}
	if err := scheme.CheckLength("public key", encoded, suite{}.PublicKeySize(sectors)); err != nil {
		return nil, err
	}
	points := make([]curve.Point, 2+sectors)
	err := parallel.Try(len(points), batchSize, func(from, to int) (err error) {
		for i := from; i < to; i++ {
			if points[i], err = decode(encoded[i*curve.PointSize:][:curve.PointSize]); err != nil {
				return malformed(fmt.Sprintf("public key point %d", i), err)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return newPublicKey(points), nil
}

func (k *publicKey) Bytes() []byte {
	encoded := make([]byte, 0, suite{}.PublicKeySize(len(k.u)))
	encoded = append(append(encoded, k.g.Bytes()...), k.v.Bytes()...)
	for _, u := range k.u {
		encoded = append(encoded, u.Bytes()...)
	}
	return encoded
}

func (k *publicKey) ParseProver(provingKey []byte) (por.Prover, error) {
	if err := scheme.CheckLength("proving key", provingKey, 0); err != nil {
		return nil, err
	}
	return prover{k}, nil
}

func (k *publicKey) LoadProver(provingKey []byte) (por.Prover, error) {
	return k.ParseProver(provingKey)
}
