package localfs

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sync/errgroup"
)

const (
	// A batch is published when it has maxUnsynced open files, or maxUnsyncedBytes in them.
	maxUnsynced      = 256
	maxUnsyncedBytes = 256 << 20
	// parallelSyncs is how many files are synced at once. File systems serve
	// syncs that wait together with one journal commit and one flush of the disk.
	parallelSyncs = 32
)

// syncBatch holds the files and folders that are whole, but may not be on disk yet.
type syncBatch struct {
	items []unsynced
	bytes int64
}

type unsynced struct {
	file file
	path string
	// entry is nil for a folder.
	entry *entry
}

// addToBatch takes over an open file, and publishes the batch if it is full.
func (r *restorer) addToBatch(item unsynced) error {
	if r.batch.items = append(r.batch.items, item); item.entry != nil {
		r.batch.bytes += item.entry.record.Size()
	}
	if len(r.batch.items) >= maxUnsynced || r.batch.bytes >= maxUnsyncedBytes {
		return r.publishBatch()
	}
	return nil
}

// publishBatch syncs and closes all that is in the batch, and then gives the files their real names.
func (r *restorer) publishBatch() error {
	items := r.batch.items
	r.batch = syncBatch{}
	failures := make([]error, len(items))
	var syncs errgroup.Group
	syncs.SetLimit(parallelSyncs)
	for i, item := range items {
		syncs.Go(func() error {
			failures[i] = syncAndClose(item.file)
			return nil
		})
	}
	_ = syncs.Wait() // Each error is in failures.
	var stop error
	for i, item := range items {
		err := failures[i]
		if item.entry != nil && err == nil {
			err = r.publish(item.entry)
		} else if item.entry != nil {
			// After a failed sync, reading the file may show bytes that are not on disk. A rerun must not trust it.
			r.discardPartial(item.entry)
		}
		if err != nil && stop == nil {
			stop = r.skip(item.path, err)
		}
	}
	return stop
}

// publish renames a whole file or link from its partial name to its real one.
func (r *restorer) publish(e *entry) error {
	dir, err := r.handles.open(e.folder.location)
	if err != nil {
		return err
	}
	var written status
	if e.original != nil {
		written, _ = dir.Stat(partialName(e.name)) // Without it, the further names become copies.
	}
	if e.replaces {
		err = dir.Rename(partialName(e.name), e.name)
	} else {
		err = takenIfExists(renameWithoutReplacing(dir, partialName(e.name), e.name))
	}
	if err != nil {
		r.discardPartial(e)
		return err
	}
	e.noteOriginal(written)
	r.count(e)
	return nil
}

func (r *restorer) discardPartial(e *entry) {
	if dir, err := r.handles.open(e.folder.location); err == nil {
		_ = dir.Remove(partialName(e.name)) // The caller reports the failure that led here.
	}
}

// renameWithoutReplacing fails with fs.ErrExist if the new name exists.
func renameWithoutReplacing(dir directory, from, to string) error {
	if err := dir.RenameExclusive(from, to); err == nil || errors.Is(err, fs.ErrExist) {
		return err
	}
	// NFS and many FUSE mounts have no exclusive rename. A hard link is just as atomic.
	if err := dir.Link(from, to); err == nil {
		return dir.Remove(from)
	} else if errors.Is(err, fs.ErrExist) {
		return err
	}
	// With neither, only a file that appears between these two calls can be replaced.
	if _, err := dir.Stat(to); err == nil {
		return fs.ErrExist
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return dir.Rename(from, to)
}

// syncAndClose accepts that some file systems cannot sync, as many shares cannot for folders.
func syncAndClose(f file) error {
	err := f.Sync()
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		err = nil
	}
	return errors.Join(err, f.Close())
}

func syncDirectory(dir directory) error {
	self, err := dir.OpenFile(".", os.O_RDONLY)
	if err != nil {
		return err
	}
	return syncAndClose(self)
}
