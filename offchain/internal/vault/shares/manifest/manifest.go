// Package manifest encodes what a vault says on chain: which share a deal or a member of a set
// is, the vault's policy, and which older deals no longer matter. These bytes, a label, go into a
// manifest, which encrypts and authenticates them. docs/vault-shares.md specifies them.
package manifest

import (
	"encoding/binary"
	"errors"
)

// Kind is the first byte of a label. It says what the label is, and in which version.
type Kind byte

// The kinds of labels. A program that knows only format 1 refuses a vault that has a label of any kind after KindPolicy.
const (
	KindShare Kind = iota + 1
	KindPolicy
	// KindSetPolicy is the policy of a vault of format 2.
	KindSetPolicy
	KindMember
	KindCheckpoint
	KindRetirement
)

var (
	errMalformed = errors.New("malformed manifest")
	// ErrVersion means that a label is of a kind that this program does not know.
	ErrVersion = errors.New("its manifest was written by a newer program")
)

// KindOf returns a label's kind, or 0 if the label is empty.
func KindOf(label []byte) Kind {
	if len(label) == 0 {
		return 0
	}
	return Kind(label[0])
}

// reader takes fields from a label. Past the end it returns zeros, and done then reports an error.
type reader struct {
	rest  []byte
	short bool
}

func open(label []byte, kind Kind) (*reader, error) {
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

func (r *reader) id() VolumeID { return VolumeID(r.take(len(VolumeID{}))) }

func (r *reader) ids(count int) (ids []VolumeID) {
	for range count {
		ids = append(ids, r.id())
	}
	return ids
}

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

func appendIDs(label []byte, ids []VolumeID) []byte {
	for _, id := range ids {
		label = append(label, id[:]...)
	}
	return label
}

func appendField(label, field []byte) []byte {
	return append(append(label, byte(len(field))), field...)
}
