package bls12381

import (
	"crypto/rand"
	"encoding/binary"
	"math/big"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381/internal/curve"
)

// reduce reads a big-endian integer of any length, modulo the group order.
func reduce(integer []byte) fr.Element { return *new(fr.Element).SetBytes(integer) }

func toBig(scalar *fr.Element) *big.Int { return scalar.BigInt(new(big.Int)) }

func scalarOf(weight por.Coefficient) curve.Scalar {
	return curve.Scalar{weight[0], weight[1], weight[2]}
}

func weightsOf(query por.Query) []curve.Scalar {
	weights := make([]curve.Scalar, len(query.Samples))
	for i, sample := range query.Samples {
		weights[i] = scalarOf(sample.Coefficient)
	}
	return weights
}

// randomWeight is uniform below 2^128.
func randomWeight() por.Coefficient {
	var random [16]byte
	rand.Read(random[:])
	return por.Coefficient{binary.LittleEndian.Uint64(random[:]), binary.LittleEndian.Uint64(random[8:])}
}

func randomScalar() fr.Element {
	var random [64]byte
	rand.Read(random[:])
	return reduce(random[:])
}
