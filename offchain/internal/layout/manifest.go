package layout

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/por"
)

const (
	// version is the first byte of a manifest. It fixes everything in this
	// package that a stored file depends on.
	version = 1
	// linearVersion marks a Linear file.
	linearVersion = 2

	nonceSize = 12
	// manifestUnit is the multiple that a manifest is padded to. One unit
	// holds any name of 255 bytes, so its length tells nothing.
	manifestUnit    = 512
	maxManifestSize = 2 * manifestUnit
	envelopeSize    = 1 + nonceSize + sealSize
	fieldsSize      = 8 + sha256.Size + 2

	// MaxName is the longest name in bytes.
	MaxName = maxManifestSize - envelopeSize - fieldsSize
)

// ErrWrongSecret marks a manifest that another secret sealed.
var ErrWrongSecret = errors.New("the file was stored with another owner secret")

// ErrVersion marks a manifest of another layout than the one asked for.
var ErrVersion = errors.New("upgrade cumulusd to read it")

// IsLinear reports whether a sealed manifest is that of a Linear file. It needs no secret.
func IsLinear(sealed []byte) bool { return len(sealed) > 0 && sealed[0] == linearVersion }

var errManifest = errors.New("malformed manifest")

// Manifest is what, with the secret and the deal, it takes to read a file back.
type Manifest struct {
	// Name is any bytes that the owner chose. It is never used as a path.
	Name   string
	Size   int64
	SHA256 [sha256.Size]byte
}

// CheckName refuses a name that does not fit in a manifest.
func CheckName(name string) error {
	if len(name) > MaxName {
		return fmt.Errorf("the name has %d bytes, and the limit is %d", len(name), MaxName)
	}
	return nil
}

// SealManifest pads and encrypts a manifest. The nonce is a keyed hash of the
// content, so equal manifests give equal bytes and no others share a nonce.
func (s Secret) SealManifest(id por.FileID, m Manifest) ([]byte, error) {
	return s.sealManifest(version, id, m)
}

// SealLinearManifest is SealManifest for a Linear file.
func (s Secret) SealLinearManifest(id por.FileID, m Manifest) ([]byte, error) {
	return s.sealManifest(linearVersion, id, m)
}

func (s Secret) sealManifest(version byte, id por.FileID, m Manifest) ([]byte, error) {
	if err := CheckName(m.Name); err != nil {
		return nil, err
	}
	units := ceilDiv(int64(envelopeSize+fieldsSize+len(m.Name)), manifestUnit)
	plain := make([]byte, units*manifestUnit-envelopeSize)
	binary.BigEndian.PutUint64(plain, uint64(m.Size))
	copy(plain[8:], m.SHA256[:])
	binary.BigEndian.PutUint16(plain[fieldsSize-2:], uint16(len(m.Name)))
	copy(plain[fieldsSize:], m.Name)

	nonceKey := s.derive(id, manifestNonceLabel)
	mac := hmac.New(sha256.New, nonceKey[:])
	mac.Write(plain)
	header, nonce := []byte{version}, mac.Sum(nil)[:nonceSize]
	return s.aead(id, manifestLabel).Seal(slices.Concat(header, nonce), nonce, plain, header), nil
}

// OpenManifest reverses SealManifest.
func (s Secret) OpenManifest(id por.FileID, sealed []byte) (Manifest, error) {
	return s.openManifest(version, id, sealed)
}

// OpenLinearManifest reverses SealLinearManifest.
func (s Secret) OpenLinearManifest(id por.FileID, sealed []byte) (Manifest, error) {
	return s.openManifest(linearVersion, id, sealed)
}

func (s Secret) openManifest(version byte, id por.FileID, sealed []byte) (Manifest, error) {
	if len(sealed) == 0 || len(sealed)%manifestUnit != 0 {
		return Manifest{}, errManifest
	}
	if sealed[0] != version {
		return Manifest{}, fmt.Errorf("the file has layout version %d; %w", sealed[0], ErrVersion)
	}
	plain, err := s.aead(id, manifestLabel).Open(nil, sealed[1:1+nonceSize], sealed[1+nonceSize:], sealed[:1])
	if err != nil {
		return Manifest{}, ErrWrongSecret
	}
	size, name := binary.BigEndian.Uint64(plain), plain[fieldsSize:]
	nameSize := int(binary.BigEndian.Uint16(plain[fieldsSize-2:]))
	if size > MaxSize || nameSize > len(name) {
		return Manifest{}, errManifest
	}
	return Manifest{Name: string(name[:nameSize]), Size: int64(size), SHA256: [sha256.Size]byte(plain[8:])}, nil
}
