package localfs

import (
	"context"
	"crypto/md5"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// parallelHashSize is the size from which a piece's two hashes are worth two threads.
const parallelHashSize = 1 << 20

// pieceReader reads local content piece by piece, into one buffer that it reuses.
// It returns a failure to read as a skippedError.
type pieceReader struct{ buffer []byte }

func (r *pieceReader) bufferOf(size int64) []byte {
	r.buffer = slices.Grow(r.buffer[:0], int(size))
	return r.buffer[:size]
}

// split cuts content into pieces, passes each to use, and fills in the record's pieces and MD5.
func (r *pieceReader) split(ctx context.Context, content io.Reader, pieceSize int64, record *volume.Record, use func(volume.Piece, []byte) error) error {
	// The MD5 is only for S3 clients, which compare it. Nothing here relies on it.
	sum, buffer := md5.New(), r.bufferOf(pieceSize)
	for size := int64(0); ctx.Err() == nil; {
		count, err := fill(content, buffer)
		if err != nil {
			return skippedError{err}
		}
		if size += int64(count); size > tree.MaxFileSize {
			return skippedError{ErrTooLarge}
		}
		if data := buffer[:count]; count > 0 {
			var hashing sync.WaitGroup
			if count >= parallelHashSize {
				hashing.Go(func() { sum.Write(data) })
			} else {
				sum.Write(data)
			}
			piece := volume.NewPiece(data)
			err := use(piece, data)
			if hashing.Wait(); err != nil {
				return err
			}
			record.Pieces = append(record.Pieces, piece)
		}
		if count < len(buffer) {
			record.MD5 = sum.Sum(nil)
			return nil
		}
	}
	return ctx.Err()
}

// fill reads until the buffer is full or the content ends. With io.ReadFull, a stream that
// fails with io.ErrUnexpectedEOF, such as a download that was cut off, would look complete.
func fill(content io.Reader, buffer []byte) (count int, err error) {
	for count < len(buffer) && err == nil {
		var read int
		read, err = content.Read(buffer[count:])
		count += read
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return count, err
}

// startsWith reports whether a file starts with the given pieces.
func (r *pieceReader) startsWith(ctx context.Context, content io.ReaderAt, pieces []volume.Piece) (bool, error) {
	var offset int64
	for _, piece := range pieces {
		if _, found, err := r.readPiece(ctx, content, offset, piece); !found {
			return false, err
		}
		offset += piece.Size
	}
	return true, nil
}

// readPiece reports whether a file has a piece at an offset, and if so returns the piece's bytes.
func (r *pieceReader) readPiece(ctx context.Context, content io.ReaderAt, offset int64, piece volume.Piece) (data []byte, found bool, err error) {
	if err := ctx.Err(); err != nil {
		return nil, false, err
	}
	data = r.bufferOf(piece.Size)
	if count, err := content.ReadAt(data, offset); count < len(data) {
		if errors.Is(err, io.EOF) {
			return nil, false, nil
		}
		return nil, false, skippedError{err}
	}
	return data, piece.Is(data), nil
}
