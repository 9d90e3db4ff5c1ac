// Package channel is the wire between a storage server and its callers: gRPC
// over TLS 1.3. A client trusts only the TLS key that the server registered on
// chain, and proves on each connection which account it speaks for.
package channel

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"
	"time"
)

const pemType = "PRIVATE KEY"

// Identity is a server's TLS key.
type Identity struct {
	certificate tls.Certificate
	pin         [sha256.Size]byte
}

// GenerateIdentity returns a new Ed25519 key as PKCS #8 in PEM.
func GenerateIdentity() ([]byte, error) {
	_, key, err := ed25519.GenerateKey(rand.Reader)
	if err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: pemType, Bytes: der}), nil
}

// ParseIdentity reads what GenerateIdentity wrote. The certificate is made on
// the spot, since clients look at nothing in it but the key.
func ParseIdentity(encoded []byte) (Identity, error) {
	block, _ := pem.Decode(encoded)
	if block == nil || block.Type != pemType {
		return Identity{}, errors.New("not a private key in PEM")
	}
	parsed, err := x509.ParsePKCS8PrivateKey(block.Bytes)
	if err != nil {
		return Identity{}, err
	}
	key, ok := parsed.(ed25519.PrivateKey)
	if !ok {
		return Identity{}, fmt.Errorf("the key is a %T, not Ed25519", parsed)
	}
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1),
		NotBefore:    time.Unix(0, 0),
		NotAfter:     time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC), // RFC 5280's "never"
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return Identity{}, err
	}
	leaf, err := x509.ParseCertificate(der)
	if err != nil {
		return Identity{}, err
	}
	return Identity{
		certificate: tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf},
		pin:         pinOf(leaf),
	}, nil
}

// Pin is what the server registers: SHA-256 of its SubjectPublicKeyInfo.
func (id Identity) Pin() []byte { return id.pin[:] }

func pinOf(certificate *x509.Certificate) [sha256.Size]byte {
	return sha256.Sum256(certificate.RawSubjectPublicKeyInfo)
}
