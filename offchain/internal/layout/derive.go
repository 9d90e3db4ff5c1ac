package layout

import (
	"crypto/hkdf"
	"crypto/sha256"

	"github.com/cumulusnet/cumulus/offchain/internal/must"
)

// Key derives 32 bytes with HKDF-SHA-256. Each use has a label of its own.
func (s Secret) Key(salt []byte, label string) [32]byte {
	return [32]byte(must.Succeed(hkdf.Key(sha256.New, s.key[:], salt, label, 32)))
}

// Derive returns a secret that can be handed out: it tells nothing of s, or of another label's.
func (s Secret) Derive(label string) Secret { return Secret{key: s.Key(nil, label)} }
