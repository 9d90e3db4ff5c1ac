// Package kzg is what the suites bls12381 and succinct share: Shacham-Waters
// tags σ_i = (H_i · g1^f_i(α))^x on BLS12-381, proved with one KZG opening. The
// suites differ in what H_i is, and in how a verifier comes by χ = Π H_i^ν_i.
//
// The arithmetic is not constant-time. docs/proofs.md gives the scheme.
//
// # Shortcuts
//
// None changes a byte of any result, and no result depends on the number of cores.
//
//   - Hashing adds the two mapped points before the isogeny, so it runs once, and a
//     batch shares its inversions. Two square roots for each hash remain, and are
//     most of the cost of verifying. The cofactor is cleared once, after the sum.
//   - The owner knows α, so g1^f_i(α) is one inner product and 32 entries of a fixed
//     table. Sectors go straight into limbs, and the Montgomery factor is corrected
//     once for a chunk. In succinct she knows the logarithms of σ_i and H_i too.
//   - F is summed in 448-bit integers and reduced once.
//   - The tag check of succinct takes Π H_i^(ρ_i·t_i) as M^τ · Π H_i^(ρ_i·i), whose
//     scalars are short. Eight subset sums share one set of buckets.
//   - Multi-exponentiation uses buckets with signed digits, over only as many bits as
//     the weights have.
//   - A check is one multi-pairing of at most three terms, whose scalar
//     multiplications share their doublings.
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
