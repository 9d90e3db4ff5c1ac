package catalog

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/store"
)

// HashKeys is the KeysHash of a file with these keys.
func HashKeys(publicKey, provingKey []byte) []byte {
	h := sha256.New()
	h.Write(publicKey)
	h.Write(provingKey)
	return h.Sum(nil)
}

// Keys reads a file's keys and checks that they are the ones that were added.
func (c *Catalog) Keys(f File) (publicKey, provingKey []byte, err error) {
	keys, err := os.ReadFile(c.path(f.FileID(), keysSuffix))
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !store.Damaged(err) {
		return nil, nil, err
	}
	return f.SplitKeys(keys)
}

// SplitKeys parts the public key from the proving key, if they are the file's.
func (f File) SplitKeys(keys []byte) (publicKey, provingKey []byte, err error) {
	size := f.Scheme().PublicKeySize(int(f.Sectors))
	if len(keys) < size || !slices.Equal(HashKeys(keys, nil), f.KeysHash) {
		return nil, nil, fmt.Errorf("%w: the keys of file %x", ErrDamaged, f.ID)
	}
	return keys[:size:size], keys[size:], nil
}
