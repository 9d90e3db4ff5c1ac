package tree

import (
	"context"
	"iter"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// PieceAt is a piece with its offset in a file.
type PieceAt struct {
	volume.Piece
	Offset int64
}

// End returns the offset of the byte after the piece.
func (p PieceAt) End() int64 { return p.Offset + p.Size }

// Pieces yields a file's data and holes in order, from the piece that has the byte at an offset. It follows lists, which are
// all in the cache, and keeps one of each level in memory. An error ends it. IsLoss is true for that of a list which is lost.
func (t *Tree) Pieces(ctx context.Context, file volume.Record, from int64) iter.Seq2[PieceAt, error] {
	return func(yield func(PieceAt, error) bool) { t.yieldPieces(ctx, file.Pieces, 0, from, yield) }
}

// yieldPieces is Pieces for the part of a file that begins at start. It reports whether to go on.
func (t *Tree) yieldPieces(ctx context.Context, pieces []volume.Piece, start, from int64, yield func(PieceAt, error) bool) bool {
	for _, piece := range pieces {
		at := PieceAt{piece, start}
		switch start = at.End(); {
		case at.End() <= from:
		case !piece.IsList():
			if !yield(at, nil) {
				return false
			}
		default:
			listed, err := t.list(ctx, piece)
			if err != nil {
				yield(at, err)
				return false
			}
			if !t.yieldPieces(ctx, listed, at.Offset, from, yield) {
				return false
			}
		}
	}
	return true
}

// list returns the pieces in a list.
func (t *Tree) list(ctx context.Context, list volume.Piece) ([]volume.Piece, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	places, err := t.locate(ctx, list.Blob)
	if err != nil {
		return nil, err
	} else if len(places) == 0 {
		return nil, t.errNowhere()
	}
	return volume.DecodeList(list, []byte(places[0].List))
}

// everyBlob reports whether test is true for each blob that some pieces need.
// A list is tested before the pieces in it. If it passes although no index has it, they are skipped.
func (t *Tree) everyBlob(ctx context.Context, pieces []volume.Piece, test func(volume.Piece) (bool, error)) (bool, error) {
	for _, piece := range pieces {
		if piece.IsHole() {
			continue
		}
		if ok, err := test(piece); !ok || err != nil {
			return false, err
		}
		if !piece.IsList() {
			continue
		}
		listed, err := t.list(ctx, piece)
		if err != nil && !IsLoss(err) {
			return false, err
		}
		if ok, err := t.everyBlob(ctx, listed, test); !ok {
			return false, err
		}
	}
	return true, nil
}

// listsToRepeat returns the lists that some records need, as far as they are in the given volumes.
// They are repeated with the records, so that a file outlives a volume which has none of its data.
func (t *Tree) listsToRepeat(ctx context.Context, of []volume.ID, records []volume.Record) (lists []volume.Blob, err error) {
	var wanted []volume.Piece
	for _, record := range records {
		wanted = append(wanted, onlyLists(record.Pieces)...)
	}
	if len(wanted) == 0 {
		return nil, nil
	}
	held := make(map[volume.BlobID]volume.Blob)
	for _, id := range of {
		index, err := t.index(ctx, id)
		if err != nil {
			return nil, err
		}
		for _, blob := range index.Blobs {
			if blob.List != nil {
				held[blob.Blob] = blob
			}
		}
	}
	for ; len(wanted) > 0; wanted = wanted[1:] {
		if blob, found := held[wanted[0].Blob]; found {
			listed, err := volume.DecodeList(wanted[0], blob.List)
			if err != nil {
				return nil, err
			}
			delete(held, blob.Blob)
			lists, wanted = append(lists, blob), append(wanted, onlyLists(listed)...)
		}
	}
	return lists, nil
}

func onlyLists(pieces []volume.Piece) []volume.Piece {
	if !slices.ContainsFunc(pieces, volume.Piece.IsList) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(pieces), func(p volume.Piece) bool { return !p.IsList() })
}

// Slice is a range of a file, as far as the file's pieces can stand for it.
type Slice struct {
	// Head and Tail count the bytes before and after Pieces. They are parts of blobs.
	Head, Tail int64
	Pieces     []volume.Piece
}

// Slice returns the pieces that lie wholly in a range of a file. It opens only the lists at the two ends of the range.
func (t *Tree) Slice(ctx context.Context, file volume.Record, offset, length int64) (Slice, error) {
	s, end := Slice{Head: length}, offset+length
	var take func(pieces []volume.Piece, start int64) error
	take = func(pieces []volume.Piece, start int64) error {
		for _, piece := range pieces {
			at := PieceAt{piece, start}
			from, to := max(at.Offset, offset), min(at.End(), end)
			switch start = at.End(); {
			case from >= to:
			case to-from == piece.Size || piece.IsHole():
				piece.Size = to - from
				s = Slice{Head: min(s.Head, from-offset), Tail: end - to, Pieces: append(s.Pieces, piece)}
			case piece.IsList():
				listed, err := t.list(ctx, piece)
				if err == nil {
					err = take(listed, at.Offset)
				}
				if err != nil {
					return err
				}
			}
		}
		return nil
	}
	err := take(file.Pieces, 0)
	return s, err
}
