package daemon

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	curve "github.com/decred/dcrd/dcrec/secp256k1/v4"

	"github.com/cumulusnet/cumulus/internal/textfile"
)

const keyVersion = 1

// ChannelKey signs receipts, queries and proofs. It prints as its public key.
type ChannelKey struct {
	sign   func([]byte) ([]byte, error) // a closure, which no formatter can look into
	public []byte
}

// Sign implements types.Signer.
func (k ChannelKey) Sign(message []byte) ([]byte, error) { return k.sign(message) }

// Public is the compressed public key, as it is registered on chain.
func (k ChannelKey) Public() []byte { return k.public }

func (k ChannelKey) String() string { return hex.EncodeToString(k.public) }

type keyFile struct {
	Version int    `json:"version"`
	Secret  string `json:"secp256k1"`
}

// ChannelKeyPath is where a role keeps its channel key.
func ChannelKeyPath(home, role string) string {
	return filepath.Join(home, "config", role+"_channel_key.json")
}

// InitChannelKey loads a role's channel key, making one first if there is none.
func InitChannelKey(home, role string) (ChannelKey, error) {
	if key, err := LoadChannelKey(home, role); !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	content := fmt.Appendf(nil, "{\"version\": %d, \"secp256k1\": \"%x\"}\n", keyVersion, secp256k1.GenPrivKey().Key)
	if err := CreateSecret(ChannelKeyPath(home, role), content); err != nil {
		return ChannelKey{}, err
	}
	return LoadChannelKey(home, role)
}

// LoadChannelKey reads a role's channel key. It refuses a file that other users can reach.
func LoadChannelKey(home, role string) (ChannelKey, error) {
	path := ChannelKeyPath(home, role)
	text, err := textfile.ReadSecret(path)
	if errors.Is(err, fs.ErrNotExist) {
		return ChannelKey{}, fmt.Errorf("%w, or restore the key from a backup if deals are running", notInitialized(path, role))
	}
	if err != nil {
		return ChannelKey{}, err
	}
	key, err := parseChannelKey(text)
	if err != nil {
		return ChannelKey{}, fmt.Errorf("%s: %w", path, err)
	}
	return key, nil
}

// parseChannelKey passes on no decoder's error, since those quote their input.
func parseChannelKey(text []byte) (ChannelKey, error) {
	damaged := errors.New("the key file is damaged: restore it from a backup")
	var file keyFile
	if json.Unmarshal(text, &file) != nil {
		return ChannelKey{}, damaged
	}
	if file.Version != keyVersion {
		return ChannelKey{}, fmt.Errorf("the key file has version %d, and this program reads version %d", file.Version, keyVersion)
	}
	secret, err := hex.DecodeString(file.Secret)
	var scalar curve.ModNScalar
	if err != nil || len(secret) != secp256k1.PrivKeySize || scalar.SetByteSlice(secret) || scalar.IsZero() {
		return ChannelKey{}, damaged
	}
	key := &secp256k1.PrivKey{Key: secret}
	return ChannelKey{sign: key.Sign, public: key.PubKey().Bytes()}, nil
}
