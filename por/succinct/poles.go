package succinct

import (
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

const (
	poleLabel = "cumulus/v1/succinct/pole"
	zetaLabel = "cumulus/v1/succinct/zeta"
)

// firstPole returns τ, which is below 2^252. Chunk i has the pole t_i = τ + i.
func firstPole(file por.FileID) fr.Element {
	tau := scheme.Expand(poleLabel, file[:], kzg.ScalarSize)
	tau[0] &= 0x0f
	return kzg.Reduce(tau)
}

// offPoles hashes a transcript into [2^253, 2^254): above every pole of every
// file, and below the group order.
func offPoles(transcript []byte) fr.Element {
	zeta := scheme.Expand(zetaLabel, transcript, kzg.ScalarSize)
	zeta[0] = zeta[0]&0x1f | 0x20
	return kzg.Reduce(zeta)
}

// inverseDistances returns 1/(point − t_i) for the n indices given, with one inversion.
func inverseDistances(point fr.Element, file por.FileID, n int, index func(k int) uint64) []fr.Element {
	tau := firstPole(file)
	point.Sub(&point, &tau)
	distances := make([]fr.Element, n)
	for k := range distances {
		distances[k].SetUint64(index(k)).Sub(&point, &distances[k])
	}
	return fr.BatchInvert(distances)
}

// fractions returns ν_i/(ζ − t_i) for each sample.
func fractions(zeta fr.Element, file por.FileID, samples []por.Sample) fr.Vector {
	terms := inverseDistances(zeta, file, len(samples), func(k int) uint64 { return samples[k].Index })
	for k, sample := range samples {
		weight := kzg.FromLimbs(sample.Coefficient)
		terms[k].Mul(&terms[k], &weight)
	}
	return terms
}
