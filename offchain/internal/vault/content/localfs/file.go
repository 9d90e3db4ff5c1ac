package localfs

import (
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"
	"syscall"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// parallelFrom is the size of a piece from which its two hashes are worth two threads.
const parallelFrom = 1 << 20

var (
	errChanged  = errors.New("it changed while it was read: put it again once nothing writes to it")
	errTooLarge = fmt.Errorf("it is larger than %d TiB: split it", tree.MaxFileSize>>40)
)

// file completes a file's record, and reports whether it differs from the stored one.
func (w *walk) file(local string, stored, record volume.Record, info fs.FileInfo) (_ volume.Record, changed bool, err error) {
	if info.Size() > tree.MaxFileSize {
		return record, false, skippedError{errTooLarge}
	}
	// A file whose volume is lost is not unchanged: putting it again restores it.
	same := sameAttributes(stored, record) && stored.Size() == info.Size()
	for i := 0; same && i < len(stored.Pieces); i++ {
		if same, err = w.batch.Holds(stored.Pieces[i].Blob); err != nil {
			return record, false, err
		}
	}
	if same && !w.options.Checksum {
		return record, false, nil
	}
	file, err := os.OpenFile(local, os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if err != nil {
		return record, false, skippedError{err}
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if same {
		if same, err := w.reader.matches(file, stored); same || err != nil {
			return record, false, err
		}
	}
	if !w.writes {
		w.plan.Bytes += info.Size()
		w.plan.Index += md5.Size + (info.Size()/w.vault.PieceSize()+1)*2*volume.BlobEntrySize
		return record, true, nil
	}
	// One byte more than its size shows a file that grows, or that holds more than it says, as in /proc.
	err = w.reader.read(io.LimitReader(file, info.Size()+1), w.vault.PieceSize(), &record, w.batch.AddBlob)
	if err != nil {
		return record, false, err
	}
	after, err := file.Stat()
	if err != nil || !os.SameFile(info, after) || record.Size() != info.Size() || after.Size() != info.Size() || !after.ModTime().Equal(info.ModTime()) {
		return record, false, skippedError{errChanged}
	}
	w.plan.Bytes += info.Size()
	return record, true, nil
}

// reader cuts content into pieces, in a buffer that it keeps.
type reader struct{ buffer []byte }

func (r *reader) room(size int64) []byte {
	r.buffer = slices.Grow(r.buffer[:0], int(size))
	return r.buffer[:size]
}

// read hands each piece of the content to store, and fills in the record's pieces and MD5.
func (r *reader) read(content io.Reader, pieceSize int64, record *volume.Record, store func(volume.Piece, []byte) error) error {
	// S3 clients compare a file's MD5. Nothing here trusts it.
	sum, buffer := md5.New(), r.room(pieceSize)
	for size := int64(0); ; {
		count, err := io.ReadFull(content, buffer)
		if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			return skippedError{err}
		}
		if size += int64(count); size > tree.MaxFileSize {
			return skippedError{errTooLarge}
		}
		if data := buffer[:count]; count > 0 {
			var hashing sync.WaitGroup
			if count >= parallelFrom {
				hashing.Go(func() { sum.Write(data) })
			} else {
				sum.Write(data)
			}
			piece := volume.NewPiece(data)
			err := store(piece, data)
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
}

// matches reports whether a file starts with a record's content.
func (r *reader) matches(file io.ReaderAt, record volume.Record) (bool, error) {
	var offset int64
	for _, piece := range record.Pieces {
		if has, err := r.has(file, offset, piece); !has {
			return false, err
		}
		offset += piece.Size
	}
	return true, nil
}

// has reports whether a file has a piece at an offset.
func (r *reader) has(file io.ReaderAt, offset int64, piece volume.Piece) (bool, error) {
	data := r.room(piece.Size)
	if count, err := file.ReadAt(data, offset); count < len(data) {
		if errors.Is(err, io.EOF) {
			return false, nil
		}
		return false, skippedError{err}
	}
	return piece.Is(data), nil
}
