// Package volume packs blobs and records into one encrypted file, of which any
// range can be read alone. docs/vault-format.md specifies the bytes.
package volume

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/must"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
)

// Version is the version of a volume's format.
type Version uint8

// The versions that this program reads and writes.
const (
	Version1 Version = 1
	Version2 Version = 2
)

const (
	contentLabel = "cumulus/v1/vault/content"
	volumeLabel  = "cumulus/v1/vault/volume"

	// A segment is what must be fetched and authenticated to read one byte.
	segmentSize       = 32 << 10
	authenticatorSize = 16
	sealedSegmentSize = segmentSize + authenticatorSize
	// The footer ends the plaintext, and says how long the index is and how it is encoded.
	footerSize = 8
)

// ErrForged marks bytes that were not sealed with this key as this volume.
var ErrForged = errors.New("the bytes are damaged, or were not sealed by this vault's owner")

// ID names a volume.
type ID = manifest.VolumeID

// Key is the content key. Whoever has it can read and write every file of the vault.
type Key struct{ secret layout.Secret }

// DeriveKey returns the content key of an owner's vault.
func DeriveKey(owner layout.Secret) Key { return Key{owner.Derive(contentLabel)} }

// Derive returns a key for another use, which has a label of its own. It tells nothing of k.
func (k Key) Derive(salt []byte, label string) [32]byte { return k.secret.Key(salt, label) }

// NewID draws the id of a new volume. Never seal two contents under one id, because the nonces would repeat.
func NewID() ID { return manifest.NewVolumeID() }

func (k Key) aead(id ID) cipher.AEAD {
	key := k.secret.Key(id[:], volumeLabel)
	block := must.Succeed(aes.NewCipher(key[:]))
	return must.Succeed(cipher.NewGCM(block))
}

// nonce holds a segment's number and whether it is the last, so that nobody can reorder segments or cut a volume short.
func nonce(segment int64, last bool) []byte {
	n := make([]byte, 12)
	binary.BigEndian.PutUint64(n[3:], uint64(segment))
	if last {
		n[11] = 1
	}
	return n
}

// SealedSize returns a volume's size after encryption, given the size of its blobs and index together.
func SealedSize(content int64) int64 {
	plain := content + footerSize
	return plain + segments(plain, segmentSize)*authenticatorSize + 1
}

func segments(size, each int64) int64 { return (size + each - 1) / each }
