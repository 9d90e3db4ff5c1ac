// Package layout3 is the format in which a share is stored as a member of a set. It
// does no I/O. docs/file-layout.md specifies it.
//
// A share is cut into chunks in order, and each chunk is sealed under a key of its
// file id. There is no parity, because the volume's other shares repair this one.
package layout3

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/must"
	"github.com/cumulusnet/cumulus/por"
)

const (
	// Sectors is the number of sectors in every chunk.
	Sectors = 4096
	// ChunkSize is the length of a stored chunk, in the suite succinct.
	ChunkSize = 31 * Sectors
	// TagSize is the length of its tag.
	TagSize = 192
	// Payload is how many bytes of the share a chunk carries. A cell of the erasure code is a whole number of them.
	Payload = 126_912
	// MaxChunks is the most chunks that the chain allows in a member.
	MaxChunks = 4096
	// MaxShareSize is the length of the largest share, which is about 495 MiB.
	MaxShareSize = MaxChunks * Payload

	// sealedSize is a payload with its GCM authenticator. Zeros fill the rest of a chunk.
	sealedSize = Payload + 16
)

// Chunks is how many chunks a share of the given length has. It is at least 1.
func Chunks(shareSize int64) uint64 { return uint64(max((shareSize+Payload-1)/Payload, 1)) }

// StoredSize is how many bytes a server keeps for a share of the given length, with the tags.
func StoredSize(shareSize int64) int64 { return int64(Chunks(shareSize)) * (ChunkSize + TagSize) }

// Span returns the first chunk that holds a range of a share, and the one after the last.
func Span(offset, length int64) (from, to uint64) {
	if length <= 0 {
		return 0, 0
	}
	return uint64(offset / Payload), uint64((offset + length + Payload - 1) / Payload)
}

// File seals and opens the chunks of one upload. It is safe for concurrent use.
type File struct{ aead cipher.AEAD }

// File derives the key of an upload.
func (k ReadKey) File(id por.FileID) File {
	return File{must.Succeed(cipher.NewGCM(k.block(id, chunkLabel)))}
}

func (k ReadKey) block(id por.FileID, label string) cipher.Block {
	key := k.secret.Key(id[:], label)
	return must.Succeed(aes.NewCipher(key[:]))
}

// Seal turns a buffer of ChunkSize bytes into a chunk, in place. The first filled
// bytes of the buffer are the share's, and only the last chunk has fewer than Payload.
//
// The index is the nonce. So a chunk must not leave the process if another one was
// sent under the same file id and index. Package sets checks that.
func (f File) Seal(buffer []byte, filled int, index uint64) {
	clear(buffer[filled:ChunkSize])
	f.aead.Seal(buffer[:0], nonce(index), buffer[:Payload], nil)
}

// Open checks a chunk, and copies what it holds of a range of the share into p. The
// range starts at offset and is as long as p. Open may overwrite the chunk's data.
//
// If the chunk is not authentic, it returns false, and the chunk's part of p is
// undefined. Data of any length and content is safe.
func (f File) Open(p []byte, offset int64, chunk por.Chunk) bool {
	if len(chunk.Data) != ChunkSize || chunk.Index >= MaxChunks || slices.Max(chunk.Data[sealedSize:]) != 0 {
		return false
	}
	start := int64(chunk.Index)*Payload - offset
	whole := start >= 0 && start+Payload <= int64(len(p))
	into := chunk.Data
	if whole {
		into = p[start:] // This saves a copy.
	}
	payload, err := f.aead.Open(into[:0], nonce(chunk.Index), chunk.Data[:sealedSize], nil)
	if err == nil && !whole && -Payload < start && start < int64(len(p)) {
		copy(p[max(start, 0):], payload[max(-start, 0):])
	}
	return err == nil
}

func nonce(index uint64) []byte { return binary.BigEndian.AppendUint64(make([]byte, 4, 12), index) }
