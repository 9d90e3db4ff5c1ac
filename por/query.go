package por

import (
	"cmp"
	"crypto/sha3"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

const (
	samplesLabel = "cumulus/v1/query/samples"
	pointLabel   = "cumulus/v1/query/point"
)

// Seed is the public randomness of one round.
type Seed [32]byte

// Coefficient is an integer in 64-bit limbs, least significant first. One drawn
// from a seed is non-zero and below 2^128, so that a sum over a period's rounds
// stays non-zero and below the group order of every suite.
type Coefficient [3]uint64

// Sample is a chunk index and its weight ν.
type Sample struct {
	Index       uint64
	Coefficient Coefficient
}

// Query asks for a weighted sum of chunks.
type Query struct {
	// Samples have distinct indices, in ascending order.
	Samples []Sample
	// Point is z, as a big-endian integer that a suite reduces by its group order.
	Point [64]byte
}

// DeriveQuery expands a round's seed into min(samples, chunks) samples and a point.
func DeriveQuery(seed Seed, chunks uint64, samples uint32) Query {
	return DeriveAggregate([]Seed{seed}, chunks, samples, 0)
}

// DeriveAggregate returns the query of a period's last round from the seeds of
// all its rounds, of which there must be at least one: the last round's own
// query, plus the first pairs drawn in each earlier round. The earlier rounds
// share carry pairs equally, rounded down. Weights of equal indices add up.
func DeriveAggregate(seeds []Seed, chunks uint64, samples, carry uint32) Query {
	last, earlier := seeds[len(seeds)-1], seeds[:len(seeds)-1]
	drawn := draw(last, chunks, uint64(samples))
	for _, seed := range earlier {
		drawn = append(drawn, draw(seed, chunks, carriedPerRound(uint64(len(seeds)), samples, carry))...)
	}
	query := Query{Samples: merge(drawn)}
	expand(pointLabel, last).fill(query.Point[:])
	return query
}

// AggregateSize is the most samples that DeriveAggregate returns for a period
// of the given number of rounds.
func AggregateSize(rounds uint32, chunks uint64, samples, carry uint32) uint64 {
	size := uint64(samples)
	if rounds > 1 {
		size += uint64(rounds-1) * carriedPerRound(uint64(rounds), samples, carry)
	}
	return min(size, chunks)
}

func carriedPerRound(rounds uint64, samples, carry uint32) uint64 {
	return min(uint64(samples), uint64(carry)/(rounds-1))
}

// draw returns the first count pairs of a seed, by a Fisher-Yates shuffle that
// stores only the positions it has moved. A shorter draw is a prefix of a longer.
func draw(seed Seed, chunks, count uint64) []Sample {
	drawn := make([]Sample, min(count, chunks))
	moved := make(map[uint64]uint64, len(drawn))
	at := func(position uint64) uint64 {
		if index, ok := moved[position]; ok {
			return index
		}
		return position
	}
	random := expand(samplesLabel, seed)
	for k := range uint64(len(drawn)) {
		pick := k + random.below(chunks-k)
		drawn[k] = Sample{Index: at(pick), Coefficient: random.coefficient()}
		moved[pick] = at(k)
	}
	return drawn
}

// merge sorts samples by index and adds the weights of equal indices, in place.
func merge(samples []Sample) []Sample {
	slices.SortFunc(samples, func(a, b Sample) int { return cmp.Compare(a.Index, b.Index) })
	merged := samples[:0]
	for _, sample := range samples {
		if len(merged) == 0 || merged[len(merged)-1].Index != sample.Index {
			merged = append(merged, sample)
			continue
		}
		sum := &merged[len(merged)-1].Coefficient
		var carry uint64
		for limb := range sum {
			sum[limb], carry = bits.Add64(sum[limb], sample.Coefficient[limb], carry)
		}
	}
	return merged
}

// stream is the output of SHAKE256(label ‖ 0x00 ‖ seed).
type stream struct{ shake *sha3.SHAKE }

func expand(label string, seed Seed) stream {
	shake := sha3.NewSHAKE256()
	_, _ = shake.Write(slices.Concat([]byte(label), []byte{0}, seed[:])) // SHAKE never fails.
	return stream{shake}
}

func (s stream) fill(out []byte) {
	_, _ = s.shake.Read(out) // SHAKE never fails.
}

func (s stream) uint64() uint64 {
	var word [8]byte
	s.fill(word[:])
	return binary.BigEndian.Uint64(word[:])
}

// below is uniform in [0, n): it skips the words that would favor low values.
func (s stream) below(n uint64) uint64 {
	limit := math.MaxUint64 - math.MaxUint64%n
	for {
		if word := s.uint64(); word < limit {
			return word % n
		}
	}
}

// coefficient is uniform in [1, 2^128), read as 16 big-endian bytes.
func (s stream) coefficient() Coefficient {
	for {
		high, low := s.uint64(), s.uint64()
		if high|low != 0 {
			return Coefficient{low, high}
		}
	}
}
