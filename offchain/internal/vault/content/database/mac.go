package database

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"sync"
)

const macSize = 16

// MAC authenticates rows, since SQLite itself does not notice a changed value. It is safe for concurrent use.
type MAC struct{ hashes *sync.Pool }

// NewMAC uses HMAC-SHA-256 with a key, cut to 16 bytes.
func NewMAC(key [32]byte) MAC {
	return MAC{&sync.Pool{New: func() any { return hmac.New(sha256.New, key[:]) }}}
}

// Sum authenticates a list of fields.
func (m MAC) Sum(fields ...[]byte) []byte {
	h, _ := m.hashes.Get().(hash.Hash)
	defer m.hashes.Put(h)
	h.Reset()
	buffer := make([]byte, 0, sha256.Size)
	for _, field := range fields {
		h.Write(binary.AppendUvarint(buffer, uint64(len(field))))
		h.Write(field)
	}
	return h.Sum(buffer)[:macSize]
}

// Valid reports whether sum authenticates the fields.
func (m MAC) Valid(sum []byte, fields ...[]byte) bool { return hmac.Equal(sum, m.Sum(fields...)) }
