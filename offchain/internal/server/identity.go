package server

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
)

// IdentityPath is where a home keeps the TLS key.
func IdentityPath(home string) string { return filepath.Join(home, "config", "server_tls_key.pem") }

// InitIdentity loads the TLS key, making one first if there is none.
func InitIdentity(home string) (channel.Identity, error) {
	key, err := channel.GenerateIdentity()
	if err != nil {
		return channel.Identity{}, err
	}
	if err := daemon.CreateSecret(IdentityPath(home), key); err != nil {
		return channel.Identity{}, err
	}
	return LoadIdentity(home)
}

// LoadIdentity reads the TLS key. It refuses a file that other users can reach.
func LoadIdentity(home string) (channel.Identity, error) {
	path := IdentityPath(home)
	text, err := textfile.ReadSecret(path)
	if errors.Is(err, fs.ErrNotExist) {
		return channel.Identity{}, fmt.Errorf("%w: run `cumulusd server init` with the same --home, then `server register`", err)
	}
	if err != nil {
		return channel.Identity{}, err
	}
	identity, err := channel.ParseIdentity(text)
	if err != nil {
		return channel.Identity{}, fmt.Errorf("%s: %w", path, err)
	}
	return identity, nil
}
