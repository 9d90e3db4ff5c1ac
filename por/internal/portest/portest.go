// Package portest is the conformance suite of every por.Suite: what honest
// parties rely on, and the attacks that must fail.
package portest

import (
	"math/big"
	"testing"

	"github.com/cumulusnet/cumulus/por"
)

// Subject is a suite, with what an attacker would know of its algebra. A proof
// must be laid out as the public points, γ (if private), then points with σ
// first, then the sector sums. Scalars are big-endian.
type Subject struct {
	Suite por.Suite
	// Order is the order of the group.
	Order *big.Int
	// ProofPointSize is the length of a point in a proof. AddTorsion and Multiply
	// take such a point or a tag, change its σ, and return the same form.
	ProofPointSize int
	// PublicPoints is how many points of a proof depend on no data, and have no mask.
	PublicPoints int
	// LittleEndian gives the byte order of a sector.
	LittleEndian bool
	// Folded says that a proof holds the one sum F(z), not a sum for each sector.
	Folded bool
	// AddTorsion adds a point of small order to an encoded point. The result is
	// on the curve and outside the subgroup.
	AddTorsion func(tb testing.TB, point []byte) []byte
	// Multiply returns an encoded point times k.
	Multiply func(tb testing.TB, point []byte, k *big.Int) []byte
}

// Run runs the whole suite, in parallel subtests.
func Run(t *testing.T, subject Subject) {
	t.Helper()
	for name, test := range map[string]func(*testing.T, Subject){
		"honest proofs verify":           honestProofsVerify,
		"extreme data verifies":          extremeDataVerifies,
		"aggregates verify":              aggregatesVerify,
		"keys follow from the secret":    keysFollowFromSecret,
		"results ignore batches":         resultsIgnoreBatches,
		"concurrent use":                 concurrentUse,
		"changed chunk fails":            changedChunkFails,
		"changed proof fails":            changedProofFails,
		"changed round fails":            changedRoundFails,
		"strict public keys":             strictPublicKeys,
		"strict proofs":                  strictProofs,
		"wrong sizes are refused":        wrongSizesAreRefused,
		"proving needs each sample once": provingNeedsEachSampleOnce,
		"long uploads are checked":       longUploadsAreChecked,
		"planted tag is caught":          plantedTagIsCaught,
		"cancelling faults are caught":   cancellingFaultsAreCaught,
		"tag outside the subgroup":       tagOutsideSubgroup,
		"bad proving key is refused":     badProvingKeyIsRefused,
		"tags alone do not pass":         tagsAloneDoNotPass,
		"two files do not mix":           twoFilesDoNotMix,
		"private proofs share nothing":   privateProofsShareNothing,
		"recovering chunks":              recoveringChunks,
		"confirming a guess":             confirmingAGuess,
		"masking only once":              maskingOnlyOnce,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, subject)
		})
	}
}

var modes = []por.Mode{por.Plain, por.Private}

// elements is a proof cut at the borders of its elements.
type elements struct {
	gamma                []byte
	public, points, sums [][]byte
}

func (s Subject) scalarSize() int { return (s.Order.BitLen() + 7) / 8 }

func (s Subject) encode(scalar *big.Int) []byte {
	return new(big.Int).Mod(scalar, s.Order).FillBytes(make([]byte, s.scalarSize()))
}

// split returns slices of proof, so that writing to them edits the proof.
func (s Subject) split(mode por.Mode, sectors int, proof []byte) elements {
	take := func(size int) []byte {
		element := proof[:size]
		proof = proof[size:]
		return element
	}
	var parts elements
	for range s.PublicPoints {
		parts.public = append(parts.public, take(s.ProofPointSize))
	}
	if mode == por.Private {
		parts.gamma = take(s.scalarSize())
	}
	sums := sectors
	if s.Folded {
		sums = 1
	}
	for len(proof) > sums*s.scalarSize() {
		parts.points = append(parts.points, take(s.ProofPointSize))
	}
	for range sums {
		parts.sums = append(parts.sums, take(s.scalarSize()))
	}
	return parts
}
