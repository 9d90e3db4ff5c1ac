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

// inverseDistances returns 1/(point − t_i) for each chunk of one file, with one inversion.
func inverseDistances(point fr.Element, file por.FileID, chunks []por.Chunk) []fr.Element {
	tau := firstPole(file)
	point.Sub(&point, &tau)
	distances := make([]fr.Element, len(chunks))
	for k, chunk := range chunks {
		distances[k].SetUint64(chunk.Index).Sub(&point, &distances[k])
	}
	return fr.BatchInvert(distances)
}

// fractions returns ν_i/(ζ − t_i) for the samples of all parts in a row, with one inversion.
func fractions(zeta fr.Element, parts []por.Part) fr.Vector {
	count := countSamples(parts)
	distances, weights := make(fr.Vector, 0, count), make(fr.Vector, 0, count)
	for _, part := range parts {
		fromFirst := firstPole(part.File)
		fromFirst.Sub(&zeta, &fromFirst)
		for _, sample := range part.Samples {
			distance := fr.NewElement(sample.Index)
			distances = append(distances, *distance.Sub(&fromFirst, &distance))
			weights = append(weights, kzg.FromLimbs(sample.Coefficient))
		}
	}
	terms := fr.BatchInvert(distances)
	for k := range terms {
		terms[k].Mul(&terms[k], &weights[k])
	}
	return terms
}

func countSamples(parts []por.Part) (count int) {
	for _, part := range parts {
		count += len(part.Samples)
	}
	return count
}
