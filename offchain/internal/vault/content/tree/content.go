package tree

import (
	"bytes"
	"crypto/md5"
	"io"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/chunking"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Splitter cuts a file into pieces.
type Splitter = chunking.Splitter

// scheme returns the way in which content is cut for volumes of a version.
func (t *Tree) scheme(version volume.Version) chunking.Scheme {
	if version == volume.Version1 {
		return chunking.Fixed(t.config.Sizes.Piece)
	}
	return t.contentDefined
}

// CountContent adds to a plan the most that a file with so many bytes of data can take. For a
// sparse file, call it for each stretch of data. Compression, holes and equal content only make it less.
func (t *Tree) CountContent(plan *Plan, size int64) {
	perPiece := int64(2 * volume.BlobEntrySize)
	if t.Version() != volume.Version1 {
		perPiece = volume.MaxPieceCost
	}
	plan.Bytes += size
	plan.Index += md5.Size + t.scheme(t.Version()).MostPieces(size)*perPiece
}

// NewSplitter starts to cut a file. The splitter passes each piece of data to use, which must see
// to it that the batch holds the piece before it gets the file's record. If use is nil, that is AddBlob.
// A batch has one splitter, so the next call ends this one.
func (b *Batch) NewSplitter(use func(piece volume.Piece, offset int64, content []byte) error) *Splitter {
	if use == nil {
		use = func(piece volume.Piece, _ int64, content []byte) error { return b.AddBlob(piece, content) }
	}
	b.splitter.Reset(b.ctx, b.tree.scheme(b.version), chunking.Sink{
		Data:    use,
		List:    b.AddList,
		Skipped: func(count int64) { b.progress.add(count, count) },
	})
	return &b.splitter
}

// AddContent stores all that a reader has, and sets the record's pieces and MD5.
func (b *Batch) AddContent(record *volume.Record, content io.Reader) error {
	splitter := b.NewSplitter(nil)
	if _, err := splitter.ReadFrom(content); err != nil {
		return err
	}
	return splitter.Finish(record)
}

// AddBlob stores a piece's content, unless the vault holds it already.
func (b *Batch) AddBlob(piece volume.Piece, content []byte) error {
	held, err := b.Holds(piece.Blob)
	if held {
		b.progress.add(piece.Size, piece.Size)
	}
	if held || err != nil {
		return err
	}
	return b.copyBlob(volume.Blob{Piece: piece, Born: b.born()}, content)
}

func (b *Batch) born() time.Time { return b.tree.Now().Truncate(time.Second) }

// copyBlob stores a blob. If blob.Compressed is set, stored is its frame, which is copied as it is. Otherwise stored is its content.
func (b *Batch) copyBlob(blob volume.Blob, stored []byte) error {
	if err := b.makeRoom(true); err != nil {
		return err
	}
	b.progress.add(blob.Size, 0)
	if blob.Compressed == 0 && b.compresses() && volume.MayCompress(stored) {
		return b.filling.compressBlob(blob, stored)
	}
	return b.filling.addBlob(blob, stored)
}

// AddList stores a list of pieces, unless the vault holds it already.
func (b *Batch) AddList(list volume.Piece, encoded []byte) error {
	if held, err := b.Holds(list.Blob); held || err != nil {
		return err
	}
	return b.copyList(volume.Blob{Piece: volume.Piece{Blob: list.Blob, Size: int64(len(encoded))}, Born: b.born(), List: bytes.Clone(encoded)})
}

func (b *Batch) copyList(list volume.Blob) error {
	if err := b.makeRoom(false); err != nil {
		return err
	}
	b.filling.addList(list)
	return nil
}
