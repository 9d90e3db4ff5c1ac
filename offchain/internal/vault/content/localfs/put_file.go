package localfs

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/chunking"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// A file that was modified less than recentWrite ago is treated as one that may still be changing.
const recentWrite = time.Minute

// readFile returns a file's record, and whether it differs from the stored one. If the
// content differs, readFile adds it to the batch, unless priceOnly is set.
func (w *walker) readFile(e sourceEntry, stored volume.Record) (record volume.Record, differs bool, err error) {
	if e.size > tree.MaxFileSize {
		return record, false, skippedError{ErrTooLarge}
	}
	// A file whose volume is lost does not count as stored, so putting it again restores it.
	looksStored := stored.Kind == volume.File && stored.Size() == e.size && stored.Modified.Equal(e.modified)
	if looksStored {
		if looksStored, err = w.batch.HoldsAll(stored); err != nil {
			return record, false, err
		}
	}
	if looksStored && w.isKnown(e, stored) {
		record = withContentOf(stored, w.describe(e, stored))
		record.Xattrs = stored.Xattrs
		w.noteStored(e, stored)
		return record, !sameAttributes(stored, record), nil
	}
	dir, err := w.handles.open(e.parent)
	if err != nil {
		return record, false, skippedError{err}
	}
	content, err := dir.OpenFile(e.name, os.O_RDONLY)
	if err != nil {
		return record, false, skippedError{err}
	}
	record, differs, err = w.readOpenFile(e, content, stored, looksStored)
	return record, differs, errors.Join(err, content.Close())
}

// isKnown reports whether a file with a record's size and time has that record's content, without reading it.
func (w *walker) isKnown(e sourceEntry, stored volume.Record) bool {
	if w.options.Checksum {
		return false
	}
	// A record without an owner is older than the vault's format, and lacks the extended attributes too.
	return w.seen.confirm(e.status, stored) || w.options.IgnoreCtime && (stored.Owner != nil || !w.keepsAll())
}

func withContentOf(stored, record volume.Record) volume.Record {
	record.Pieces, record.MD5, record.Metadata = stored.Pieces, stored.MD5, stored.Metadata
	return record
}

// readOpenFile is readFile for a file that has to be read. If looksStored is set and the content
// proves to be as stored, the record keeps the stored pieces, wherever they were cut.
func (w *walker) readOpenFile(e sourceEntry, content file, stored volume.Record, looksStored bool) (record volume.Record, differs bool, err error) {
	// The record describes the file as it is now that it is open.
	opened := time.Now()
	if e.status, err = statFile(content); err != nil {
		return record, false, skippedError{err}
	} else if !e.isRegular() || isLongerThanItsSize(content, e.size) {
		return record, false, skippedError{ErrChanged}
	}
	record = w.describe(e, stored)
	xattrs, complete := w.xattrs(e, openInode{content})
	record.Xattrs = xattrs
	isStored := false
	if looksStored && e.size == stored.Size() {
		if isStored, err = w.reader.startsWith(w.ctx, w.tree, content, stored); err != nil {
			return record, false, err
		}
	}
	if isStored {
		record = withContentOf(stored, record)
		w.noteStored(e, stored)
	} else if err := w.storeContent(e, content, &record); err != nil || w.priceOnly {
		return record, true, err
	}
	if complete {
		w.seen.add(e.status, opened, record)
	}
	return record, !isStored || !sameAttributes(stored, record), nil
}

// storeContent counts a file's content in the plan and, unless priceOnly is set, adds it to the batch and the record.
func (w *walker) storeContent(e sourceEntry, content file, record *volume.Record) error {
	if read, found := w.readUnderOtherName(e); found {
		record.Pieces, record.MD5 = read.pieces, read.md5
		w.tree.CountContent(&w.plan, 0)
		return nil
	}
	if !w.priceOnly {
		if err := w.addContent(content, e.status, record); err != nil {
			return err
		}
	}
	w.countContent(content, e.status)
	w.noteRead(e, *record)
	return nil
}

// countContent adds a file to the plan, without the holes that will need no blob.
func (w *walker) countContent(content file, opened status) {
	if w.batch.Version() < volume.Version2 {
		w.tree.CountContent(&w.plan, opened.size)
		return
	}
	var stretch extent
	for data := range extentsToRead(content, opened) {
		if data.offset-stretch.end() >= chunking.MinHole {
			w.tree.CountContent(&w.plan, stretch.length)
			stretch.offset = data.offset
		}
		stretch.length = data.end() - stretch.offset
	}
	if opened.size-stretch.end() < chunking.MinHole {
		stretch.length = opened.size - stretch.offset
	}
	w.tree.CountContent(&w.plan, stretch.length)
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
	type postponedList struct {
		volume.Piece
		encoded []byte
	}
	var (
		postponed        []tree.PieceAt
		postponedLists   []postponedList
		written, allRead bool
	)
	isRecent := time.Since(opened.modified).Abs() < recentWrite
	splitter := w.batch.NewSplitter(func(piece volume.Piece, offset int64, data []byte) error {
		if !allRead {
			written = written || wasWritten(content, opened)
		}
		if written || isRecent && !allRead {
			if held, err := w.batch.Holds(piece.Blob); !held {
				postponed = append(postponed, tree.PieceAt{Piece: piece, Offset: offset})
				return err
			}
		}
		return w.batch.AddBlob(piece, data)
	})
	splitter.SendListsTo(func(list volume.Piece, encoded []byte) error {
		if written || isRecent {
			postponedLists = append(postponedLists, postponedList{list, bytes.Clone(encoded)})
			return nil
		}
		return w.batch.AddList(list, encoded)
	})
	if err := feed(w.ctx, splitter, content, opened); err != nil {
		return err
	}
	written, allRead = written || wasWritten(content, opened), true
	if err := splitter.Finish(record); err != nil {
		return err
	}
	if written {
		if err := w.checkSameStart(content, opened, *record); err != nil {
			return err
		}
	}
	for _, p := range postponed {
		data, found, err := w.reader.readPiece(w.ctx, content, p.Offset, p.Piece)
		if !found {
			return changedUnless(err)
		}
		if err := w.batch.AddBlob(p.Piece, data); err != nil {
			return err
		}
	}
	for _, list := range postponedLists {
		if err := w.batch.AddList(list.Piece, list.encoded); err != nil {
			return err
		}
	}
	return nil
}

// checkSameStart reads a file again, and fails unless it still starts with the content of a record that was just made of it.
func (w *walker) checkSameStart(content file, opened status, record volume.Record) error {
	var again volume.Record
	splitter := w.batch.NewSplitter(func(volume.Piece, int64, []byte) error { return nil })
	splitter.SendListsTo(func(volume.Piece, []byte) error { return nil })
	splitter.SkipMD5()
	if err := feed(w.ctx, splitter, content, opened); err != nil {
		return err
	} else if err := splitter.Finish(&again); err != nil {
		return err
	}
	// What a file has lost at its end looks like a hole.
	if now, err := statFile(content); err != nil || now.size < opened.size || !slices.Equal(again.Pieces, record.Pieces) {
		return skippedError{ErrChanged}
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
