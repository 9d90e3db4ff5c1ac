package localfs

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// entry is something other than a folder that Get is to write.
type entry struct {
	folder *folder
	name   string
	record volume.Record
	// replaces says that something had the name, and that Force allows replacing it.
	replaces bool
	// hasPartial says that the partial file exists, and missing counts the pieces that it lacks.
	hasPartial bool
	missing    int
	// partial is the partial file as it was made or found. Only Preserve needs it.
	partial status
	// fetched says which of the first pieces an earlier run has left in the partial file.
	fetched          []bool
	hasHoles, failed bool
	// original is set if the file has hard links, and isFurtherName unless this entry is that original.
	original      *original
	isFurtherName bool
}

// addEntry writes an entry, or queues it, unless an earlier run has written it.
func (r *restorer) addEntry(e *entry) error {
	r.joinHardLinks(e)
	if !e.folder.wasEmpty {
		inPlace, err := r.checkExisting(e)
		if err == nil {
			err = r.checkPartial(e, inPlace)
		}
		if err != nil {
			return r.fail(e, err)
		}
		if inPlace {
			r.addProgress(e.record.Size())
			r.count(e)
			return nil
		}
	}
	if e.isFurtherName {
		r.furtherNames = append(r.furtherNames, e)
		return nil
	}
	return r.create(e)
}

// create queues the pieces of a file, and writes any other entry at once.
func (r *restorer) create(e *entry) error {
	if e.record.Kind == volume.File {
		return r.enqueue(e)
	}
	return r.fail(e, r.writeWithoutContent(e))
}

// checkExisting looks at what has an entry's name. It reports whether that is the entry already,
// and fails if it is something else that may not be replaced.
func (r *restorer) checkExisting(e *entry) (inPlace bool, err error) {
	if err := r.reserve(e.folder, e.name); err != nil {
		return false, err
	}
	dir, err := r.handles.open(e.folder.location)
	if err != nil {
		return false, err
	}
	found, err := dir.Stat(e.name)
	if err != nil {
		return false, ignoreNotExist(err)
	} else if found.isDir() {
		return false, ErrFolderOnDisk
	}
	same, err := r.hasContent(dir, e, found)
	switch {
	case err != nil:
		return false, err
	case !r.options.Force && same:
		if e.noteOriginal(found); e.isFurtherName && found.id != e.original.id {
			r.miss(missedHardLink, e.record.Path, fs.ErrExist)
		}
		return true, nil
	case !r.options.Force:
		return false, r.inTheWay(e.record.Path)
	case same && !e.isFurtherName && r.adopt(dir, e, found):
		e.noteOriginal(found)
		return true, nil
	}
	e.replaces = true
	return false, nil
}

// hasContent reports whether what was found under an entry's name has the entry's content.
func (r *restorer) hasContent(dir directory, e *entry, found status) (bool, error) {
	if e.record.Kind == volume.Link && found.isLink() {
		target, err := dir.Readlink(e.name)
		return target == e.record.Target, err
	}
	if isSpecial(e.record.Kind) {
		return found.recordKind() == e.record.Kind && found.device == e.record.Device, nil
	}
	if e.record.Kind != volume.File || !found.isRegular() || found.size != e.record.Size() {
		return false, nil
	}
	content, err := dir.OpenFile(e.name, os.O_RDONLY)
	if errors.Is(err, fs.ErrPermission) {
		// An earlier run may have given it a mode that forbids reading. Then its attributes must do as evidence.
		return !r.options.Force && found.mode&0o777 == e.record.Mode&0o777 && found.modified.Equal(e.record.Modified), nil
	} else if err != nil {
		return false, err
	}
	same, err := r.reader.startsWith(r.ctx, r.tree, content, e.record)
	return same, errors.Join(err, content.Close())
}

// checkPartial hashes the partial file that an earlier run left, and notes which of the entry's
// pieces it holds. It removes a partial file that is not needed or cannot be used.
func (r *restorer) checkPartial(e *entry, inPlace bool) error {
	name := partialName(e.name)
	dir, err := r.handles.open(e.folder.location)
	if err != nil {
		return err
	}
	found, err := dir.Stat(name)
	exists := err == nil
	if err = ignoreNotExist(err); err != nil || inPlace && !exists {
		return err
	}
	// A file system that cuts names short may give two files the same partial name.
	if err := r.reserve(e.folder, name); err != nil || !exists {
		return err
	}
	if dir, err = r.handles.open(e.folder.location); err != nil {
		return err
	}
	if inPlace || e.isFurtherName || e.record.Kind != volume.File || found.size > e.record.Size() || !r.isOwnFile(dir, found) {
		return dir.Remove(name)
	}
	e.partial = found
	_ = dir.SetMode(name, 0o600) // It may have its final mode already. If that is in the way, opening it says so.
	content, err := dir.OpenFile(name, os.O_RDONLY)
	if err != nil {
		return err
	}
	e.fetched, err = r.piecesIn(content, found.size, e.record)
	if err := errors.Join(err, content.Close()); err != nil {
		return err
	}
	if e.hasPartial = e.fetched != nil; !e.hasPartial {
		return dir.Remove(name)
	}
	return nil
}

// piecesIn returns which of a record's first pieces a partial file of some size holds. It returns nil
// if the file has data where the record has a hole, as after a Get of another version: nothing would overwrite that.
func (r *restorer) piecesIn(content file, size int64, record volume.Record) (fetched []bool, _ error) {
	for piece, err := range r.tree.Pieces(r.ctx, record, 0) {
		if err != nil || piece.Offset >= size {
			return fetched, err
		}
		has, err := r.reader.has(r.ctx, content, piece.Offset, piece.Piece)
		if err != nil || !has && piece.IsHole() {
			return nil, err
		}
		fetched = append(fetched, has)
	}
	return fetched, nil
}

// isOwnFile reports whether a file is safe to write to. Another user, or a hard link, could expose
// its content. The folder's owner is accepted too, since shares give all files one owner.
func (r *restorer) isOwnFile(dir directory, found status) bool {
	if !found.isRegular() || found.hasOtherNames {
		return false
	}
	// With Preserve the file may get another owner and set-id bits, so nobody else may have it open.
	if r.options.Preserve {
		return int(found.owner) == os.Geteuid() && found.mode&0o077 == 0
	}
	self, err := dir.Stat(".")
	return int(found.owner) == os.Geteuid() || err == nil && found.owner == self.owner
}

// writeWithoutContent writes a link, a FIFO or a device.
func (r *restorer) writeWithoutContent(e *entry) error {
	dir, err := r.handles.open(e.folder.location)
	if err != nil {
		return err
	}
	name := partialName(e.name)
	if e.record.Kind == volume.Link {
		err = dir.Symlink(e.record.Target, name)
	} else {
		err = dir.Mknod(name, fileKinds[e.record.Kind], e.record.Device)
		// Only root may make devices. That is no failure, unless this one is all that was asked for.
		if r.root != nil && (errors.Is(err, syscall.EPERM) || errors.Is(err, errors.ErrUnsupported)) {
			r.miss(missedSpecial, e.record.Path, err)
			return nil
		}
	}
	if err != nil {
		return takenIfExists(err)
	}
	r.setAttributes(dir, name, nil, e.record)
	return r.publish(e)
}

func (r *restorer) count(e *entry) {
	r.result.Entries++
	r.result.Bytes += e.record.Size()
}

// fail gives up on an entry if err is not nil, and reports that once. Its partial file stays for a rerun.
func (r *restorer) fail(e *entry, err error) error {
	if err == nil || e.failed {
		return nil
	}
	e.failed = true
	return r.skip(e.record.Path, err)
}
