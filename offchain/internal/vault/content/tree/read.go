package tree

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/chunking"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// maxRun is the most pieces that one request reads.
const maxRun = 1024

// Read streams a range of a file to w. IsLoss tells whether it failed because the data cannot be had.
func (t *Tree) Read(ctx context.Context, file volume.Record, offset, length int64, w io.Writer) error {
	if offset < 0 || length < 0 || length > file.Size()-offset {
		return fmt.Errorf("%q has %d bytes, and no range of %d at %d", file.Path, file.Size(), length, offset)
	}
	r := rangeReader{tree: t, file: file, out: CountingWriter{Writer: w}, start: offset, end: offset + length, failed: log.Set{}}
	for r.offset() < r.end {
		if err := r.readSome(ctx); err != nil {
			return err
		}
	}
	return nil
}

// rangeReader is one call of Read.
type rangeReader struct {
	tree       *Tree
	file       volume.Record
	out        CountingWriter
	start, end int64
	// failed has the volumes that could not be read, and cause says why the last of them could not.
	failed log.Set
	cause  error

	// run has the pieces that are still to come with the present request, and last is the last of them that has a place.
	run  []placedPiece
	last placedPiece
	// frame gathers the bytes of a compressed piece, and content takes what they give.
	frame, content []byte
}

// placedPiece has the zero place if it is a hole, or repeats the blob before it.
type placedPiece struct {
	PieceAt
	place cache.Place
}

// offset returns where in the file the next byte for out is.
func (r *rangeReader) offset() int64 { return r.start + r.out.Count }

// readSome reads the next hole or staged piece, or the next pieces that lie back to back in one volume.
func (r *rangeReader) readSome(ctx context.Context) error {
	r.run, r.frame = nil, r.frame[:0]
	for piece, err := range r.tree.Pieces(ctx, r.file, r.offset()) {
		if len(r.run) == 0 {
			if err == nil {
				err = r.begin(ctx, piece)
			}
			if err != nil || len(r.run) == 0 {
				return err
			}
		} else if err != nil || !r.extend(ctx, piece) { // The next call meets the error again.
			break
		}
		if piece.End() >= r.end || len(r.run) == maxRun {
			break
		}
	}
	// A part of a plain piece can be read alone, but a compressed piece is needed whole.
	first, last := r.run[0], r.last
	from, to := first.place.Offset, last.place.End(last.Piece)
	if first.place.Compressed == 0 {
		from += r.offset() - first.Offset
	}
	if last.place.Compressed == 0 {
		to -= max(last.End()-r.end, 0)
	}
	err := r.tree.readVolume(ctx, first.place.Volume, from, to-from, r)
	if IsLoss(err) {
		r.failed.Add(first.place.Volume)
		r.cause, err = err, nil
	}
	return err
}

// begin writes a piece that needs no volume, or else starts a run with it.
func (r *rangeReader) begin(ctx context.Context, piece PieceAt) error {
	count := min(piece.End(), r.end) - r.offset()
	if piece.IsHole() {
		return cmp.Or(ctx.Err(), chunking.WriteZeros(&r.out, min(count, volume.MaxBlobSize)))
	}
	if staged, err := r.tree.readStaged(ctx, piece.Piece, r.offset()-piece.Offset, count, &r.out); staged || err != nil {
		return err
	}
	places, err := r.tree.places(ctx, piece.Blob)
	if len(places) == 0 && err == nil {
		var changed bool
		if r.file, changed, err = r.tree.afterSealing(ctx, r.file); changed || err != nil {
			return err
		}
		places, err = r.tree.locate(ctx, piece.Blob)
	}
	if err != nil {
		return err
	}
	for _, place := range places {
		if !r.failed[place.Volume] {
			r.add(piece, place)
			return nil
		}
	}
	if r.cause != nil {
		return r.cause
	}
	return r.tree.errNowhere()
}

// extend adds a piece to the run if that takes no other request. It must lie right behind the run's last
// blob, or be a short hole, or repeat that blob while its content is at hand.
func (r *rangeReader) extend(ctx context.Context, piece PieceAt) bool {
	if piece.IsHole() && piece.Size <= volume.MaxBlobSize || piece.Piece == r.last.Piece && r.last.place.Compressed > 0 {
		r.run = append(r.run, placedPiece{PieceAt: piece})
		return true
	}
	places, err := r.tree.places(ctx, piece.Blob)
	i := slices.IndexFunc(places, func(p cache.Place) bool {
		return p.Volume == r.last.place.Volume && p.Offset == r.last.place.End(r.last.Piece)
	})
	if i >= 0 && err == nil {
		r.add(piece, places[i])
	}
	return i >= 0 && err == nil
}

func (r *rangeReader) add(piece PieceAt, place cache.Place) {
	r.last = placedPiece{piece, place}
	r.run = append(r.run, r.last)
}

// Write takes the run's bytes as the volume has them, and passes on the content.
func (r *rangeReader) Write(stored []byte) (total int, err error) {
	for total = len(stored); len(r.run) > 0; r.run = r.run[1:] {
		next := r.run[0]
		from, to := r.offset()-next.Offset, min(next.End(), r.end)-next.Offset
		switch {
		case next.IsHole():
			err = chunking.WriteZeros(&r.out, to-from)
		case next.place == cache.Place{}:
			_, err = r.out.Write(r.content[from:to])
		case next.place.Compressed == 0:
			count := min(to-from, int64(len(stored)))
			if count > 0 {
				_, err = r.out.Write(stored[:count])
			}
			if stored = stored[count:]; count < to-from {
				return total, err
			}
		default:
			count := min(int(next.place.Compressed)-len(r.frame), len(stored))
			if r.frame, stored = append(r.frame, stored[:count]...), stored[count:]; len(r.frame) < int(next.place.Compressed) {
				return total, nil
			}
			if r.content, err = volume.Decompress(r.content, r.frame, next.Size); err == nil {
				r.frame = r.frame[:0]
				_, err = r.out.Write(r.content[from:to])
			}
		}
		if err != nil {
			return 0, err
		}
	}
	return total, nil
}

func (t *Tree) readVolume(ctx context.Context, id volume.ID, offset, length int64, w io.Writer) error {
	if _, known := t.view.Load().OnChain[id]; !known { // Another process has cached it since.
		if err := t.Refresh(ctx); err != nil {
			return err
		}
	}
	if err := t.reader(t.view.Load(), id).Read(ctx, offset, length, w); err != nil {
		if IsLoss(err) {
			return fmt.Errorf("volume %s is lost: %w", id, err)
		}
		return err
	}
	return nil
}

// errNowhere is the error for a blob that no index in the cache lists.
func (t *Tree) errNowhere() error {
	if unread := t.Unread(); len(unread) > 0 {
		return fmt.Errorf("it is in lost volume %s: %w", unread, placement.ErrLost)
	}
	return fmt.Errorf("no volume has its content: %w", placement.ErrLost)
}

// CountingWriter counts the bytes that it passes on, which tells how far a Read got before it failed.
type CountingWriter struct {
	io.Writer
	Count int64
}

func (c *CountingWriter) Write(data []byte) (int, error) {
	count, err := c.Writer.Write(data)
	c.Count += int64(count)
	return count, err
}
