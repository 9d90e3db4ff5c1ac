package localfs

import (
	"errors"
	"io/fs"
	"os"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// entry is a file or a link that Get is to write.
type entry struct {
	folder *folder
	name   string
	record volume.Record
	// replaces says that something had the name, and that Force allows replacing it.
	replaces bool
	// hasPartial says that the partial file exists, and missing counts the pieces that it lacks.
	hasPartial bool
	missing    int
	failed     bool
}

// addEntry writes a link, or queues the pieces of a file that no earlier run has fetched.
func (r *restorer) addEntry(e *entry) error {
	var fetched []bool
	if !e.folder.wasEmpty {
		inPlace, err := r.checkExisting(e)
		if err == nil {
			fetched, err = r.checkPartial(e, inPlace)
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
	if e.record.Kind == volume.Link {
		return r.fail(e, r.writeLink(e))
	}
	return r.enqueue(e, fetched)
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
		return true, nil
	case !r.options.Force:
		return false, r.inTheWay(e.record.Path)
	// Setting the mode of a hard link would also change a file that may lie outside the target.
	case same && !found.hasOtherNames:
		r.setAttributes(dir, e.name, e.record)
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
	same, err := r.reader.startsWith(r.ctx, content, e.record.Pieces)
	return same, errors.Join(err, content.Close())
}

// checkPartial hashes the partial file that an earlier run left, and returns which of the entry's
// pieces it holds. It removes a partial file that is not needed or cannot be used.
func (r *restorer) checkPartial(e *entry, inPlace bool) (fetched []bool, err error) {
	name := partialName(e.name)
	dir, err := r.handles.open(e.folder.location)
	if err != nil {
		return nil, err
	}
	found, err := dir.Stat(name)
	exists := err == nil
	if err = ignoreNotExist(err); err != nil || inPlace && !exists {
		return nil, err
	}
	// A file system that cuts names short may give two files the same partial name.
	if err := r.reserve(e.folder, name); err != nil || !exists {
		return nil, err
	}
	if dir, err = r.handles.open(e.folder.location); err != nil {
		return nil, err
	}
	if inPlace || e.record.Kind != volume.File || found.size > e.record.Size() || !isOwnFile(dir, found) {
		return nil, dir.Remove(name)
	}
	_ = dir.SetMode(name, 0o600) // It may have its final mode already. If that is in the way, opening it says so.
	content, err := dir.OpenFile(name, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	e.hasPartial = true
	var offset int64
	for i := 0; err == nil && i < len(e.record.Pieces) && offset < found.size; i++ {
		var has bool
		_, has, err = r.reader.readPiece(r.ctx, content, offset, e.record.Pieces[i])
		fetched, offset = append(fetched, has), offset+e.record.Pieces[i].Size
	}
	return fetched, errors.Join(err, content.Close())
}

// isOwnFile reports whether a file is safe to write to. Another user, or a hard link, could expose
// its content. The folder's owner is accepted too, since shares give all files one owner.
func isOwnFile(dir directory, found status) bool {
	if !found.isRegular() || found.hasOtherNames {
		return false
	}
	self, err := dir.Stat(".")
	return int(found.owner) == os.Geteuid() || err == nil && found.owner == self.owner
}

func (r *restorer) writeLink(e *entry) error {
	dir, err := r.handles.open(e.folder.location)
	if err != nil {
		return err
	}
	if err := dir.Symlink(e.record.Target, partialName(e.name)); err != nil {
		return takenIfExists(err)
	}
	r.setAttributes(dir, partialName(e.name), e.record)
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
