package types

import (
	"crypto/sha256"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/internal/merkle"
)

// CheckMemberShape reports why a file of this shape cannot be a member of the
// set. The file's id, digest and manifest are not looked at.
func (d Deal) CheckMemberShape(file File) error {
	switch {
	case file.Chunks > MaxMemberChunks:
		return errMemberTooLarge(file)
	case file.Chunks == 0:
		return ErrInvalidOffer.Wrap("a member has at least 1 chunk")
	case file.Sectors != d.File.Sectors:
		return ErrInvalidOffer.Wrapf("every member of deal %d has %d sectors in a chunk, not %d", d.ID, d.File.Sectors, file.Sectors)
	}
	return nil
}

func errMemberTooLarge(file File) error {
	return ErrMemberTooLarge.Wrapf("it has %d chunks, and the limit in a set is %d; split the file", file.Chunks, MaxMemberChunks)
}

func (d Deal) validateMember(file File, amounts ...math.Int) error {
	if err := d.CheckMemberShape(file); err != nil {
		return err
	}
	if !ValidAmounts(amounts...) {
		return ErrInvalidOffer.Wrapf("a member's fee, entry fee and bond must be given, and be 0 to 2^%d-1", maxAmountBits)
	}
	return file.validateFields()
}

// CheckMemberOffer reports why the set cannot take an offer at this height. It
// checks neither the signature, nor the room in the set, nor whether the file is a member.
func (d Deal) CheckMemberOffer(offer MemberOffer, height int64) error {
	if offer.DealID != d.ID {
		return ErrInvalidOffer.Wrapf("the receipt is for deal %d, not %d", offer.DealID, d.ID)
	}
	if err := d.validateMember(offer.File, offer.Fee, offer.EntryFee, offer.Bond); err != nil {
		return err
	}
	// A member stays through the period after the one in which it joins. So by the
	// time that it can have left, its receipt has expired, and no receipt is used twice.
	switch {
	case offer.Period > d.Period:
		return ErrWrongPeriod.Wrapf("the receipt of file %x names period %d, and deal %d is in period %d", offer.File.ID, offer.Period, d.ID, d.Period)
	case d.Period-offer.Period > 1:
		return ErrReceiptExpired.Wrapf("that of file %x was good through period %d; ask the server for a new one", offer.File.ID, offer.Period+1)
	case offer.Expiry < height:
		return ErrReceiptExpired.Wrapf("that of file %x was good through height %d; ask the server for a new one", offer.File.ID, offer.Expiry)
	}
	return nil
}

// JoinEscrow is what the owner puts in escrow to add a file in the running
// period: its entry fee, and its fee for each later period.
func (d Deal) JoinEscrow(offer MemberOffer) math.Int {
	return offer.Fee.MulRaw(int64(d.Periods() - d.Period)).Add(offer.EntryFee)
}

// OwnMember returns the deal's own file as the first member of its set.
func (d Deal) OwnMember() Member {
	zero := math.ZeroInt()
	return Member{DealID: d.ID, File: d.File, Fee: zero, EntryFee: zero, Bond: zero, JoinedHeight: d.CreatedHeight, FirstPeriod: 1}
}

// Dropped reports whether the owner has dropped the member.
func (m Member) Dropped() bool { return m.LastPeriod != 0 }

// Tally counts the one member.
func (m Member) Tally() Tally {
	return Tally{Members: 1, Chunks: m.File.Chunks, Fee: m.Fee, Bond: m.Bond}
}

// Ref returns what a proof needs to know of the member.
func (m Member) Ref() MemberRef { return MemberRef{FileID: m.File.ID, Chunks: m.File.Chunks} }

// HasLeft reports whether a member with this LastPeriod is no longer in the set.
func (d Deal) HasLeft(lastPeriod uint32) bool {
	return lastPeriod != 0 && (lastPeriod < d.Period || d.Status.Ended())
}

// CheckChunkIndex returns ErrChunkOutOfRange unless the file has a chunk with this index.
func (f File) CheckChunkIndex(chunk uint64) error {
	if chunk >= f.Chunks {
		return ErrChunkOutOfRange.Wrapf("file %x has chunks 0 to %d, not %d", f.ID, f.Chunks-1, chunk)
	}
	return nil
}

// CheckSizes refuses a hand-over whose parts do not have the lengths that this
// member of a set requires. It hashes nothing.
func (m *MsgHandOver) CheckSizes(file File) error {
	if err := file.CheckChunkIndex(m.Chunk); err != nil {
		return err
	}
	scheme := SuiteBLS12381Succinct.mustScheme()
	if data := int(file.Sectors) * scheme.SectorSize(); len(m.Data) != data || len(m.Tag) != scheme.TagSize() {
		return ErrMalformedChunk.Wrapf("the chunk and its tag must be %d and %d bytes, not %d and %d", data, scheme.TagSize(), len(m.Data), len(m.Tag))
	}
	if want := merkle.PathLength(m.Chunk, file.Chunks); len(m.Path) != want {
		return ErrWrongPath.Wrapf("the path of chunk %d has %d hashes, not %d", m.Chunk, want, len(m.Path))
	}
	for _, hash := range m.Path {
		if len(hash) != sha256.Size {
			return ErrWrongPath.Wrapf("each hash of a path is %d bytes, not %d", sha256.Size, len(hash))
		}
	}
	return nil
}

// Verify is the judge's check that a hand-over holds the file's chunk and tag at its index.
func (m *MsgHandOver) Verify(file File) error {
	if err := m.CheckSizes(file); err != nil {
		return err
	}
	if err := file.validateFields(); err != nil {
		return err
	}
	path := make([]merkle.Hash, len(m.Path))
	for i, hash := range m.Path {
		path[i] = merkle.Hash(hash)
	}
	if !merkle.Verify(merkle.Hash(file.Digest), merkle.Leaf(m.Data, m.Tag), m.Chunk, file.Chunks, path) {
		return ErrWrongPath.Wrapf("chunk %d, its tag and its path do not lead to the digest of file %x", m.Chunk, file.ID)
	}
	return nil
}
