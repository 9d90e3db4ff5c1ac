package layout

import (
	"crypto/cipher"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/klauspost/reedsolomon"

	"github.com/cumulusnet/cumulus/por"
)

// batchChunks is how many chunks are tagged and handed on at a time.
const batchChunks = 32

// Scratch is disk space for what does not fit in memory. An *os.File will do.
type Scratch interface {
	io.ReaderAt
	io.WriterAt
}

// File is the geometry and keys of one upload. It is safe for concurrent use.
type File struct {
	Geometry
	ID por.FileID
	// Key tags the chunks.
	Key por.SecretKey

	aead  cipher.AEAD
	order *order
}

// File derives the keys of an upload.
func (s Secret) File(id por.FileID, suite por.Suite, size int64) (*File, error) {
	geometry, err := Plan(suite, size)
	if err != nil {
		return nil, err
	}
	key, err := suite.DeriveKey(s.derive(id, proofLabel), geometry.Sectors)
	if err != nil {
		return nil, fmt.Errorf("derive the file's key: %w", err)
	}
	return s.file(id, geometry, key), nil
}

func (s Secret) file(id por.FileID, geometry Geometry, key por.SecretKey) *File {
	return &File{
		Geometry: geometry,
		ID:       id,
		Key:      key,
		aead:     s.aead(id, chunkLabel),
		order:    newOrder(s.block(id, orderLabel), geometry.Chunks()),
	}
}

// seal encrypts the first filled bytes of plain, then zeros, into chunk. Both
// are ChunkSize long, and may be the same slice.
func (f *File) seal(chunk, plain []byte, filled int, index uint64) {
	plain = plain[:f.ChunkSize-sealSize]
	clear(plain[filled:])
	f.aead.Seal(chunk[:0], chunkNonce(index), plain, nil)
}

// open decrypts a chunk into plain, and reports whether it is intact.
func (f *File) open(plain, chunk []byte, index uint64) bool {
	if len(chunk) != f.ChunkSize {
		return false
	}
	_, err := f.aead.Open(plain[:0], chunkNonce(index), chunk, nil)
	return err == nil
}

func chunkNonce(index uint64) []byte {
	return binary.BigEndian.AppendUint64(make([]byte, nonceSize-8, nonceSize), index)
}

// newBatch allocates room for a batch of chunks and their tags.
func (f *File) newBatch() []por.Chunk {
	batch := make([]por.Chunk, min(batchChunks, f.Chunks()))
	for i := range batch {
		batch[i] = por.Chunk{Data: make([]byte, f.ChunkSize), Tag: make([]byte, f.TagSize)}
	}
	return batch
}

// coder holds one stripe at a time.
type coder struct {
	payload int
	// buffers are ChunkSize long, so that a shard can be sealed in place.
	buffers [][]byte
	// codes has an entry for each stripe length, of which a file has at most two.
	codes map[int]reedsolomon.Encoder
}

func (f *File) newCoder() *coder {
	return &coder{
		payload: f.Payload,
		buffers: reedsolomon.AllocAligned(f.stripe(0).shards(), f.ChunkSize),
		codes:   map[int]reedsolomon.Encoder{},
	}
}

// prepare returns the code of a stripe, and the payloads of the buffers that it uses.
func (c *coder) prepare(s stripe) (reedsolomon.Encoder, [][]byte, error) {
	if c.codes[s.data] == nil {
		code, err := reedsolomon.New(s.data, StripeParity, reedsolomon.WithLeopardGF(true), reedsolomon.WithInversionCache(false))
		if err != nil {
			return nil, nil, fmt.Errorf("set up the erasure code: %w", err)
		}
		c.codes[s.data] = code
	}
	shards := make([][]byte, s.shards())
	for i := range shards {
		shards[i] = c.buffers[i][:c.payload]
	}
	return c.codes[s.data], shards, nil
}

// readFull is ReadAt without the io.EOF that may come with the last byte.
func readFull(r io.ReaderAt, p []byte, offset int64) error {
	if n, err := r.ReadAt(p, offset); n < len(p) {
		return err
	}
	return nil
}
