// Package layout turns a file into the chunks that a server stores, and back:
// erasure code, encryption, secret order and manifest. docs/file-layout.md
// specifies the format.
//
// Both directions pass over every chunk in stored order, whatever the file
// holds and whichever chunks are damaged, so that the server cannot learn which
// chunks share a stripe.
package layout

import (
	"fmt"

	"github.com/cumulusnet/cumulus/por"
)

const (
	// StripeData is the most data chunks in a stripe.
	StripeData = 192
	// StripeParity is the number of parity chunks in every stripe, and so the
	// number of chunks that a stripe may lose.
	StripeParity = 48
	// MaxSize is the largest file, 16 TiB.
	MaxSize = 1 << 44

	// sealSize is the length of an AES-GCM authenticator.
	sealSize = 16
	// shardAlign is the multiple of bytes that the Leopard code works on.
	shardAlign = 64
	// minPayload keeps a tiny file from being cut into more chunks, each of
	// which costs gas to verify, than its size is worth.
	minPayload = 256
)

// Geometry is how a file of a given size is cut up. Its chunks are numbered in
// two ways: by slot, which is the data chunks in file order followed by the
// parity of each stripe in turn, and by index, which is the stored order.
type Geometry struct {
	// Size is the length of the file.
	Size int64
	// Sectors is the number of sectors in a chunk.
	Sectors int
	// ChunkSize and TagSize are the lengths of a stored chunk and of its tag.
	ChunkSize, TagSize int
	// Payload is the number of file or parity bytes in a chunk.
	Payload int
	// DataChunks is the number of chunks that hold the file, at least 1.
	DataChunks uint64
	// Stripes is the number of stripes, which share the data chunks evenly.
	Stripes uint64
}

// Plan chooses the smallest chunks that fit the file in one stripe, or else the
// suite's largest.
func Plan(suite por.Suite, size int64) (Geometry, error) {
	if size < 0 || size > MaxSize {
		return Geometry{}, fmt.Errorf("a file of %d bytes is outside the limit of 16 TiB", size)
	}
	wanted := ceilDiv(max(ceilDiv(size, StripeData), minPayload), shardAlign) * shardAlign
	sectors := min(ceilDiv(wanted+sealSize, int64(suite.SectorSize())), int64(suite.MaxSectors()))

	g := Geometry{Sectors: int(sectors), TagSize: suite.TagSize()}
	g.ChunkSize = g.Sectors * suite.SectorSize()
	g.Payload = (g.ChunkSize - sealSize) / shardAlign * shardAlign
	return g.resized(size), nil
}

// resized is the geometry of a file of another size, in chunks of the same size.
func (g Geometry) resized(size int64) Geometry {
	g.Size, g.DataChunks = size, uint64(max(ceilDiv(size, int64(g.Payload)), 1))
	g.Stripes = ceilDiv(g.DataChunks, StripeData)
	return g
}

// Chunks is the number of stored chunks.
func (g Geometry) Chunks() uint64 { return g.DataChunks + g.Stripes*StripeParity }

// StoredSize is the number of bytes that the server keeps, tags included.
func (g Geometry) StoredSize() int64 { return g.StoredBytes(g.Chunks()) }

// StoredBytes is the size of some of the stored chunks, tags included.
func (g Geometry) StoredBytes(chunks uint64) int64 {
	return int64(chunks) * int64(g.ChunkSize+g.TagSize)
}

// fileBytes is how much of a data slot's payload is file; zeros fill the rest.
func (g Geometry) fileBytes(slot uint64) int {
	return int(min(int64(g.Payload), g.Size-g.offset(slot)))
}

// offset is where a slot's payload starts when all are laid end to end.
func (g Geometry) offset(slot uint64) int64 { return int64(slot) * int64(g.Payload) }

// stripe is one code word: some consecutive data slots and StripeParity
// consecutive parity slots.
type stripe struct {
	firstData, firstParity uint64
	data                   int
}

func (g Geometry) stripe(k uint64) stripe {
	each, longer := g.DataChunks/g.Stripes, g.DataChunks%g.Stripes
	s := stripe{firstData: k*each + min(k, longer), firstParity: g.DataChunks + k*StripeParity, data: int(each)}
	if k < longer {
		s.data++
	}
	return s
}

func (s stripe) shards() int { return s.data + StripeParity }

func (s stripe) slot(shard int) uint64 {
	if shard < s.data {
		return s.firstData + uint64(shard)
	}
	return s.firstParity + uint64(shard-s.data)
}

func ceilDiv[T int64 | uint64](a, b T) T { return (a + b - 1) / b }
