package layout

import (
	"crypto/cipher"
	"fmt"
	"sync"

	"github.com/klauspost/reedsolomon"

	"github.com/cumulusnet/cumulus/por"
)

// MaxLinearChunks is the most chunks of a Linear file. Its server knows the
// stripes, and in a larger file could ruin one with too few chunks for an audit to notice.
const MaxLinearChunks = 4096

// Linear is the geometry and keys of an upload in layout 2, of which any range
// can be read alone. A chunk's index is its slot, and slot x belongs to stripe
// x mod Stripes. It is safe for concurrent use.
type Linear struct {
	Geometry
	ID por.FileID
	// Key returns what tags the chunks. Reading does not need it, so it is derived on first use.
	Key func() (por.SecretKey, error)

	aead cipher.AEAD
}

// PlanLinear is Plan for layout 2.
func PlanLinear(suite por.Suite, size int64) (Geometry, error) {
	g, err := Plan(suite, size)
	if err == nil && g.Chunks() > MaxLinearChunks {
		err = fmt.Errorf("%d bytes make %d chunks, and layout 2 allows %d", size, g.Chunks(), MaxLinearChunks)
	}
	return g, err
}

// Linear derives the keys of an upload in layout 2.
func (s Secret) Linear(id por.FileID, suite por.Suite, size int64) (*Linear, error) {
	g, err := PlanLinear(suite, size)
	if err != nil {
		return nil, err
	}
	return &Linear{
		Geometry: g, ID: id, aead: s.aead(id, chunkLabel),
		Key: sync.OnceValues(func() (por.SecretKey, error) { return suite.DeriveKey(s.derive(id, proofLabel), g.Sectors) }),
	}, nil
}

// Span returns the chunks, from from up to to, that hold a range of the file.
func (l *Linear) Span(offset, length int64) (from, to uint64) {
	payload := int64(l.Payload)
	return uint64(offset / payload), uint64(ceilDiv(offset+length, payload))
}

// Open decrypts a chunk in place and returns its payload, or false if it is not
// authentic. Data of any length and content is safe.
func (l *Linear) Open(chunk por.Chunk) ([]byte, bool) {
	if len(chunk.Data) != l.ChunkSize {
		return nil, false
	}
	plain, err := l.aead.Open(chunk.Data[:0], chunkNonce(chunk.Index), chunk.Data, nil)
	if err != nil {
		return nil, false
	}
	return plain[:l.Payload], true
}

// Extract copies what a chunk's payload holds of the range at offset into p, which is that range.
func (l *Linear) Extract(p []byte, offset int64, index uint64, payload []byte) {
	if start := l.offset(index) - offset; start >= 0 {
		copy(p[start:], payload)
	} else {
		copy(p, payload[-start:])
	}
}

// Recover rebuilds the lost data chunks of the stripe that a chunk belongs to,
// and returns their payloads by index. fetch returns a stored chunk, in memory
// that it does not use again, or nil if it is lost.
func (l *Linear) Recover(index uint64, fetch func(index uint64) ([]byte, error)) (map[uint64][]byte, error) {
	slots := l.members(index % l.Stripes)
	data := len(slots) - StripeParity
	shards, recovered, lost := make([][]byte, len(slots)), map[uint64][]byte{}, 0
	for i := 0; i-lost < data; i++ {
		chunk, err := fetch(slots[i])
		if err != nil {
			return nil, err
		}
		var intact bool
		if shards[i], intact = l.Open(por.Chunk{Index: slots[i], Data: chunk}); intact {
			continue
		}
		if lost++; lost > StripeParity {
			return nil, fmt.Errorf("%w: a stripe lost more than %d chunks", ErrBeyondRepair, StripeParity)
		}
		if i < data {
			recovered[slots[i]] = nil
		}
	}
	code, err := linearCode(data)
	if err == nil {
		err = code.ReconstructData(shards)
	}
	if err != nil {
		return nil, fmt.Errorf("rebuild from parity: %w", err)
	}
	for slot := range recovered {
		recovered[slot] = shards[slot/l.Stripes]
	}
	return recovered, nil
}

// members lists the slots of a stripe: its data, then its parity.
func (l *Linear) members(stripe uint64) []uint64 {
	slots := make([]uint64, 0, StripeData+StripeParity)
	for slot := stripe; slot < l.Chunks(); slot += l.Stripes {
		slots = append(slots, slot)
	}
	return slots
}

func linearCode(data int) (reedsolomon.Encoder, error) {
	return reedsolomon.New(data, StripeParity, reedsolomon.WithLeopardGF(true), reedsolomon.WithInversionCache(false))
}
