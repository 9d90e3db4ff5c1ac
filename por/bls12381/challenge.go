package bls12381

import (
	"encoding/binary"
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/kzg/curve"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

const (
	challengeSize = kzg.RawPointSize + kzg.ScalarSize
	hashDST       = "CUMULUS-V01-CS01-with-BLS12381G1_XMD:SHA-256_SSWU_RO_"
)

// hashIndices returns H_i for the n indices given, before the cofactor is cleared.
func hashIndices(file por.FileID, n int, index func(k int) uint64) []bls.G1Affine {
	messages := make([][]byte, n)
	for k := range messages {
		messages[k] = binary.BigEndian.AppendUint64(file[:], index(k))
	}
	return curve.Hash(messages, hashDST)
}

func (suite) Challenge(file por.FileID, query por.Query) por.Challenge {
	hashes := make([]bls.G1Affine, len(query.Samples))
	parallel.Batches(len(hashes), kzg.BatchSize, func(from, to int) {
		copy(hashes[from:], hashIndices(file, to-from, func(k int) uint64 { return query.Samples[from+k].Index }))
	})
	chi, z := curve.MultiExp(hashes, kzg.WeightsOf(query)), kzg.Reduce(query.Point[:])
	return slices.Concat(chi.ClearCofactor(&chi).Marshal(), z.Marshal())
}

func decodeChallenge(encoded por.Challenge) (chi bls.G1Affine, z fr.Element, err error) {
	if err := scheme.CheckLength("challenge", encoded, challengeSize); err != nil {
		return chi, z, err
	}
	if err := kzg.DecodeUnchecked(&chi, encoded[:kzg.RawPointSize]); err != nil {
		return chi, z, kzg.Malformed("challenge", err)
	}
	if err := z.SetBytesCanonical(encoded[kzg.RawPointSize:]); err != nil {
		return chi, z, kzg.Malformed("challenge", err)
	}
	return chi, z, nil
}
