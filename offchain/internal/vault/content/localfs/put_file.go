package localfs

import (
	"crypto/md5"
	"errors"
	"io"
	"os"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// A file that was modified less than recentWrite ago is treated as one that may still be changing.
const recentWrite = time.Minute

// readFile returns a file's record, and whether it differs from the stored one.
// If it does, readFile adds the file's content to the batch, unless priceOnly is set.
func (w *walker) readFile(e sourceEntry, stored volume.Record) (record volume.Record, differs bool, err error) {
	if e.size > tree.MaxFileSize {
		return record, false, skippedError{ErrTooLarge}
	}
	same, err := w.looksStored(e, stored)
	if err != nil || same && !w.options.Checksum {
		return record, false, err
	}
	dir, err := w.handles.open(e.parent)
	if err != nil {
		return record, false, skippedError{err}
	}
	content, err := dir.OpenFile(e.name, os.O_RDONLY)
	if err != nil {
		return record, false, skippedError{err}
	}
	defer func() { err = errors.Join(err, content.Close()) }()
	// The record describes the file as it is now that it is open.
	if e.status, err = statFile(content); err != nil {
		return record, false, skippedError{err}
	} else if !e.isRegular() || isLongerThanItsSize(content, e.size) {
		return record, false, skippedError{ErrChanged}
	}
	if same && e.size == stored.Size() {
		if same, err := w.reader.startsWith(w.ctx, content, stored.Pieces); same || err != nil {
			return record, false, err
		}
	}
	record = e.record(volume.File)
	if w.priceOnly {
		w.plan.Index += md5.Size + (e.size/w.tree.PieceSize()+1)*2*volume.BlobEntrySize
	} else if err := w.addContent(content, e.status, &record); err != nil {
		return record, false, err
	}
	w.plan.Bytes += e.size
	return record, true, nil
}

// looksStored reports whether the vault has a file with this size, mode and time, and can still
// read it. A file whose volume is lost does not count, so putting it again restores it.
func (w *walker) looksStored(e sourceEntry, stored volume.Record) (bool, error) {
	if !sameAttributes(stored, e.record(volume.File)) || stored.Size() != e.size {
		return false, nil
	}
	for _, piece := range stored.Pieces {
		if held, err := w.batch.Holds(piece.Blob); !held {
			return false, err
		}
	}
	return true, nil
}

// isLongerThanItsSize recognizes files such as those in /proc, which would otherwise be stored as empty.
func isLongerThanItsSize(content file, size int64) bool {
	if count, _ := content.ReadAt(make([]byte, 1), size); count == 0 {
		return false
	}
	now, err := statFile(content)
	return err != nil || now.size == size
}

// addContent adds a file to the batch, up to the size that it had when it was opened, and fills in
// the record's pieces. Bytes appended meanwhile do no harm. If the bytes that were read have been
// overwritten, the copy could mix old and new content, so the file is left out.
//
// Every piece that is added is paid for. So while a file may be changing, its new pieces are only
// hashed. They are read again and added once the whole file is known to be consistent.
func (w *walker) addContent(content file, opened status, record *volume.Record) error {
	type postponedPiece struct {
		volume.Piece
		offset int64
	}
	var (
		postponed []postponedPiece
		next      int64
		written   bool
	)
	pieceSize := w.tree.PieceSize()
	mayBeWritten := opened.size > pieceSize && time.Since(opened.modified).Abs() < recentWrite
	err := w.reader.split(w.ctx, io.NewSectionReader(content, 0, opened.size), pieceSize, record, func(piece volume.Piece, data []byte) error {
		offset := next
		if next += piece.Size; piece.Size < pieceSize && next < opened.size {
			return skippedError{ErrChanged}
		}
		if written = written || wasWritten(content, opened); written || mayBeWritten {
			if held, err := w.batch.Holds(piece.Blob); !held {
				postponed = append(postponed, postponedPiece{piece, offset})
				return err
			}
		}
		return w.batch.AddBlob(piece, data)
	})
	if err != nil {
		return err
	} else if next < opened.size {
		return skippedError{ErrChanged}
	}
	if written {
		if same, err := w.reader.startsWith(w.ctx, content, record.Pieces); !same {
			return changedUnless(err)
		}
	}
	for _, p := range postponed {
		data, found, err := w.reader.readPiece(w.ctx, content, p.offset, p.Piece)
		if !found {
			return changedUnless(err)
		}
		if err := w.batch.AddBlob(p.Piece, data); err != nil {
			return err
		}
	}
	return nil
}

// wasWritten reports whether anything may have written to a file since it was opened.
func wasWritten(content file, opened status) bool {
	now, err := statFile(content)
	return err != nil || now.size != opened.size || !now.modified.Equal(opened.modified) || !now.changed.Equal(opened.changed)
}

// changedUnless returns err, or ErrChanged if err is nil.
func changedUnless(err error) error {
	if err != nil {
		return err
	}
	return skippedError{ErrChanged}
}
