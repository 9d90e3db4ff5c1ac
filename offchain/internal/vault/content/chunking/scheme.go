// Package chunking cuts a file's content into pieces, as a stream and in bounded memory.
//
// For volumes of version 2 it cuts where the content says, so an edit changes only the pieces around
// it. It also turns long runs of zeros into holes, and long lists of pieces into blobs.
package chunking

import (
	"io"

	cdc "github.com/buildbarn/go-cdc"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	gearLabel = "cumulus/v2/vault/chunking"

	// minPiece gives pieces of 768 to 1536 KiB, and of 1 MiB on average. Changing it, or
	// any other number that decides where to cut, would make vaults store their files again.
	minPiece = 768 << 10
	// horizon is how far the chunker looks ahead for the best cut, in shortest pieces.
	horizon = 4
	// MinHole is the shortest run of zeros that becomes a hole.
	MinHole = 32 << 10
)

// Scheme says where content is cut. It is safe for concurrent use.
type Scheme struct {
	// chunker is nil if pieces have a fixed size. Such a scheme makes neither holes nor lists.
	chunker cdc.ContentDefinedChunker
	// shortest is the least size of a piece that is followed by more data.
	shortest int
	minHole  int
}

// Fixed returns the scheme of version 1, which cuts after every size bytes.
func Fixed(size int64) Scheme { return Scheme{shortest: int(size)} }

// ContentDefined returns the scheme of version 2, which uses RepMaxCDC. Its rolling hash depends on the key, so
// the sizes of pieces differ from vault to vault. Tests pass a low limit, and get pieces and holes of that scale.
func ContentDefined(key volume.Key, limit int64) Scheme {
	seed, shortest := key.Derive(nil, gearLabel), int(min(minPiece, limit/2))
	return Scheme{
		chunker:  cdc.NewRepMaxContentDefinedChunker(cdc.NewSeededGearTable(seed[:]), shortest, horizon*shortest),
		shortest: shortest,
		minHole:  min(MinHole, shortest),
	}
}

// MostPieces bounds the pieces of so many bytes without holes.
func (s Scheme) MostPieces(size int64) int64 { return size/int64(s.shortest) + 1 }

// lookahead is how many bytes decide where the next piece ends.
func (s Scheme) lookahead() int {
	if s.chunker == nil {
		return s.shortest
	}
	return s.chunker.GetMaximumPeekSizeBytes()
}

// bufferSize leaves room for enough new bytes that moving the undecided ones to the front costs little.
func (s Scheme) bufferSize() int {
	if s.chunker == nil {
		return s.shortest
	}
	return 3 * s.lookahead()
}

// cutter cuts one stretch of data, which ends at a hole or at the end of the file.
type cutter struct {
	Scheme
	// reader is nil until the stretch proves longer than one piece.
	reader cdc.ChunkReader
	rest   window
}

// next returns the length of the first piece of data, or 0 if more data must come first. The
// data starts where the last piece ended. If isAll is set, the stretch ends with it.
func (c *cutter) next(data []byte, isAll bool) int {
	switch {
	case len(data) == 0 || !isAll && len(data) < c.lookahead():
		return 0
	case c.chunker == nil:
		return min(len(data), c.shortest)
	case c.reader == nil && len(data) < 2*c.shortest:
		return len(data)
	case c.reader == nil:
		c.reader = c.chunker.NewChunkReader(&c.rest)
	}
	c.rest = data
	piece, err := c.reader.ReadNextChunk()
	if err != nil {
		panic(err) // The window has data, and never fails.
	}
	return len(piece)
}

// window shows the chunker the data that follows the last piece.
type window []byte

// Discard is called with the length of the last piece, which the window has left behind already.
func (*window) Discard(count int) (int, error) { return count, nil }

func (w *window) Peek(count int) ([]byte, error) {
	if count > len(*w) {
		return *w, io.EOF
	}
	return (*w)[:count], nil
}
