package volume

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"
)

// MaxIndexSize bounds an encoded index.
const MaxIndexSize = 64 << 20

var errMalformed = fmt.Errorf("%w: the index is malformed", ErrForged)

// Head is what an index says of the vault and of other volumes.
type Head struct {
	// Chain is the id of the vault's chain. A volume has version 2 if it is set, and else version 1.
	Chain string
	// Stamp says when the volume was sealed. It is higher than the stamps of its records.
	Stamp Stamp
	// Live lists the volumes that were live when this one was sealed, so that a reader notices if one is lost.
	Live []ID
	// Repeats are the volumes whose current records this one repeats.
	Repeats []ID
	// Replaces are the volumes that this one takes the place of. Earlier are volumes
	// that those had replaced: all of them in version 1, and in version 2 those that a reader may still meet.
	Replaces, Earlier []ID

	// Only a volume of version 2 has the fields from here on.

	// EarlierTimes says when each of Earlier was replaced, in seconds since 1970.
	EarlierTimes []int64
	// Horizon, if it is not 0, says that compactions have dropped only deletions and purges whose stamps have an earlier time.
	Horizon  int64
	Settings Settings
	History  History
}

// Version returns the version of the volume.
func (h Head) Version() Version {
	if h.Chain == "" {
		return Version1
	}
	return Version2
}

// Time returns when the volume was sealed. Unlike a stamp, it is never pushed ahead by another home's wrong clock, except in version 1.
func (h Head) Time() time.Time {
	if h.Version() == Version1 {
		return time.Unix(0, h.Stamp.Time).UTC()
	}
	return h.History.Time
}

// AllReplaced lists the volumes that count as replaced once this one is whole.
func (h Head) AllReplaced() []ID { return slices.Concat(h.Replaces, h.Earlier) }

// Blob is a piece that a volume holds.
type Blob struct {
	Piece
	// Born is when it was first sealed.
	Born time.Time
	// Compressed is the length of the zstd frame that the volume has in place of the content, or 0.
	Compressed int64
	// List is the content of a blob that is a list of pieces. It lies in the index, so the cache has every list.
	List []byte
}

// Stored returns how many bytes the blob takes in front of the index.
func (b Blob) Stored() int64 {
	if b.List != nil {
		return 0
	}
	return cmp.Or(b.Compressed, b.Size)
}

// Index lists what a volume holds. Its blobs lie back to back, from offset 0.
type Index struct {
	Head
	Blobs   []Blob
	Records []Record
}

// BlobEntrySize is about the bytes that a blob adds to an index.
const BlobEntrySize = 48

// IndexSize returns about how many bytes the blob adds to an index.
func (b Blob) IndexSize() int64 { return BlobEntrySize + int64(len(b.List)) }

// MaxPieceCost bounds the bytes that a piece of data adds to an index of version 2: its
// blob's entry, its own entry, that of a hole before it, and its part of the lists above it.
const MaxPieceCost = 128

// fitsVersion1 reports whether version 1 can say all that the index's blobs and records do.
func (x Index) fitsVersion1() bool {
	return !slices.ContainsFunc(x.Blobs, func(b Blob) bool { return b.Stored() != b.Size }) &&
		!slices.ContainsFunc(x.Records, func(r Record) bool { return !r.fitsVersion1() })
}

// Encode returns the index as the cache keeps it.
func (x Index) Encode() []byte {
	if x.Version() == Version1 {
		return encodeIndex1(x)
	}
	return encodeIndex2(version2Mark, x)
}

// DecodeIndex is the inverse of Encode.
func DecodeIndex(encoded []byte) (Index, error) {
	if message, marked := bytes.CutPrefix(encoded, version2Mark); marked {
		return decodeIndex2(message)
	}
	return decodeIndex1(encoded)
}
