package layout3

import (
	"fmt"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/must"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/succinct"
)

// Each key is derived under its own label.
const (
	readLabel        = "cumulus/v1/vault/read"
	proofLabel       = "cumulus/v1/vault/proofs"
	chunkLabel       = "cumulus/v1/member/chunks"
	manifestLabel    = "cumulus/v1/member/manifest"
	manifestMACLabel = "cumulus/v1/member/manifest-mac"
)

// ReadKey seals and opens a vault's chunks and manifests. It tells nothing of the
// upkeep secret, so whoever has only this key can neither spend nor tag.
type ReadKey struct{ secret layout.Secret }

// ReadKeyOf derives the read key of the vault with this upkeep secret.
func ReadKeyOf(upkeep layout.Secret) ReadKey { return ReadKey{upkeep.Derive(readLabel)} }

// Format keeps the key out of logs and error messages.
func (ReadKey) Format(f fmt.State, _ rune) { fmt.Fprint(f, "(read key)") }

// ProofKeys has the key under which a vault tags all that it keeps on one server.
// It is safe for concurrent use.
type ProofKeys struct {
	upkeep layout.Secret

	mu      sync.Mutex
	derived map[string]por.SecretKey
}

// ProofKeysOf returns the proof keys of the vault with this upkeep secret.
func ProofKeysOf(upkeep layout.Secret) *ProofKeys {
	return &ProofKeys{upkeep: upkeep, derived: map[string]por.SecretKey{}}
}

// For returns the key for the server with this address, as the chain writes it. The
// first call for a server takes about a millisecond, and its key is then kept in 128 KiB.
func (k *ProofKeys) For(server string) por.SecretKey {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.derived[server] == nil {
		k.derived[server] = must.Succeed(succinct.Suite().DeriveKey(k.upkeep.Key([]byte(server), proofLabel), Sectors))
	}
	return k.derived[server]
}

// Format keeps the keys out of logs and error messages.
func (*ProofKeys) Format(f fmt.State, _ rune) { fmt.Fprint(f, "(proof keys)") }
