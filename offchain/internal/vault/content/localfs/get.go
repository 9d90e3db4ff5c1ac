package localfs

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// GetOptions say how to copy out of a vault.
type GetOptions struct {
	// Force replaces files and links that are in the way. Whatever else a folder holds stays.
	Force bool
	// Preserve also restores owners, set-id bits, extended attributes, hard links, FIFOs and devices, as far as the user may.
	Preserve bool
	// NumericOwner makes Preserve use the stored numbers of users and groups, and not their names.
	NumericOwner bool
	// Skip is used only for the paths in a folder. If a single file cannot be written, Get fails.
	Skip SkipFunc
	// Warn, if set, gets errors that match ErrAttributes, ErrNotPreserved or ErrNeedsPreserve, each at most once.
	Warn func(error)
	// Progress, if set, is told how many bytes are done.
	Progress func(done, total int64)
}

// GetResult says what Get wrote.
type GetResult struct {
	// Path is the local file or folder that holds the copy.
	Path string
	// Entries counts the files, links and folders of the copy, and Bytes their content.
	Entries int
	Bytes   int64
	// MayBeIncomplete says that a volume's index is lost, so the folder may have had more files, or newer ones.
	MayBeIncomplete bool
}

// Get makes out a copy of a file, link or folder of the vault. If out is a folder, a file goes into
// it. Get writes nothing outside out, except that a single file is first written beside it.
//
// A file appears whole or not at all, and all that Get wrote is on disk when it returns. After a
// crash, the same call fetches only what is missing. If the local file system treats two of the
// vault's names as one, one gets the name and the other is left out with ErrNameTaken.
func Get(ctx context.Context, v *tree.Tree, path, out string, options GetOptions) (GetResult, error) {
	return get(ctx, v, path, workingDirectory, out, options)
}

// get is Get with the target folder opened through base.
func get(ctx context.Context, v *tree.Tree, path string, base directory, out string, options GetOptions) (GetResult, error) {
	if options.Preserve && v.Version() < volume.Version2 {
		return GetResult{}, ErrOldFormat
	}
	top, err := v.Find(ctx, path)
	if err != nil {
		return GetResult{}, err
	}
	r := &restorer{
		ctx: ctx, tree: v, options: options, fetcher: v.Fetcher(), base: base, namesFolder: temporaryName("names", top.Path),
		users: localUsers(), groups: localGroups(), originals: make(map[[sha256.Size]byte]*original),
	}
	defer r.warnOfMissed()
	if options.Progress != nil {
		err = v.Walk(ctx, top, func(record volume.Record) error {
			r.totalBytes += record.Size()
			return nil
		})
	}
	if err == nil && tree.IsFolder(top) {
		err = r.getFolder(top, out)
	} else if err == nil {
		err = r.getFile(top, out)
	}
	return r.result, err
}

func (r *restorer) getFile(record volume.Record, out string) (err error) {
	if isSpecial(record.Kind) && !r.options.Preserve {
		return fmt.Errorf("%q is a %s: %w", record.Path, record.Kind, ErrNeedsPreserve)
	}
	if info, err := os.Stat(out); err == nil && info.IsDir() || strings.HasSuffix(out, "/") {
		name := tree.Base(record.Path)
		if err := tree.CheckPath(name); err != nil || strings.HasSuffix(record.Path, "/") {
			return fmt.Errorf("%q %w", record.Path, ErrFileNeedsName)
		}
		out = filepath.Join(out, name)
	}
	if info, err := os.Lstat(out); err == nil && !r.options.Force {
		return existsError{out}
	} else if err == nil && !info.Mode().IsRegular() && info.Mode().Type() != fs.ModeSymlink {
		return fmt.Errorf("%q is %w", out, ErrNotRegularFile)
	}
	r.result.Path, r.options.Skip = out, nil
	parentPath, name := filepath.Split(out)
	dir, err := r.openTarget(parentPath + ".")
	if err != nil {
		return writeError(out, err)
	}
	parent := &folder{location: &location{handle: dir}}
	defer parent.close()
	mark, err := placeMarker(dir, temporaryName("get", name))
	if err != nil {
		return writeError(out, err)
	}
	err = r.addEntry(&entry{folder: parent, name: name, record: record})
	if err == nil {
		err = r.flush()
	}
	if err := errors.Join(err, r.publishBatch(), mark.remove()); err != nil {
		return err
	}
	if err := syncDirectory(dir); err != nil {
		return writeError(out, err)
	}
	return nil
}

func (r *restorer) getFolder(top volume.Record, out string) (err error) {
	if _, err := os.Lstat(out); err == nil && !isDir(out) {
		if !r.options.Force {
			return existsError{out}
		}
		if err := os.Remove(out); err != nil {
			return writeError(out, err)
		}
	}
	dir, err := r.openTarget(out)
	if err != nil {
		return writeError(out, err)
	}
	root := &folder{location: &location{handle: dir}, path: top.Path, record: top}
	defer root.close()
	names, err := readNames(dir, 1)
	if err != nil {
		return writeError(out, err)
	}
	markerName := temporaryName("get", top.Path)
	if _, err := dir.Stat(markerName); err != nil && len(names) > 0 && !r.options.Force {
		return existsError{out}
	}
	makeWritable(dir, ".")
	mark, err := placeMarker(dir, markerName)
	if err != nil {
		return writeError(out, err)
	}
	defer mark.unlock()
	// The marker must be on disk before any file is, or a rerun after a power cut would refuse the folder.
	if err := syncDirectory(dir); err != nil {
		return writeError(out, err)
	}
	r.result.Path, r.result.MayBeIncomplete = out, r.tree.Unsure()
	root.wasEmpty = len(names) == 0
	if err := r.restoreTree(root); err != nil {
		return err
	}
	if !r.worthRerun {
		// Likewise, the marker may go only when the names beside it are on disk.
		if err := syncDirectory(dir); err != nil {
			return writeError(out, err)
		}
		if err := mark.remove(); err != nil {
			return writeError(out, err)
		}
	}
	if err := r.finishFolder(root); err != nil {
		return err
	}
	return r.publishBatch()
}

// openTarget opens the folder that the user named, following links in its path.
// It creates the folder and those above it if they are missing.
func (r *restorer) openTarget(path string) (directory, error) {
	var parentsOfMissing []string
	for p := filepath.Clean(path); !isDir(p) && p != filepath.Dir(p); p = filepath.Dir(p) {
		parentsOfMissing = append(parentsOfMissing, filepath.Dir(p))
	}
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, err
	}
	for _, parent := range parentsOfMissing {
		// A folder that we may write in but not read cannot be synced.
		if dir, err := r.base.OpenDir(parent + "/"); err == nil {
			if err := errors.Join(syncDirectory(dir), dir.Close()); err != nil {
				return nil, err
			}
		}
	}
	return r.base.OpenDir(path + "/")
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
