package volume

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"slices"
	"time"
)

// MaxBlobSize is the most bytes in one blob.
const MaxBlobSize = 16 << 20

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

// BlobID names a blob, in whichever volume it is. With a Salt of 0, equal content
// is stored once. Content with a random Salt is stored apart from any equal content.
type BlobID struct {
	SHA256 [sha256.Size]byte
	Salt   uint64
}

// Bytes encodes the id.
func (id BlobID) Bytes() []byte { return binary.AppendUvarint(id.SHA256[:], id.Salt) }

// Piece is a part of a file's content. It names the blob that holds those bytes.
type Piece struct {
	Blob BlobID
	Size int64
}

// NewPiece hashes content of at most MaxBlobSize bytes, and returns its piece with the salt 0.
func NewPiece(content []byte) Piece {
	return Piece{Blob: BlobID{SHA256: sha256.Sum256(content)}, Size: int64(len(content))}
}

// Is reports whether the piece has this content.
func (p Piece) Is(content []byte) bool { return sha256.Sum256(content) == p.Blob.SHA256 }

// Kind says whether a path is a file, a folder or a link, or is deleted.
type Kind uint8

// The kinds of records.
const (
	Deleted Kind = iota
	File
	// Folder has a path that ends in a slash.
	Folder
	Link
)

func (k Kind) String() string { return [...]string{"deleted", "file", "folder", "link"}[k] }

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
}

// Size returns a file's length in bytes.
func (r Record) Size() (size int64) {
	for _, piece := range r.Pieces {
		size += piece.Size
	}
	return size
}

// Encode returns the record as an index has it.
func (r Record) Encode() []byte {
	var e encoder
	e.record(r)
	return e
}

// DecodeRecord is the inverse of Encode.
func DecodeRecord(encoded []byte) (Record, error) {
	d := decoder{rest: encoded}
	return d.record(), d.end()
}

func (e *encoder) record(r Record) {
	e.text(r.Path)
	e.raw(r.Stamp.Bytes())
	kind := uint64(r.Kind) << 1
	if r.Repeated {
		kind |= 1
	}
	e.number(kind)
	if r.Kind == Deleted {
		return
	}
	e.number(uint64(r.Mode))
	e.time(r.Modified)
	e.text(r.Target)
	putList(e, r.Pieces, e.piece)
	e.text(string(r.MD5))
	putList(e, slices.Sorted(maps.Keys(r.Metadata)), func(name string) {
		e.text(name)
		e.text(r.Metadata[name])
	})
}

func (d *decoder) record() Record {
	r := Record{Path: d.text(), Stamp: d.stamp()}
	kind := d.number(uint64(Link)<<1 | 1)
	if r.Kind, r.Repeated = Kind(kind>>1), kind&1 == 1; r.Kind == Deleted {
		return r
	}
	r.Mode, r.Modified, r.Target, r.Pieces = uint32(d.number(0o7777)), d.time(), d.text(), getList(d, d.piece)
	if sum := d.text(); sum != "" {
		r.MD5 = []byte(sum)
	}
	pairs := getList(d, func() [2]string { return [2]string{d.text(), d.text()} })
	for i, pair := range pairs {
		if i == 0 {
			r.Metadata = make(map[string]string, len(pairs))
		} else if pair[0] <= pairs[i-1][0] {
			d.fail()
		}
		r.Metadata[pair[0]] = pair[1]
	}
	return r
}

func (e *encoder) piece(p Piece) {
	e.raw(p.Blob.Bytes())
	e.number(uint64(p.Size))
}

func (d *decoder) piece() (p Piece) {
	d.raw(p.Blob.SHA256[:])
	p.Blob.Salt, p.Size = d.number(1<<64-1), int64(d.number(MaxBlobSize))
	return p
}

func (d *decoder) stamp() (s Stamp) {
	var nanoseconds [8]byte
	d.raw(nanoseconds[:])
	d.raw(s.Writer[:])
	s.Time = int64(binary.BigEndian.Uint64(nanoseconds[:]))
	return s
}
