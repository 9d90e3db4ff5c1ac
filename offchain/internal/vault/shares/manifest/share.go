package manifest

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/hex"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
)

// MaxReplaced is the most volumes that one volume can name as replaced.
const MaxReplaced = 16

// VolumeID names a volume.
type VolumeID [16]byte

// strictSuffix ends the id of every new volume.
var strictSuffix = []byte{0, 0, 0, 1}

// NewVolumeID draws a strict id at random.
func NewVolumeID() (id VolumeID) {
	rand.Read(id[:])
	copy(id[len(id)-len(strictSuffix):], strictSuffix)
	return id
}

// Strict reports whether the volume is live only once it is whole. Older programs drew all 16
// bytes at random, and acknowledged files in a volume as soon as k of its shares had a deal open.
func (id VolumeID) Strict() bool { return bytes.HasSuffix(id[:], strictSuffix) }

func (id VolumeID) String() string { return hex.EncodeToString(id[:]) }

// Share describes a share that has a deal of its own, and its volume.
type Share struct {
	Volume VolumeID
	// Size is the length of the volume.
	Size   int64
	Spread erasure.Spread
	// Number counts from 0.
	Number int
	// Hashes has one for each share of the volume.
	Hashes   []erasure.Hash
	Replaces []VolumeID
}

// Label encodes the share.
func (s Share) Label() ([]byte, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	label := appendNumber(append([]byte{byte(KindShare)}, s.Volume[:]...), s.Size)
	label = append(label, byte(s.Spread.K), byte(s.Spread.N), byte(s.Number), byte(len(s.Replaces)))
	for _, hash := range s.Hashes {
		label = append(label, hash[:]...)
	}
	return appendIDs(label, s.Replaces), nil
}

// ParseShare reverses Label.
func ParseShare(label []byte) (Share, error) {
	r, err := open(label, KindShare)
	if err != nil {
		return Share{}, err
	}
	s := Share{Volume: r.id(), Size: r.number(), Spread: erasure.Spread{K: r.count(), N: r.count()}, Number: r.count()}
	replaced := r.count()
	for range s.Spread.N {
		s.Hashes = append(s.Hashes, erasure.Hash(r.take(len(erasure.Hash{}))))
	}
	s.Replaces = r.ids(replaced)
	return s, cmp.Or(r.done(), s.validate())
}

func (s Share) validate() error {
	if len(s.Hashes) != s.Spread.N {
		return errMalformed
	}
	return Member{Volume: s.Volume, Size: s.Size, Spread: s.Spread, Number: s.Number, Replaces: s.Replaces}.validate()
}
