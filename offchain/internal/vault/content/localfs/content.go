package localfs

import (
	"bytes"
	"context"
	"errors"
	"io"
	"iter"
	"slices"

	"github.com/klauspost/readahead"
	"golang.org/x/sys/unix"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	// readSize is how much of a large file is read at once.
	readSize = 1 << 20
	// readsAhead of them are about what the splitter takes in before it stops to work.
	readsAhead = 10
)

// extent is a range of a file.
type extent struct{ offset, length int64 }

func (e extent) end() int64 { return e.offset + e.length }

// dataExtents yields, in order, the parts of a range that are not holes. Where the file system cannot tell, that is all of it.
func dataExtents(content file, within extent) iter.Seq[extent] {
	return func(yield func(extent) bool) {
		for at := within.offset; at < within.end(); {
			start, err := content.Seek(at, unix.SEEK_DATA)
			if errors.Is(err, unix.ENXIO) || err == nil && start >= within.end() {
				return
			} else if err != nil || start < at {
				start = at
			}
			end, err := content.Seek(start, unix.SEEK_HOLE)
			if err != nil || end <= start {
				end = within.end()
			}
			if at = min(end, within.end()); !yield(extent{start, at - start}) {
				return
			}
		}
	}
}

// extentsToRead is dataExtents for all of a file. It does not ask for the holes of a file that takes its full size on the disk.
func extentsToRead(content file, opened status) iter.Seq[extent] {
	all := extent{0, opened.size}
	if opened.allocated >= opened.size {
		return slices.Values([]extent{all})
	}
	return dataExtents(content, all)
}

// sourceReader reads a local source. It returns a failure as a skippedError, and stops when its context ends.
type sourceReader struct {
	ctx    context.Context
	source io.Reader
	// total counts the bytes of the source so far.
	total int64
}

func (r *sourceReader) Read(into []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	count, err := r.source.Read(into)
	if r.total += int64(count); r.total > tree.MaxFileSize {
		return 0, skippedError{ErrTooLarge}
	} else if err != nil && !errors.Is(err, io.EOF) {
		return count, skippedError{err}
	}
	return count, err
}

// feed gives a splitter a file up to the size that it had when it was opened. It does not read the holes.
func feed(ctx context.Context, s *tree.Splitter, content file, opened status) error {
	var done int64
	for data := range extentsToRead(content, opened) {
		if err := s.Zeros(data.offset - done); err != nil {
			return err
		}
		if err := feedExtent(ctx, s, content, data); err != nil {
			return err
		}
		done = data.end()
	}
	return s.Zeros(opened.size - done)
}

// feedExtent reads a long extent ahead of the splitter, so that the disk and the processors work at the same time.
func feedExtent(ctx context.Context, s *tree.Splitter, content file, data extent) error {
	var source io.Reader = io.NewSectionReader(content, data.offset, data.length)
	if data.length >= 2*readsAhead*readSize {
		ahead, err := readahead.NewReaderSize(source, readsAhead, readSize)
		if err != nil {
			return err
		}
		defer func() { _ = ahead.Close() }() // It only waits for the read that is under way.
		source = ahead
	}
	count, err := s.ReadFrom(&sourceReader{ctx: ctx, source: source})
	if err == nil && count < data.length {
		return skippedError{ErrChanged}
	}
	return err
}

// pieceReader compares local files with pieces, through one buffer that it reuses.
// It returns a failure to read as a skippedError.
type pieceReader struct{ buffer []byte }

// startsWith reports whether a file starts with a record's content. The file must be at least as long.
func (r *pieceReader) startsWith(ctx context.Context, v *tree.Tree, content file, record volume.Record) (bool, error) {
	for piece, err := range v.Pieces(ctx, record, 0) {
		if err != nil {
			return false, err
		}
		if found, err := r.has(ctx, content, piece.Offset, piece.Piece); !found {
			return false, err
		}
	}
	return true, nil
}

// has reports whether a file has a piece, which may be a hole, at an offset. What lies beyond its end counts as a hole.
func (r *pieceReader) has(ctx context.Context, content file, offset int64, piece volume.Piece) (bool, error) {
	if !piece.IsHole() {
		_, found, err := r.readPiece(ctx, content, offset, piece)
		return found, err
	}
	for data := range dataExtents(content, extent{offset, piece.Size}) {
		for at := data.offset; at < data.end(); at += readSize {
			read, err := r.read(ctx, content, extent{at, min(readSize, data.end()-at)})
			if err != nil || bytes.Count(read, []byte{0}) < len(read) {
				return false, err
			}
		}
	}
	return true, nil
}

// readPiece reports whether a file has a piece of data at an offset, and if so returns the piece's bytes.
func (r *pieceReader) readPiece(ctx context.Context, content file, offset int64, piece volume.Piece) (data []byte, found bool, err error) {
	data, err = r.read(ctx, content, extent{offset, piece.Size})
	return data, err == nil && piece.Is(data), err
}

// read returns fewer bytes if the file ends within the range.
func (r *pieceReader) read(ctx context.Context, content file, from extent) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	r.buffer = slices.Grow(r.buffer[:0], int(from.length))
	count, err := content.ReadAt(r.buffer[:from.length], from.offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, skippedError{err}
	}
	return r.buffer[:count], nil
}
