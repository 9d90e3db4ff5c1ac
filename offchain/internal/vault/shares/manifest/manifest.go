// Package manifest encodes what a vault's deals say on chain: which share a deal
// is for, or else the vault's policy. The bytes, a label, take the place of the
// name in a layout 2 manifest, which encrypts and authenticates them under the
// upkeep secret. docs/vault-shares.md specifies them.
package manifest

import (
	"encoding/binary"
	"errors"
)

// The first byte of a label says what it is, and in which version.
const (
	kindShare  = 1
	kindPolicy = 2
	// kindSetPolicy is the policy of a vault of format 2. A program that knows only format 1 refuses the vault because of it.
	kindSetPolicy = 3
)

var (
	errMalformed = errors.New("malformed manifest")
	// ErrVersion means that a label is of a kind that this program does not know.
	ErrVersion = errors.New("its manifest was written by a newer program")
)

// IsPolicy reports whether a label is for ParsePolicy rather than for ParseShare.
func IsPolicy(label []byte) bool {
	return kindOf(label) == kindPolicy || kindOf(label) == kindSetPolicy
}

// kindOf returns 0 for an empty label.
func kindOf(label []byte) byte {
	if len(label) == 0 {
		return 0
	}
	return label[0]
}

// reader takes fields from a label. Past the end it returns zeros, and done then reports an error.
type reader struct {
	rest  []byte
	short bool
}

func open(label []byte, kind byte) (*reader, error) {
	r := &reader{rest: label}
	if r.count() != int(kind) {
		return nil, ErrVersion
	}
	return r, nil
}

func (r *reader) take(n int) []byte {
	if n > len(r.rest) {
		r.rest, r.short = nil, true
		return make([]byte, n)
	}
	field := r.rest[:n]
	r.rest = r.rest[n:]
	return field
}

func (r *reader) count() int { return int(r.take(1)[0]) }

func (r *reader) number() int64 { return int64(binary.BigEndian.Uint64(r.take(8))) }

// field reads a byte of length, and then so many bytes.
func (r *reader) field() []byte { return r.take(r.count()) }

func (r *reader) done() error {
	if r.short || len(r.rest) > 0 {
		return errMalformed
	}
	return nil
}

func appendNumber(label []byte, n int64) []byte {
	return binary.BigEndian.AppendUint64(label, uint64(n))
}

func appendField(label, field []byte) []byte {
	return append(append(label, byte(len(field))), field...)
}
