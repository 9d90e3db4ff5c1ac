package catalog

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The versions of a record. Each record is written in the lowest version that can
// hold it, so a program that knows no sets leaves exactly the files of sets alone.
const (
	// plainVersion adds File.Issued to version 1.
	plainVersion = 2
	// setVersion adds members, and the terms of a set.
	setVersion = 3
)

// File is what the server knows of one upload.
type File struct {
	Version int    `json:"version"`
	ID      []byte `json:"id"`
	ChainID string `json:"chain_id"`
	Owner   string `json:"owner"`

	Suite       types.Suite `json:"suite"`
	Chunks      uint64      `json:"chunks"`
	Sectors     uint32      `json:"sectors"`
	PackRecords uint64      `json:"pack_records"`
	// KeysHash is SHA-256 of the public key followed by the proving key.
	KeysHash []byte `json:"keys_hash"`
	// KeysFrom is set if the file was uploaded as a member. A member has no keys of
	// its own: this is the id of the set's own file, whose keys check its upload.
	KeysFrom []byte `json:"keys_from,omitempty"`
	// OpensSet is whether the server has signed for the file as a set's own file.
	OpensSet bool `json:"opens_set,omitzero"`

	// Proposal is what the next commit signs. A member has none.
	Proposal Proposal `json:"proposal,omitzero"`
	// Checked counts the leading chunks that are durable and whose tags verified.
	Checked uint64 `json:"checked"`
	// Resumed is whether the upload was interrupted.
	Resumed bool `json:"resumed"`
	// Touched is when the upload began or last grew.
	Touched time.Time `json:"touched"`
	// Digest is set by the first receipt. From then on the chunks never change.
	Digest []byte `json:"digest"`
	// Scrubbed is when the daemon last read the whole file, or zero if it should do
	// so now. Damaged counts the chunks known to be damaged, and Damage covers them.
	Scrubbed time.Time     `json:"scrubbed,omitzero"`
	Damaged  uint64        `json:"damaged"`
	Damage   channel.Spans `json:"damage,omitempty"`

	// Receipts are those that may yet become a deal, or whose deal is running.
	Receipts []Receipt `json:"receipts"`
	// Memberships are the running sets that list the file, and the sets that it may yet join.
	Memberships []Membership `json:"memberships,omitempty"`
	// Issued rises with each receipt, and so tells whether the record or its copy in
	// the store is the later. It is 0 until the store has a copy.
	Issued uint64 `json:"issued,omitzero"`
	// Dealt is whether any receipt became a deal, or the file joined a set.
	Dealt bool `json:"dealt"`
	// Paid is whether any of those deals opened. Until then the file has cost its owner nothing.
	Paid bool `json:"paid,omitzero"`
	// Ended is when the server last saw a deal over the file end, or the file leave a set.
	Ended time.Time `json:"ended,omitzero"`
}

// Proposal is the part of an offer that can differ between deals over one file.
type Proposal struct {
	Auditor  string      `json:"auditor"`
	Terms    types.Terms `json:"terms"`
	OpenFrom int64       `json:"open_from"`
}

// Receipt is an offer that the server signed, and what has come of it.
type Receipt struct {
	Proposal
	Manifest []byte `json:"manifest"`
	Expiry   int64  `json:"expiry"`
	// Hash is how the chain names it.
	Hash []byte `json:"hash"`
	// Deal is 0 until the server has seen one.
	Deal uint64 `json:"deal"`
	// Opened is whether the server has seen the chain lock its bond.
	Opened bool `json:"opened"`
}

// ProposalOf picks the proposal out of an offer.
func ProposalOf(offer types.Offer) Proposal {
	return Proposal{Auditor: offer.Auditor, Terms: offer.Terms, OpenFrom: offer.OpenFrom}
}

// SameTerms compares by the bytes that a receipt would sign, and by the terms that are signed apart.
func (p Proposal) SameTerms(other Proposal) bool {
	signed := func(p Proposal) []byte {
		return types.Offer{Auditor: p.Auditor, Terms: p.Terms, OpenFrom: p.OpenFrom}.SignBytes("")
	}
	return bytes.Equal(signed(p), signed(other)) && p.SameOptions(other)
}

// SameOptions compares the terms that a receipt's hash leaves out: the notice and the terms of a set.
func (p Proposal) SameOptions(other Proposal) bool {
	mine, theirs := p.Terms.Set, other.Terms.Set
	if mine == nil || theirs == nil {
		return mine == theirs && p.Terms.Notice == other.Terms.Notice
	}
	return p.Terms.Notice == other.Terms.Notice &&
		mine.MaxMembers == theirs.MaxMembers && mine.MaxDemands == theirs.MaxDemands && mine.DemandPrice.Equal(theirs.DemandPrice)
}

