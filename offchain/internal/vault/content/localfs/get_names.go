package localfs

import (
	"errors"
	"io/fs"
	"os"
)

// A file system may treat two names as one: it may fold case, normalize Unicode, drop trailing
// dots or cut long names short. Get does not guess at those rules. It lets the file system decide.
//
// In a folder that was empty, that is simple. Get creates every name exclusively, so the second
// of two equal names fails. In a folder that already held something, a name that exists may be an
// old file to replace, or another of Get's own files. To tell them apart, Get makes an empty
// "names folder" inside that folder, and reserves each name by creating an empty file there.

// startReserving gives a folder an empty names folder.
func (r *restorer) startReserving(f *folder) error {
	dir, err := r.handles.open(f.location)
	if err != nil {
		return err
	}
	names := f.child(r.namesFolder)
	if err = dir.Mkdir(names.name); errors.Is(err, fs.ErrExist) {
		err = r.removeFilesIn(names) // A run that crashed left it.
	} else if errors.Is(err, fs.ErrPermission) {
		return nil // Nothing can be written in this folder, so nothing can be replaced.
	}
	if err == nil {
		f.names = names
	}
	return err
}

// reserve fails with ErrNameTaken if this run has used the name in the folder, or one that counts as the same.
func (r *restorer) reserve(f *folder, name string) error {
	if f.names == nil {
		return nil
	}
	dir, err := r.handles.open(f.names)
	if err != nil {
		return err
	}
	reservation, err := dir.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return takenIfExists(err)
	}
	return reservation.Close()
}

// stopReserving removes a folder's names folder, if it has one.
func (r *restorer) stopReserving(f *folder) error {
	names := f.names
	if f.names = nil; names == nil {
		return nil
	}
	if err := r.removeFilesIn(names); err != nil {
		return err
	}
	names.close()
	dir, err := r.handles.open(f.location)
	if err != nil {
		return err
	}
	return dir.RemoveDir(names.name)
}

func (r *restorer) removeFilesIn(l *location) error {
	dir, err := r.handles.open(l)
	if err != nil {
		return err
	}
	names, err := readNames(dir, 0)
	for i := 0; err == nil && i < len(names); i++ {
		err = dir.Remove(names[i])
	}
	return err
}

// takenIfExists explains why a name that should have been free could not be created.
func takenIfExists(err error) error {
	if errors.Is(err, fs.ErrExist) {
		return ErrNameTaken
	}
	return err
}
