// Package kzg is what the suites bls12381 and succinct share: Shacham-Waters
// tags σ_i = (H_i · g1^f_i(α))^x on BLS12-381, proved with one KZG opening. The
// suites differ in what H_i is, and in how a verifier comes by χ = Π H_i^ν_i.
//
// The arithmetic is not constant-time. docs/proofs.md gives the scheme.
package kzg

import (
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/cumulusnet/cumulus/por"
)

const (
	// SectorSize is the most whole bytes that are always below the group order.
	SectorSize = 31
	// MaxSectors is the most sectors in a chunk.
	MaxSectors = 4096
	// BatchSize is how many points share one field inversion and one task.
	BatchSize = 64

	openingSize = 2*PointSize + ScalarSize
)

var _, _, g1, g2 = bls.Generators()

// Sizes has the methods of por.Suite that are the same in both suites.
type Sizes struct{}

// SectorSize implements por.Suite.
func (Sizes) SectorSize() int { return SectorSize }

// MaxSectors implements por.Suite.
func (Sizes) MaxSectors() int { return MaxSectors }

// ProvingKeySize implements por.Suite.
func (Sizes) ProvingKeySize(sectors int) int { return sectors * RawPointSize }

// ProofSize is the length of an encoded Proof.
func ProofSize(mode por.Mode) int {
	if mode == por.Private {
		return ScalarSize + openingSize
	}
	return openingSize
}
