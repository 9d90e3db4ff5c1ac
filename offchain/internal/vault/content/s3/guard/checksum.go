package guard

import (
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"fmt"
	"hash"
	"hash/crc32"
	"hash/crc64"
	"net/http"
	"slices"
	"strings"
)

const (
	checksumPrefix = "X-Amz-Checksum-"
	// nvme is the polynomial of CRC-64/NVME, reversed as package crc64 wants it.
	nvme = 0x9a6c9329ac4bc9b5
)

// Algorithm is the name of a checksum, such as CRC32.
type Algorithm string

var nvmeTable = crc64.MakeTable(nvme)

var algorithms = map[Algorithm]struct {
	hash func() hash.Hash
	// polynomial is 0 unless it is a CRC.
	polynomial uint64
}{
	"CRC32":     {func() hash.Hash { return crc32.NewIEEE() }, crc32.IEEE},
	"CRC32C":    {func() hash.Hash { return crc32.New(crc32.MakeTable(crc32.Castagnoli)) }, crc32.Castagnoli},
	"CRC64NVME": {func() hash.Hash { return crc64.New(nvmeTable) }, nvme},
	"SHA1":      {hash: sha1.New},
	"SHA256":    {hash: sha256.New},
	"SHA512":    {hash: sha512.New},
}

// ParseAlgorithm accepts a name in upper or lower case. An empty name means no checksum.
func ParseAlgorithm(name string) (Algorithm, error) {
	a := Algorithm(strings.ToUpper(name))
	if a != "" && algorithms[a].hash == nil {
		return "", NotImplemented.Errorf("the checksum %q is not supported: use CRC32, CRC32C, CRC64NVME, SHA1, SHA256 or SHA512", name)
	}
	return a, nil
}

// Header returns the name of the header that carries this kind of checksum.
func (a Algorithm) Header() string { return http.CanonicalHeaderKey(checksumPrefix + string(a)) }

// IsCRC reports whether the algorithm is a CRC, as FullObject requires.
func (a Algorithm) IsCRC() bool { return algorithms[a].polynomial != 0 }

// Checksum holds its Value in base64, as headers do. The zero value means that there is no checksum.
type Checksum struct {
	Algorithm Algorithm
	Value     string
}

// IsChecksumHeader reports whether a canonical name is that of a checksum's value.
func IsChecksumHeader(header string) bool {
	name, found := strings.CutPrefix(header, checksumPrefix)
	return found && !slices.Contains([]string{"", "Algorithm", "Mode", "Type"}, name)
}

// ChecksumIn returns the checksum among some headers, if there is one.
func ChecksumIn(header http.Header) (c Checksum, err error) {
	for name := range header {
		if !IsChecksumHeader(name) {
			continue
		}
		if c.Algorithm != "" {
			return c, InvalidRequest.Errorf("a request can have only one checksum")
		}
		if c.Algorithm, err = ParseAlgorithm(name[len(checksumPrefix):]); err != nil {
			return c, err
		}
		c.Value = header.Get(name)
	}
	return c, nil
}

// PartChecksum is the checksum and the size of one part of an upload.
type PartChecksum struct {
	Value string
	Size  int64
}

// Composite returns the checksum of the parts' checksums, followed by a dash and the number of parts.
func (a Algorithm) Composite(parts []PartChecksum) (Checksum, error) {
	sum := algorithms[a].hash()
	for _, part := range parts {
		raw, err := base64.StdEncoding.DecodeString(part.Value)
		if err != nil {
			return Checksum{}, err
		}
		sum.Write(raw)
	}
	return Checksum{a, fmt.Sprintf("%s-%d", base64.StdEncoding.EncodeToString(sum.Sum(nil)), len(parts))}, nil
}

// FullObject returns the CRC of some parts' content without reading it. These CRCs start and
// end with the same inversion, so crc(A‖B) = crc(A)·x^(8·|B|) + crc(B) modulo the polynomial.
func (a Algorithm) FullObject(parts []PartChecksum) (Checksum, error) {
	raw := make([]byte, algorithms[a].hash().Size())
	ring := polynomials{modulus: algorithms[a].polynomial, one: 1 << (8*len(raw) - 1)}
	var whole uint64
	for _, part := range parts {
		value, err := base64.StdEncoding.DecodeString(part.Value)
		if err != nil {
			return Checksum{}, err
		}
		var crc uint64
		for _, b := range value {
			crc = crc<<8 | uint64(b)
		}
		whole = ring.shift(whole, part.Size) ^ crc
	}
	for i := range slices.Backward(raw) {
		raw[i], whole = byte(whole), whole>>8
	}
	return Checksum{a, base64.StdEncoding.EncodeToString(raw)}, nil
}

// polynomials over GF(2), with the bits reversed: one is the highest bit, and each lower bit a higher power of x.
type polynomials struct{ modulus, one uint64 }

func (p polynomials) multiply(a, b uint64) (product uint64) {
	for bit := p.one; bit != 0; bit >>= 1 {
		if a&bit != 0 {
			product ^= b
		}
		b = b>>1 ^ b&1*p.modulus
	}
	return product
}

// shift multiplies by x^(8·bytes).
func (p polynomials) shift(a uint64, bytes int64) uint64 {
	for power := p.one >> 8; bytes > 0; power, bytes = p.multiply(power, power), bytes>>1 {
		if bytes&1 == 1 {
			a = p.multiply(a, power)
		}
	}
	return a
}
