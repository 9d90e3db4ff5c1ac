package parcel

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const memberName = "member.v1.json"

// WriteMember is Write for a file that is to join a set.
func WriteMember(dir string, fill func(emit func([]por.Chunk) error) (types.MemberOffer, error)) error {
	return create(dir, func() error {
		offer, err := writeChunks(dir, fill)
		if err != nil {
			return err
		}
		return writeOffer(filepath.Join(dir, memberName), &offer)
	})
}

// IsMember reports whether a folder is the parcel of a member.
func IsMember(dir string) bool {
	_, err := os.Lstat(filepath.Join(dir, memberName))
	return err == nil
}

// Member is the parcel of a file that is to join a set.
type Member struct {
	// Offer has no period or expiry, and its entry fee is the most that the owner will pay.
	Offer types.MemberOffer
	records
}

// OpenMember reads a member's offer. The caller calls Close.
func OpenMember(dir string) (_ *Member, err error) {
	var m Member
	path := filepath.Join(dir, memberName)
	if err := textfile.ReadProto(path, "a member's offer", &m.Offer); err != nil {
		return nil, err
	}
	// The server compares the offer with the set. These checks make it safe to read the chunks.
	suite, err := types.SuiteBLS12381Succinct.Scheme()
	if err != nil {
		return nil, err
	}
	switch file := m.Offer.File; {
	case len(file.ID) != len(por.FileID{}):
		return nil, fmt.Errorf("%q has no file id of 32 bytes", path)
	case file.Chunks == 0 || file.Chunks > types.MaxMemberChunks || file.Sectors == 0 || int64(file.Sectors) > int64(suite.MaxSectors()):
		return nil, fmt.Errorf("%q must have 1 to %d chunks of 1 to %d sectors", path, types.MaxMemberChunks, suite.MaxSectors())
	case !types.ValidAmounts(m.Offer.Fee, m.Offer.EntryFee, m.Offer.Bond):
		return nil, fmt.Errorf("%q lacks a valid fee, entry fee or bond", path)
	}
	if m.records, err = openRecords(dir, m.Offer.File, types.SuiteBLS12381Succinct); err != nil {
		return nil, err
	}
	return &m, nil
}
