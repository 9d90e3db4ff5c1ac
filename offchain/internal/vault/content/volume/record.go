package volume

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"time"
)

// WriterID tells apart the homes that write to a vault.
type WriterID [8]byte

// Stamp orders writes: by Time, in nanoseconds since 1970, and then by Writer.
type Stamp struct {
	Time   int64
	Writer WriterID
}

// Compare returns -1, 0 or 1.
func (s Stamp) Compare(other Stamp) int {
	return cmp.Or(cmp.Compare(s.Time, other.Time), bytes.Compare(s.Writer[:], other.Writer[:]))
}

// Bytes encodes the stamp. The encodings sort as the stamps do.
func (s Stamp) Bytes() []byte {
	return append(binary.BigEndian.AppendUint64(nil, uint64(s.Time)), s.Writer[:]...)
}

// Kind says what a path is.
type Kind uint8

// The kinds of records.
const (
	Deleted Kind = iota
	File
	// Folder has a path that ends in a slash.
	Folder
	Link
	// FIFO and the kinds after it need a volume of version 2.
	FIFO
	CharDevice
	BlockDevice
)

func (k Kind) String() string {
	return [...]string{"deleted", "file", "folder", "link", "fifo", "character device", "block device"}[k]
}

// Owner is a file's user and group. A name is empty if the machine knew none.
type Owner struct {
	UID, GID    uint32
	User, Group string
}

// Device has the numbers of a character or block device.
type Device struct{ Major, Minor uint32 }

// Record says what a path is: a file, a folder, a link, or deleted. Of a path's records, the one with the highest stamp counts.
type Record struct {
	// Path may hold any bytes. It need not be UTF-8.
	Path  string
	Stamp Stamp
	Kind  Kind
	// Repeated marks a copy that is there in case the volume with the original is lost.
	Repeated bool

	// Mode is st_mode & 07777.
	Mode     uint32
	Modified time.Time
	// Target is where a link points.
	Target string
	// Only a file has Pieces and an MD5. MD5 is empty if it was never computed.
	Pieces   []Piece
	MD5      []byte
	Metadata map[string]string

	// Only a volume of version 2 has the fields from here on.

	// Change is the change that wrote the record. It is zero in a record that comes from version 1.
	Change ChangeID
	// Owner is nil if it is not known.
	Owner *Owner
	// Xattrs are the extended attributes. Names and values may hold any bytes.
	Xattrs map[string]string
	// HardLink is the same in all records that are hard links of one file, and empty in others.
	HardLink string
	Device   Device
}

// SameVersion reports whether two records of one path are copies of each other.
func (r Record) SameVersion(other Record) bool {
	return r.Stamp == other.Stamp && r.Change == other.Change
}

// Size returns a file's length in bytes.
func (r Record) Size() (size int64) {
	for _, piece := range r.Pieces {
		size += piece.Size
	}
	return size
}

// ForVersion1 returns the record without the attributes that a volume of version 1 has no place for.
func (r Record) ForVersion1() Record {
	r.Change, r.Owner, r.Xattrs, r.HardLink = ChangeID{}, nil, nil, ""
	return r
}

// fitsVersion1 reports whether version 1 can say all that the record does.
func (r Record) fitsVersion1() bool {
	return r.Kind <= Link && r.Change == ChangeID{} && r.Owner == nil && len(r.Xattrs) == 0 && r.HardLink == "" && r.Device == Device{} &&
		!slices.ContainsFunc(r.Pieces, func(p Piece) bool { return p.IsHole() || p.IsList() })
}

// Encode returns the record as the cache and the stage keep it. That is the encoding
// of version 1 if the record fits it, so that older programs can still read those.
func (r Record) Encode() []byte {
	if !r.fitsVersion1() {
		return marshal(version2Mark, recordToProto(r))
	}
	var e encoder
	e.record(r)
	return e
}

// DecodeRecord is the inverse of Encode.
func DecodeRecord(encoded []byte) (Record, error) {
	if message, marked := bytes.CutPrefix(encoded, version2Mark); marked {
		return decodeRecord2(message)
	}
	d := decoder{rest: encoded}
	return d.record(), d.end()
}
