package volume

import (
	"crypto/sha256"
	"encoding/binary"
)

const (
	// MaxBlobSize is the most bytes in one blob.
	MaxBlobSize = 16 << 20
	// MaxLevel is the highest level of a list of pieces.
	MaxLevel = 8
	// maxContentSize bounds the bytes that some pieces stand for, so that their sum cannot overflow.
	maxContentSize = 1 << 60
)

// BlobID names a blob, in whichever volume it is. With a Salt of 0, equal content
// is stored once. Content with a random Salt is stored apart from any equal content.
type BlobID struct {
	SHA256 [sha256.Size]byte
	Salt   uint64
}

// Bytes encodes the id.
func (id BlobID) Bytes() []byte { return binary.AppendUvarint(id.SHA256[:], id.Salt) }

// Piece stands for Size bytes of a file. It names the blob that holds those
// bytes, or it is a hole, or it names a blob that lists further pieces.
type Piece struct {
	Blob BlobID
	Size int64
	// Level is above 0 if the blob is a list. The pieces in that list have lower levels.
	Level uint8
}

// NewPiece hashes content of at most MaxBlobSize bytes, and returns its piece with the salt 0.
func NewPiece(content []byte) Piece {
	return Piece{Blob: BlobID{SHA256: sha256.Sum256(content)}, Size: int64(len(content))}
}

// Hole returns the piece for a run of zeros, which needs no blob.
func Hole(size int64) Piece { return Piece{Size: size} }

// IsHole reports whether the piece is a run of zeros that has no blob.
func (p Piece) IsHole() bool { return p.Blob == BlobID{} }

// IsList reports whether the piece's blob is a list of pieces.
func (p Piece) IsList() bool { return p.Level > 0 }

// Is reports whether the piece's blob has this content.
func (p Piece) Is(content []byte) bool { return sha256.Sum256(content) == p.Blob.SHA256 }
