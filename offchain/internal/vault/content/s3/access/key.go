// Package access keeps a home's named S3 keys, each of which can have fewer rights than the vault's main key.
package access

import (
	"cmp"
	"crypto/rand"
	"encoding/base32"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
)

// maxBucketSize is the longest name of a folder on most file systems.
const maxBucketSize = 255

// Rights say what a key may do. The zero value may do everything.
type Rights struct {
	// Bucket, if set, is the only bucket that the key may use.
	Bucket   string `json:"bucket"`
	ReadOnly bool   `json:"read_only"`
}

// Covers reports whether the key may use a bucket.
func (r Rights) Covers(bucket string) bool { return r.Bucket == "" || r.Bucket == bucket }

// String completes the sentence "The key may …".
func (r Rights) String() string {
	verb, where := "read and write", "every bucket"
	if r.ReadOnly {
		verb = "read"
	}
	if r.Bucket != "" {
		where = fmt.Sprintf("the bucket %q", r.Bucket)
	}
	return verb + " " + where
}

// Key is a key pair with its rights. Only the vault's main key has no name.
type Key struct {
	Name string `json:"name"`
	guard.Credentials
	Rights
	Created time.Time `json:"created"`
}

// Credentials makes a key pair from two values that cannot be guessed.
func Credentials(id, secret [32]byte) guard.Credentials {
	return guard.Credentials{AccessKeyID: "CUMU" + base32.StdEncoding.EncodeToString(id[:10]), SecretAccessKey: hex.EncodeToString(secret[:20])}
}

func newKey(name string, rights Rights) Key {
	var id, secret [32]byte
	rand.Read(id[:])
	rand.Read(secret[:])
	return Key{Name: name, Credentials: Credentials(id, secret), Rights: rights, Created: time.Now().UTC().Truncate(time.Second)}
}

func (k Key) validate() error {
	if k.AccessKeyID == "" || k.SecretAccessKey == "" {
		return errors.New("a key has no id or no secret")
	} else if k.Bucket == "" {
		return CheckName(k.Name)
	}
	return cmp.Or(CheckName(k.Name), CheckBucket(k.Bucket))
}

var keyName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._@-]{0,63}$`)

// CheckName says why a key cannot have a name.
func CheckName(name string) error {
	if !keyName.MatchString(name) {
		return fmt.Errorf("%q cannot name a key: use 1 to 64 of A-Z, a-z, 0-9 and . _ @ -, beginning with a letter or a digit", name)
	}
	return nil
}

// CheckBucket says why a key cannot be limited to a bucket. It allows more than S3's rule for new buckets, since every top-level folder is a bucket.
func CheckBucket(name string) error {
	switch {
	case name == "":
		return errors.New("the bucket's name is empty")
	case strings.Contains(name, "/"):
		return fmt.Errorf("%q has a slash, and a key is for a whole bucket: give only the name of a top-level folder", name)
	case len(name) > maxBucketSize || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("a bucket's name must be UTF-8 of at most %d bytes, without control characters", maxBucketSize)
	}
	return nil
}
