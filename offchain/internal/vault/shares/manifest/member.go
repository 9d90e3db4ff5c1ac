package manifest

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
)

// Member describes a share that is a member of a set. Every byte of it costs gas in
// each write, so it has one checksum where a Share has a hash for each share.
type Member struct {
	Volume VolumeID
	// Size is the length of the volume.
	Size   int64
	Spread erasure.Spread
	// Number counts from 0.
	Number int
	// Checksum is the CRC-32C of the volume. It guards a rebuilt share against accidents. The chunks' seals guard against servers.
	Checksum uint32
	Replaces []VolumeID
}

// MemberLabelSize is the length of the label of a volume that replaces so many others.
func MemberLabelSize(replaced int) int { return 33 + replaced*len(VolumeID{}) }

// Label encodes the member.
func (m Member) Label() ([]byte, error) {
	if err := m.validate(); err != nil {
		return nil, err
	}
	label := appendNumber(append([]byte{byte(KindMember)}, m.Volume[:]...), m.Size)
	label = append(label, byte(m.Spread.K), byte(m.Spread.N), byte(m.Number), byte(len(m.Replaces)))
	return appendIDs(binary.BigEndian.AppendUint32(label, m.Checksum), m.Replaces), nil
}

// ParseMember reverses Label.
func ParseMember(label []byte) (Member, error) {
	r, err := open(label, KindMember)
	if err != nil {
		return Member{}, err
	}
	m := Member{Volume: r.id(), Size: r.number(), Spread: erasure.Spread{K: r.count(), N: r.count()}, Number: r.count()}
	replaced := r.count()
	m.Checksum, m.Replaces = binary.BigEndian.Uint32(r.take(4)), r.ids(replaced)
	return m, cmp.Or(r.done(), m.validate())
}

func (m Member) validate() error {
	switch {
	case len(m.Replaces) > MaxReplaced:
		return fmt.Errorf("a volume replaces at most %d others, not %d", MaxReplaced, len(m.Replaces))
	case m.Size < 1 || m.Number < 0 || m.Number >= m.Spread.N || slices.Contains(m.Replaces, m.Volume):
		return errMalformed
	}
	return m.Spread.Validate()
}
