package succinct

import (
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
	headerSize = fileSize + kzg.ScalarSize + 8
	sampleSize = 8 + 8*len(por.Coefficient{})
)

// Challenge has no short form here, for χ comes with the proof: it spells out
// the file id, z, the number of samples, and each index and weight.
func (suite) Challenge(file por.FileID, query por.Query) por.Challenge {
	z, order := kzg.Reduce(query.Point[:]), binary.BigEndian
	encoded := make([]byte, 0, headerSize+len(query.Samples)*sampleSize)
	encoded = append(append(encoded, file[:]...), z.Marshal()...)
	encoded = order.AppendUint64(encoded, uint64(len(query.Samples)))
	for _, sample := range query.Samples {
		encoded = order.AppendUint64(encoded, sample.Index)
		for _, limb := range slices.Backward(sample.Coefficient[:]) {
			encoded = order.AppendUint64(encoded, limb)
		}
	}
	return encoded
}

// challenge is a decoded por.Challenge.
type challenge struct {
	file    por.FileID
	z       fr.Element
	samples []por.Sample
}

func decodeChallenge(encoded por.Challenge) (*challenge, error) {
	if len(encoded) < headerSize {
		return nil, scheme.CheckLength("challenge", encoded, headerSize)
	}
	order, body := binary.BigEndian, encoded[headerSize:]
	count := order.Uint64(encoded[headerSize-8:])
	if len(body)%sampleSize != 0 || uint64(len(body)/sampleSize) != count {
		return nil, fmt.Errorf("%w: challenge has %d bytes for %d samples", por.ErrMalformed, len(body), count)
	}
	c := &challenge{file: por.FileID(encoded), samples: make([]por.Sample, 0, count)}
	if err := c.z.SetBytesCanonical(encoded[fileSize:][:kzg.ScalarSize]); err != nil {
		return nil, kzg.Malformed("challenge", err)
	}
	for sample := range slices.Chunk(body, sampleSize) {
		weight := por.Coefficient{order.Uint64(sample[24:]), order.Uint64(sample[16:]), order.Uint64(sample[8:])}
		c.samples = append(c.samples, por.Sample{Index: order.Uint64(sample), Coefficient: weight})
	}
	return c, nil
}
