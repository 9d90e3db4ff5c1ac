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

// version 2 adds File.Issued and Binding.ID.
const version = 2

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

	// Proposal is what the next commit signs.
	Proposal Proposal `json:"proposal"`
	// Checked counts the leading chunks that are durable and whose tags verified.
	Checked uint64 `json:"checked"`
	// Resumed is whether the upload was interrupted.
	Resumed bool `json:"resumed"`
	// Touched is when the upload began or last grew.
	Touched time.Time `json:"touched"`
	// Digest is set by the first receipt. From then on the chunks never change.
	Digest []byte `json:"digest"`
	// Scrubbed is when the daemon last read the whole file, and Damaged how many
	// chunks were amiss then.
	Scrubbed time.Time `json:"scrubbed,omitzero"`
	Damaged  uint64    `json:"damaged"`

	// Receipts are those that may yet become a deal, or whose deal is running.
	Receipts []Receipt `json:"receipts"`
	// Issued rises with each receipt, and so tells whether the record or its copy in
	// the store is the later. It is 0 until the store has a copy.
	Issued uint64 `json:"issued,omitzero"`
	// Dealt is whether any receipt became a deal.
	Dealt bool `json:"dealt"`
	// Paid is whether any of those deals opened. Until then the file has cost its owner nothing.
	Paid bool `json:"paid,omitzero"`
	// Ended is when the server last saw a deal over the file end.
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

// SameTerms compares by the bytes that a receipt would sign, and the notice, which is signed apart.
func (p Proposal) SameTerms(other Proposal) bool {
	signed := func(p Proposal) []byte {
		return types.Offer{Auditor: p.Auditor, Terms: p.Terms, OpenFrom: p.OpenFrom}.SignBytes("")
	}
	return bytes.Equal(signed(p), signed(other)) && p.Terms.Notice == other.Terms.Notice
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

// Running reports whether a deal over the file is open.
func (f File) Running() bool {
	return slices.ContainsFunc(f.Receipts, func(r Receipt) bool { return r.Opened })
}

// Deals lists the running deals over the file, as far as the server has seen them.
func (f File) Deals() (deals []uint64) {
	for _, receipt := range f.Receipts {
		if receipt.Deal != 0 {
			deals = append(deals, receipt.Deal)
		}
	}
	return deals
}

// Receipt returns the position of the receipt with a hash, or -1.
func (f File) Receipt(hash []byte) int {
	return slices.IndexFunc(f.Receipts, func(r Receipt) bool { return bytes.Equal(r.Hash, hash) })
}

func (f File) validate() error {
	if f.Version < 1 || f.Version > version {
		return fmt.Errorf("it has version %d, and this program reads up to version %d", f.Version, version)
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
	}
	return f.Proposal.Terms.Validate()
}

func encodeFile(f File) ([]byte, error) {
	f.Version = version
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
