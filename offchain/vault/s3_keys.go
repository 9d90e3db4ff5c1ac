package vault

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/access"
)

// S3Rights say what a key may do. The zero value may do everything.
type S3Rights struct {
	// Bucket, if set, is the only top-level folder that the key may use.
	Bucket   string
	ReadOnly bool
}

// S3Key is a named key for a `cumulusd vault serve` in the same home. That sees at once when a key is added or revoked.
type S3Key struct {
	Name                         string
	AccessKeyID, SecretAccessKey string
	Rights                       S3Rights
	Created                      time.Time
}

func newS3Key(k access.Key) S3Key {
	return S3Key{Name: k.Name, AccessKeyID: k.AccessKeyID, SecretAccessKey: k.SecretAccessKey, Rights: S3Rights(k.Rights), Created: k.Created}
}

// AddS3Key makes a random key, or returns the one that has this name and these rights already.
// If the name's key has other rights, it fails with [io/fs.ErrExist]. A home has at most 1,000 keys.
func (v *Vault) AddS3Key(name string, rights S3Rights) (S3Key, error) {
	if _, err := v.parts.ContentKey(); err != nil {
		return S3Key{}, err
	}
	key, _, err := access.New(v.parts.Dir).Add(name, access.Rights(rights))
	if errors.Is(err, access.ErrNameTaken) {
		err = fmt.Errorf("%w: %w", fs.ErrExist, err)
	}
	if err != nil {
		return S3Key{}, err
	}
	return newS3Key(key), nil
}

// S3Keys returns this home's named keys, oldest first.
func (v *Vault) S3Keys() (keys []S3Key, err error) {
	saved, err := access.New(v.parts.Dir).List()
	for _, key := range saved {
		keys = append(keys, newS3Key(key))
	}
	return keys, err
}

// RevokeS3Key deletes a named key. If there is none, it fails with [io/fs.ErrNotExist].
func (v *Vault) RevokeS3Key(name string) error {
	err := access.New(v.parts.Dir).Revoke(name)
	if errors.Is(err, access.ErrNoKey) {
		return fmt.Errorf("%w: %w", fs.ErrNotExist, err)
	}
	return err
}