// FileID returns the id as an array.
func (f File) FileID() por.FileID { return por.FileID(f.ID) }

// Scheme returns the file's proof suite.
func (f File) Scheme() por.Suite {
	scheme, err := f.Suite.Scheme()
	if err != nil {
		panic(err) // A File is validated before it is loaded or added.
	}
	return scheme
}

// Shape is the size of the file's chunks and tags.
func (f File) Shape() channel.Shape {
	return channel.Shape{ChunkSize: int(f.Sectors) * f.Scheme().SectorSize(), TagSize: f.Scheme().TagSize()}
}

// Layout says where the file lies in the store.
func (f File) Layout() store.File {
	shape := f.Shape()
	return store.File{ID: f.FileID(), Chunks: f.Chunks, RecordSize: shape.ChunkSize + shape.TagSize, PackRecords: f.PackRecords}
}

// Describe returns the file as an offer names it, without a manifest.
func (f File) Describe() types.File {
	return types.File{ID: f.ID, Chunks: f.Chunks, Sectors: f.Sectors, Digest: f.Digest}
}

// Signed reports whether the server has ever signed a receipt for the file.
func (f File) Signed() bool { return len(f.Digest) > 0 }

// Running reports whether a deal over the file is open, or a running set lists it.
func (f File) Running() bool {
	return slices.ContainsFunc(f.Receipts, func(r Receipt) bool { return r.Opened }) ||
		slices.ContainsFunc(f.Memberships, func(m Membership) bool { return m.Joined })
}

// Owed reports whether the server must keep the file, for a running deal or for a
// receipt that may yet be used.
func (f File) Owed() bool { return len(f.Receipts)+len(f.Memberships) > 0 }

// Deals lists the running deals over the file and the sets that list it, as far as the server has seen them.
func (f File) Deals() (deals []uint64) {
	for _, receipt := range f.Receipts {
		if receipt.Deal != 0 {
			deals = append(deals, receipt.Deal)
		}
	}
	for _, m := range f.Memberships {
		if m.Joined {
			deals = append(deals, m.Deal)
		}
	}
	return deals
}

// Receipt returns the position of the receipt with a hash, or -1.
func (f File) Receipt(hash []byte) int {
	return slices.IndexFunc(f.Receipts, func(r Receipt) bool { return bytes.Equal(r.Hash, hash) })
}

func (f File) validate() error {
	if f.Version < 1 || f.Version > setVersion {
		return fmt.Errorf("it has version %d, and this program reads up to version %d", f.Version, setVersion)
	}
	scheme, err := f.Suite.Scheme()
	switch {
	case err != nil:
		return err
	case len(f.ID) != len(por.FileID{}), len(f.KeysHash) != sha256.Size, f.Signed() && len(f.Digest) != sha256.Size:
		return errors.New("its id or a hash is not 32 bytes")
	case f.Sectors == 0, int(f.Sectors) > scheme.MaxSectors(), f.Chunks == 0, f.Chunks > types.MaxChunks, f.Checked > f.Chunks:
		return errors.New("its sizes are out of range")
	case f.PackRecords == 0, f.PackRecords > store.PackRecords(f.Layout().RecordSize):
		return errors.New("its packs are out of range")
	case slices.ContainsFunc(f.Receipts, func(r Receipt) bool { return r.Terms.Validate() != nil }):
		return errors.New("a receipt has invalid terms")
	case !f.Damage.Valid(f.Chunks):
		return errors.New("its list of damaged chunks is out of range")
	case f.IsMember():
		return f.validateMember()
	case len(f.Memberships) > 0:
		return errors.New("it is in a set, but was not uploaded as a member")
	}
	return f.Proposal.Terms.Validate()
}

// lowestVersion is the version in which the record is written.
func (f File) lowestVersion() int {
	if f.IsMember() || f.OpensSet || f.Proposal.Terms.Set != nil {
		return setVersion
	}
	return plainVersion
}

// clone returns a record that shares no list with f.
func (f File) clone() File {
	f.Receipts, f.Memberships, f.Damage = slices.Clone(f.Receipts), slices.Clone(f.Memberships), slices.Clone(f.Damage)
	return f
}

func encodeFile(f File) ([]byte, error) {
	f.Version = f.lowestVersion()
	if err := f.validate(); err != nil {
		return nil, fmt.Errorf("saving a record: %w", err)
	}
	return json.Marshal(f)
}

func decodeFile(encoded []byte) (File, error) {
	var f File
	if err := json.Unmarshal(encoded, &f); err != nil {
		return File{}, err
	}
	return f, f.validate()
}
