package succinct

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

const (
	fileSize   = len(por.FileID{})
	countSize  = 8
	sampleSize = 8 + 8*len(por.Coefficient{})
	// headerSize is what a single file's challenge has before its samples.
	headerSize = fileSize + kzg.ScalarSize + countSize
	// setHeaderSize is what a set's challenge has before its parts.
	setHeaderSize = setPrefixSize + kzg.ScalarSize + countSize
	setPrefixSize = fileSize + kzg.ScalarSize
	// partHeaderSize is what each part has before its samples.
	partHeaderSize = fileSize + countSize
)

// setPrefix starts a set's challenge. A single file's challenge has its file id
// and z in these bytes, and no z is this large. So no challenge is of both
// kinds, and ζ, which hashes the challenge, keeps their proofs apart.
var setPrefix = bytes.Repeat([]byte{0xff}, setPrefixSize)

// Challenge has no short form here, for χ comes with the proof: it spells out
// the file id, z, the number of samples, and each index and weight.
func (suite) Challenge(file por.FileID, query por.Query) por.Challenge {
	z := kzg.Reduce(query.Point[:])
	encoded := make([]byte, 0, headerSize+len(query.Samples)*sampleSize)
	return appendSamples(append(append(encoded, file[:]...), z.Marshal()...), query.Samples)
}

// SetChallenge returns the challenge for a query over a set, which
// PublicKey.Verify takes in place of a single file's. It spells out each sample
// with the id of its file. A proof of a set never passes for a single file, nor
// the other way round, even if the set has one member.
func SetChallenge(query por.SetQuery) por.Challenge {
	z := kzg.Reduce(query.Point[:])
	encoded := make([]byte, 0, setHeaderSize+len(query.Parts)*partHeaderSize+countSamples(query.Parts)*sampleSize)
	encoded = append(append(encoded, setPrefix...), z.Marshal()...)
	encoded = binary.BigEndian.AppendUint64(encoded, uint64(len(query.Parts)))
	for _, part := range query.Parts {
		encoded = appendSamples(append(encoded, part.File[:]...), part.Samples)
	}
	return encoded
}

// appendSamples writes the number of samples, and each index and weight.
func appendSamples(encoded []byte, samples []por.Sample) []byte {
	order := binary.BigEndian
	encoded = order.AppendUint64(encoded, uint64(len(samples)))
	for _, sample := range samples {
		encoded = order.AppendUint64(encoded, sample.Index)
		for _, limb := range slices.Backward(sample.Coefficient[:]) {
			encoded = order.AppendUint64(encoded, limb)
		}
	}
	return encoded
}

// challenge is a decoded por.Challenge. That of a single file has one part.
type challenge struct {
	z     fr.Element
	parts []por.Part
}

func decodeChallenge(encoded por.Challenge) (*challenge, error) {
	if len(encoded) < headerSize {
		return nil, scheme.CheckLength("challenge", encoded, headerSize)
	}
	r := challengeReader{rest: encoded, samples: make([]por.Sample, 0, len(encoded)/sampleSize)}
	var c challenge
	var z []byte
	if bytes.HasPrefix(encoded, setPrefix) {
		r.take(setPrefixSize)
		z = r.take(kzg.ScalarSize)
		c.parts = make([]por.Part, r.count(partHeaderSize))
		for n := range c.parts {
			c.parts[n] = r.part(por.FileID(r.take(fileSize)))
		}
	} else {
		file := por.FileID(r.take(fileSize))
		z = r.take(kzg.ScalarSize)
		c.parts = []por.Part{r.part(file)}
	}
	if r.short || len(r.rest) > 0 {
		return nil, fmt.Errorf("%w: the counts in a challenge do not add up to its %d bytes", por.ErrMalformed, len(encoded))
	}
	if err := c.z.SetBytesCanonical(z); err != nil {
		return nil, kzg.Malformed("challenge", err)
	}
	return &c, nil
}

// challengeReader reads the fields of a challenge in turn. Past the end it
// returns zeros, and notes that the challenge was short.
type challengeReader struct {
	rest  []byte
	short bool
	// samples backs the samples of all parts.
	samples []por.Sample
}

func (r *challengeReader) take(size int) []byte {
	if len(r.rest) < size {
		r.short = true
		return make([]byte, size)
	}
	field := r.rest[:size]
	r.rest = r.rest[size:]
	return field
}

// count reads the length of a list whose items have at least itemSize bytes.
func (r *challengeReader) count(itemSize int) uint64 {
	count := binary.BigEndian.Uint64(r.take(countSize))
	if count > uint64(len(r.rest)/itemSize) {
		r.short = true
		return 0
	}
	return count
}

func (r *challengeReader) part(file por.FileID) por.Part {
	order, first := binary.BigEndian, len(r.samples)
	for range r.count(sampleSize) {
		sample := r.take(sampleSize)
		weight := por.Coefficient{order.Uint64(sample[24:]), order.Uint64(sample[16:]), order.Uint64(sample[8:])}
		r.samples = append(r.samples, por.Sample{Index: order.Uint64(sample), Coefficient: weight})
	}
	return por.Part{File: file, Samples: r.samples[first:]}
}
