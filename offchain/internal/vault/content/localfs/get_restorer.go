package localfs

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// restorer is one run of Get. It walks the vault's records in order and creates their folders.
// Files wait in a queue to be fetched, and then in a batch to be synced and renamed.
type restorer struct {
	ctx     context.Context
	tree    *tree.Tree
	fetcher *tree.Fetcher
	options GetOptions
	base    directory
	// namesFolder is what this run calls the folders in which it reserves names.
	namesFolder string

	handles handles
	reader  pieceReader
	// root is the target of a Get of a folder, and current is the folder that the walk is in.
	root, current *folder
	// left holds the folders that the walk has left, inner ones first. They get
	// their modes and times once their files are written, which would change those.
	left  []*folder
	queue fetchQueue
	batch syncBatch

	users, groups *accounts
	// originals has the first name of each file with hard links. furtherNames wait until those are written.
	originals    map[[sha256.Size]byte]*original
	furtherNames []*entry
	missed       [len(missedNames)]shortfall

	result                GetResult
	doneBytes, totalBytes int64
	// worthRerun says that a path was left out which a later run may be able to write.
	worthRerun bool
	warned     bool
}

// restoreTree writes all that the vault has in a folder. It leaves the folder's own mode and time to the caller.
func (r *restorer) restoreTree(root *folder) error {
	defer r.handles.closeAll()
	r.root, r.current = root, root
	if err := r.prepareFolder(root); err != nil {
		return writeError(r.result.Path, err)
	}
	err := r.tree.Walk(r.ctx, root.record, func(record volume.Record) error {
		if record.Path == root.path && tree.IsFolder(record) {
			return nil
		}
		return r.addRecord(record)
	})
	for r.current != root {
		err = errors.Join(err, r.leaveFolder())
	}
	if stopErr := r.stopReserving(root); stopErr != nil && err == nil {
		err = writeError(r.result.Path, stopErr)
	}
	if err == nil {
		err = r.flush()
	}
	// Files that are whole get their names even if the run was stopped.
	return errors.Join(err, r.publishBatch())
}

func (r *restorer) addRecord(record volume.Record) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	relative, isFolder := record.Path[len(r.root.path):], tree.IsFolder(record)
	if isFolder {
		relative = strings.TrimSuffix(relative, "/")
	}
	if err := tree.CheckPath(relative); err != nil {
		return r.skip(record.Path, fmt.Errorf("%w, as %w", ErrInvalidName, err))
	}
	if err := r.moveTo(record); err != nil {
		return err
	}
	if r.current.err != nil {
		return r.skip(record.Path, r.current.err)
	}
	if isFolder {
		r.result.Entries++
		return nil
	}
	if isSpecial(record.Kind) && !r.options.Preserve {
		r.miss(missedSpecial, record.Path, ErrNeedsPreserve)
		return nil
	}
	name := record.Path[len(r.current.path):]
	if temporaryPattern.MatchString(name) {
		return r.skip(record.Path, ErrTemporaryName)
	}
	if _, alsoFolder, err := r.tree.Folder(r.ctx, tree.AsFolder(record.Path)); err != nil {
		return err
	} else if alsoFolder {
		return r.skip(record.Path, ErrAlsoFolder)
	}
	return r.addEntry(&entry{folder: r.current, name: name, record: record})
}

// flush writes all files that are queued, and finishes the folders that the walk has left.
func (r *restorer) flush() error {
	// A further name waits for its original, and is fetched after all if it cannot be linked.
	for _, step := range []func() error{r.fetchQueued, r.publishBatch, r.linkFurtherNames, r.fetchQueued, r.publishBatch} {
		if err := step(); err != nil {
			return err
		}
	}
	for _, f := range r.left {
		if err := r.finishFolder(f); err != nil {
			return err
		}
	}
	r.left = nil
	return r.publishBatch()
}

// skip reports a path of the vault that cannot be written, and returns nil so that the run goes on.
// It returns an error if the run was stopped or the disk is full or failing, since all other paths would fail too.
func (r *restorer) skip(path string, reason error) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	for _, fatal := range []error{syscall.ENOSPC, syscall.EDQUOT, syscall.EIO, syscall.EROFS} {
		if errors.Is(reason, fatal) {
			return writeError(path, reason)
		}
	}
	if r.options.Skip == nil {
		return fmt.Errorf("cannot get %q: %w", path, withoutPath(reason))
	}
	if tree.IsLoss(reason) || errors.Is(reason, fs.ErrExist) || errors.Is(reason, ErrFolderOnDisk) || errors.Is(reason, ErrNameTaken) {
		r.worthRerun = true
	}
	r.options.Skip(path, withoutPath(reason))
	return nil
}

// inTheWay returns the error for a path of the vault whose local place holds something else.
func (r *restorer) inTheWay(path string) error {
	if r.root == nil {
		return existsError{r.result.Path}
	}
	return existsError{filepath.Join(r.result.Path, path[len(r.root.path):])}
}

func (r *restorer) addProgress(bytes int64) {
	if r.doneBytes += bytes; r.options.Progress != nil {
		r.options.Progress(min(r.doneBytes, r.totalBytes), r.totalBytes)
	}
}
