package types

import (
	"crypto/sha256"

	"github.com/cumulusnet/cumulus/por"
)

const (
	// MaxManifestSize is the most bytes in a file's manifest.
	MaxManifestSize = 1024
	// MaxChunks is the most chunks in a file.
	MaxChunks = 1 << 40
)

// StoredBytes is the size of the file's chunks and tags, or 0 for an unknown suite.
func (f File) StoredBytes(suite Suite) uint64 {
	scheme, err := suite.Scheme()
	if err != nil {
		return 0
	}
	return f.Chunks * (uint64(f.Sectors)*size(scheme.SectorSize()) + size(scheme.TagSize()))
}

func (f File) validateShape(terms Terms) error {
	scheme, err := terms.Suite.Scheme()
	switch {
	case err != nil:
		return err
	case terms.Set != nil && f.Chunks > MaxMemberChunks:
		return errMemberTooLarge(f)
	case f.Chunks == 0 || f.Chunks > MaxChunks:
		return ErrInvalidOffer.Wrapf("a file has 1 to %d chunks, not %d", uint64(MaxChunks), f.Chunks)
	case f.Sectors == 0 || uint64(f.Sectors) > size(scheme.MaxSectors()):
		return ErrInvalidOffer.Wrapf("a %s chunk has 1 to %d sectors, not %d", scheme.Name(), scheme.MaxSectors(), f.Sectors)
	}
	return nil
}

func (f File) validateFields() error {
	switch {
	case len(f.ID) != len(por.FileID{}) || len(f.Digest) != sha256.Size:
		return ErrInvalidOffer.Wrap("the file's id and digest must be 32 bytes each")
	case len(f.Manifest) > MaxManifestSize:
		return ErrInvalidOffer.Wrapf("the manifest is %d bytes; the limit is %d", len(f.Manifest), MaxManifestSize)
	}
	return nil
}

// Validate checks all of an offer that needs neither chain state nor curve
// arithmetic: the public key is checked for its length alone.
func (o Offer) Validate() error {
	if err := o.Terms.Validate(); err != nil {
		return err
	}
	if err := o.File.validateShape(o.Terms); err != nil {
		return err
	}
	if o.Server == o.Owner || o.Server == o.Auditor {
		return ErrInvalidOffer.Wrap("the server can be neither the owner nor the auditor")
	}
	if err := o.File.validateFields(); err != nil {
		return err
	}
	keySize := o.Terms.Suite.mustScheme().PublicKeySize(int(o.File.Sectors))
	switch {
	case len(o.PublicKey) != keySize:
		return ErrInvalidOffer.Wrapf("the public key must be %d bytes, not %d", keySize, len(o.PublicKey))
	case o.OpenFrom < 0 || o.Expiry < o.OpenFrom:
		return ErrInvalidOffer.Wrapf("open_from must be 0 to the expiry %d, not %d", o.Expiry, o.OpenFrom)
	}
	return nil
}

// Offer returns the offer from which the deal was made.
func (d Deal) Offer(publicKey []byte) Offer {
	return Offer{
		Owner: d.Owner, Server: d.Server, Auditor: d.Auditor, Terms: d.Terms, File: d.File,
		PublicKey: publicKey, OpenFrom: d.OpenFrom, Expiry: d.Expiry,
	}
}

// size converts a length, which is never negative.
func size(length int) uint64 { return uint64(max(length, 0)) }
