// Package bls12381 is the default proof suite: Shacham-Waters tags on the
// BLS12-381 curve, with one KZG opening in place of the vector of sector sums,
// so that a proof has 128 or 160 bytes whatever the size of the file.
//
// The arithmetic is not constant-time. docs/proofs.md gives the scheme and
// every encoding.
package bls12381

import (
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/cumulusnet/cumulus/por"
)

const (
	suiteName = "bls12-381"
	// sectorSize is the most whole bytes that are always below the group order.
	sectorSize = 31
	maxSectors = 4096

	plainProofSize   = 2*pointSize + scalarSize
	privateProofSize = scalarSize + plainProofSize
	publicKeySize    = 2 * g2PointSize

	// batchSize is how many points share one field inversion and one task.
	batchSize = 64
)

var _, _, g1, g2 = bls.Generators()

// Suite returns the suite named "bls12-381".
func Suite() por.Suite { return suite{} }

type suite struct{}

func (suite) Name() string                   { return suiteName }
func (suite) SectorSize() int                { return sectorSize }
func (suite) MaxSectors() int                { return maxSectors }
func (suite) TagSize() int                   { return pointSize }
func (suite) PublicKeySize(int) int          { return publicKeySize }
func (suite) ProvingKeySize(sectors int) int { return sectors * rawPointSize }

func (suite) ProofSize(mode por.Mode, _ int) int {
	if mode == por.Private {
		return privateProofSize
	}
	return plainProofSize
}
