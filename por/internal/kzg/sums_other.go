//go:build !amd64 || purego

package kzg

import "github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

func evaluate(data []byte, powers fr.Vector) fr.Element { return evaluateVectors(data, powers) }

func multiplyAdd(sums []wide, data []byte, w0, w1 uint64) { multiplyAddGeneric(sums, data, w0, w1) }
