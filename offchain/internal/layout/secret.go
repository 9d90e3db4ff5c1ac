package layout

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/must"
	"github.com/cumulusnet/cumulus/por"
)

// Each key of a file is derived under its own label.
const (
	chunkLabel         = "cumulus/v1/file/chunks"
	orderLabel         = "cumulus/v1/file/order"
	proofLabel         = "cumulus/v1/file/proofs"
	manifestLabel      = "cumulus/v1/file/manifest"
	manifestNonceLabel = "cumulus/v1/file/manifest-nonce"
)

// Secret is the root of every key of an owner's files. Whoever has it can read
// them and forge their proofs.
type Secret struct{ key [32]byte }

// GenerateSecret draws a new secret.
func GenerateSecret() Secret {
	var s Secret
	rand.Read(s.key[:])
	return s
}

// NewFileID draws the id of a new upload. Two different contents must never be
// sent under one id: the chunk nonces would repeat.
func NewFileID() por.FileID {
	var id por.FileID
	rand.Read(id[:])
	return id
}

// Format keeps the secret out of logs and error messages.
func (Secret) Format(f fmt.State, _ rune) { fmt.Fprint(f, "(owner secret)") }

func (s Secret) derive(id por.FileID, label string) [32]byte {
	return s.Key(id[:], label)
}

func (s Secret) block(id por.FileID, label string) cipher.Block {
	key := s.derive(id, label)
	return must.Succeed(aes.NewCipher(key[:]))
}

func (s Secret) aead(id por.FileID, label string) cipher.AEAD {
	return must.Succeed(cipher.NewGCM(s.block(id, label)))
}
