package bls12381

import (
	"encoding/binary"

	"github.com/consensys/gnark-crypto/ecc"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
)

const hashDST = "CUMULUS-V01-CS01-with-BLS12381G1_XMD:SHA-256_SSWU_RO_"

var _, _, g1, g2 = bls.Generators()

func hashIndex(file por.FileID, index uint64) bls.G1Affine {
	point, err := bls.HashToG1(binary.BigEndian.AppendUint64(file[:], index), []byte(hashDST))
	if err != nil {
		panic(err) // Only an overlong DST fails.
	}
	return point
}

func multiExp(points []bls.G1Affine, scalars []fr.Element) bls.G1Affine {
	var sum bls.G1Affine
	if len(points) == 0 {
		return sum
	}
	if _, err := sum.MultiExp(points, scalars, ecc.MultiExpConfig{}); err != nil {
		panic(err) // Only unequal lengths fail.
	}
	return sum
}
