package volume

import (
	"crypto/sha256"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume/volumepb"
)

// listSalt is in the id of every list. So a file whose content is an encoded list is another blob than that list.
const listSalt = 2

// NewList encodes some pieces as a blob, and returns the piece that stands for them all.
func NewList(pieces []Piece) (list Piece, encoded []byte) {
	encoded = marshal(nil, &volumepb.PieceList{Pieces: convert(pieces, pieceToProto)})
	list.Blob = BlobID{SHA256: sha256.Sum256(encoded), Salt: listSalt}
	for _, piece := range pieces {
		list.Size, list.Level = list.Size+piece.Size, max(list.Level, piece.Level+1)
	}
	return list, encoded
}

// DecodeList returns the pieces that a list stands for. It checks the list's hash, and that the pieces have its size and lower levels.
func DecodeList(list Piece, encoded []byte) ([]Piece, error) {
	var m volumepb.PieceList
	if !list.Is(encoded) || unmarshal(encoded, &m) != nil {
		return nil, errMalformed
	}
	var c checker
	var size int64
	pieces := c.pieces(m.Pieces)
	for _, piece := range pieces {
		c.require(piece.Level < list.Level)
		size += piece.Size
	}
	c.require(size == list.Size)
	return pieces, c.err()
}
