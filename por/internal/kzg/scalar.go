package kzg

import (
	"crypto/rand"
	"encoding/binary"
	"math/big"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg/curve"
)

// Reduce reads a big-endian integer of any length, modulo the group order.
func Reduce(integer []byte) fr.Element { return *new(fr.Element).SetBytes(integer) }

// ToBig returns a scalar as an integer.
func ToBig(scalar *fr.Element) *big.Int { return scalar.BigInt(new(big.Int)) }

func scalarOf(weight por.Coefficient) curve.Scalar {
	return curve.Scalar{weight[0], weight[1], weight[2]}
}

// WeightsOf lists the weights ν of a query.
func WeightsOf(query por.Query) []curve.Scalar {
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
	return Reduce(random[:])
}

// FromLimbs returns a weight as a scalar.
func FromLimbs(weight por.Coefficient) fr.Element {
	scalar := fr.Element{weight[0], weight[1], weight[2]}
	return *scalar.Mul(&scalar, &radix)
}

// Integers returns scalars in the form that curve.MultiExp takes.
func Integers(scalars fr.Vector) []curve.Scalar {
	integers := make([]curve.Scalar, len(scalars))
	for i := range scalars {
		integers[i] = scalars[i].Bits()
	}
	return integers
}
