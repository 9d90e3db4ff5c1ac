package localfs

import (
	"crypto/sha256"
	"errors"
	"os"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// original is the first name under which Get writes a file that has several.
type original struct {
	folder *location
	name   string
	// id is zero until the file has that name.
	id fileID
}

var errOriginalMissing = errors.New("the file's first name was not written, or has been replaced")

// joinHardLinks sets an entry's original, if it is a name of a file that has several.
func (r *restorer) joinHardLinks(e *entry) {
	if !r.options.Preserve || e.record.HardLink == "" {
		return
	}
	// Later writes may have changed some of the names and not others. Only those that still agree in everything are one file.
	shared := volume.Record{
		Kind: e.record.Kind, Mode: e.record.Mode, Modified: e.record.Modified, Target: e.record.Target, Pieces: e.record.Pieces,
		Owner: e.record.Owner, Xattrs: e.record.Xattrs, HardLink: e.record.HardLink, Device: e.record.Device,
	}
	key := sha256.Sum256(shared.Encode())
	if e.original, e.isFurtherName = r.originals[key]; !e.isFurtherName {
		e.original = &original{folder: e.folder.location, name: e.name}
		r.originals[key] = e.original
	}
}

// noteOriginal tells a file's further names which inode they are to get.
func (e *entry) noteOriginal(found status) {
	if e.original != nil && !e.isFurtherName {
		e.original.id = found.id
	}
}

// linkFurtherNames writes the entries that have waited for their originals. One that cannot be a hard link becomes a copy.
func (r *restorer) linkFurtherNames() error {
	waiting := r.furtherNames
	r.furtherNames = nil
	for _, e := range waiting {
		err := r.link(e)
		if r.miss(missedHardLink, e.record.Path, err); err != nil {
			err = r.create(e)
		} else {
			r.addProgress(e.record.Size())
			err = r.fail(e, r.publish(e))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// link gives the original of an entry that entry's partial name.
func (r *restorer) link(e *entry) (err error) {
	if e.original.id == (fileID{}) {
		return errOriginalMissing
	}
	dir, err := r.handles.open(e.original.folder)
	if err != nil {
		return err
	}
	from, err := dir.OpenFile(".", os.O_RDONLY)
	if err != nil {
		return err
	}
	defer from.Close() //nolint:errcheck // It was only read.
	if dir, err = r.handles.open(e.folder.location); err != nil {
		return err
	}
	name := partialName(e.name)
	if err := dir.LinkFrom(from, e.original.name, name); err != nil {
		return err
	}
	// The original's folder may belong to another user by now, who could have put something else there.
	if found, err := dir.Stat(name); err != nil || found.id != e.original.id {
		r.discardPartial(e)
		return errOriginalMissing
	}
	return nil
}
