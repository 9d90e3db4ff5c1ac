package layout3

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/por"
)

const (
	// version is the first byte of a manifest.
	version = 3
	// envelopeSize is the version and the authenticator.
	envelopeSize = 1 + aes.BlockSize
	// releasedUnit divides the length of every manifest of layouts 1 and 2. Released programs
	// pass over a manifest of any other length, so no manifest of this layout has such a length.
	releasedUnit = 512

	// MaxLabel is the length of the longest label.
	MaxLabel = 2*releasedUnit - 2 - envelopeSize
)

// ErrManifest marks a manifest that was not sealed in this layout, under this key and for this file.
var ErrManifest = errors.New("the manifest is not one of this vault's")

// IsManifest reports whether a manifest looks like one of this layout. It needs no key.
func IsManifest(manifest []byte) bool {
	return len(manifest) >= envelopeSize && manifest[0] == version && len(manifest)%releasedUnit != 0
}

// ManifestSize is the length of the manifest of a label of the given length.
func ManifestSize(labelSize int) int {
	if size := envelopeSize + labelSize; size < releasedUnit {
		return size
	}
	return envelopeSize + labelSize + 1
}

// SealManifest encrypts and authenticates a label. The authenticator is also the cipher's
// starting counter, as in SIV. So there is no nonce to store, and it is safe to seal
// different labels for one file. The length of the label is not hidden.
func (k ReadKey) SealManifest(id por.FileID, label []byte) ([]byte, error) {
	if len(label) > MaxLabel {
		return nil, fmt.Errorf("the label has %d bytes, and the limit is %d", len(label), MaxLabel)
	}
	manifest := make([]byte, ManifestSize(len(label)))
	manifest[0] = version
	authenticator := k.authenticate(id, label)
	copy(manifest[1:], authenticator)
	cipher.NewCTR(k.block(id, manifestLabel), authenticator).XORKeyStream(manifest[envelopeSize:], label)
	return manifest, nil
}

// OpenManifest returns the label that SealManifest sealed, or ErrManifest.
func (k ReadKey) OpenManifest(id por.FileID, manifest []byte) ([]byte, error) {
	if !IsManifest(manifest) {
		return nil, ErrManifest
	}
	if last := len(manifest) - 1; last >= releasedUnit {
		if manifest[last] != 0 {
			return nil, ErrManifest
		}
		manifest = manifest[:last]
	}
	authenticator, label := manifest[1:envelopeSize], make([]byte, len(manifest)-envelopeSize)
	cipher.NewCTR(k.block(id, manifestLabel), authenticator).XORKeyStream(label, manifest[envelopeSize:])
	if !hmac.Equal(authenticator, k.authenticate(id, label)) {
		return nil, ErrManifest
	}
	return label, nil
}

func (k ReadKey) authenticate(id por.FileID, label []byte) []byte {
	key := k.secret.Key(id[:], manifestMACLabel)
	mac := hmac.New(sha256.New, key[:])
	mac.Write([]byte{version})
	mac.Write(label)
	return mac.Sum(nil)[:aes.BlockSize]
}
