package localfs

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// GetOptions say how to copy out of a vault.
type GetOptions struct {
	// Force replaces what is in the way. Whatever else a folder holds stays.
	Force bool
	Skip  Skip
	// Progress, if set, is told how many bytes are done.
	Progress func(done, total int64)
}

// Got counts what was written.
type Got struct {
	// Path is where, which is inside the folder that was named for a single file.
	Path    string
	Entries int
	Bytes   int64
	// Unsure marks a folder of which a lost volume may hold more files, or newer ones, that cannot be named.
	Unsure bool
}

// Get makes out a copy of a file, link or folder of the vault. It writes nothing
// outside out, except that a single file is first written beside it. A file
// appears whole or not at all, and after a crash the same call fetches only what is missing.
func Get(ctx context.Context, v *tree.Tree, path, out string, options GetOptions) (Got, error) {
	top, err := v.Find(ctx, path)
	if err != nil {
		return Got{}, err
	}
	r := &restore{ctx: ctx, tree: v, options: options, fetcher: v.Fetcher(), queue: newQueue()}
	if options.Progress != nil {
		err = v.Walk(ctx, top, func(record volume.Record) error {
			r.total += record.Size()
			return nil
		})
	}
	if err == nil && tree.IsFolder(top) {
		err = r.folderTree(top, out)
	} else if err == nil {
		err = r.single(top, out)
	}
	return r.got, err
}

func errExists(out string) error {
	return fmt.Errorf("%q exists: pass --force to write over it, or choose another name", out)
}

func (r *restore) single(file volume.Record, out string) (err error) {
	if info, err := os.Stat(out); err == nil && info.IsDir() || strings.HasSuffix(out, "/") {
		name := tree.Base(file.Path)
		if err := tree.CheckPath(name); err != nil || strings.HasSuffix(file.Path, "/") {
			return fmt.Errorf("%q cannot keep its name in a folder: name a file to write it to", file.Path)
		}
		out = filepath.Join(out, name)
	}
	if info, err := os.Lstat(out); err == nil && !r.options.Force {
		return errExists(out)
	} else if err == nil && !info.Mode().IsRegular() && info.Mode().Type() != fs.ModeSymlink {
		return fmt.Errorf("%q is not a regular file: to stream, write to - instead", out)
	}
	if err := os.MkdirAll(filepath.Dir(out), 0o777); err != nil {
		return fmt.Errorf("cannot write %q: %w", out, cause(err))
	}
	if r.root, err = os.OpenRoot(filepath.Dir(out)); err != nil {
		return fmt.Errorf("cannot write %q: %w", out, cause(err))
	}
	defer func() { err = errors.Join(err, r.root.Close()) }()
	r.got.Path = out
	var failure error
	r.options.Skip = func(path string, cause error) { failure = fmt.Errorf("cannot get %q: %w", path, cause) }
	if err := r.leaf(filepath.Base(out), file); err != nil {
		return err
	}
	if err := r.flush(); err != nil {
		return err
	}
	return failure
}

// tree marks out while it runs, so that a rerun knows the folder for its own.
func (r *restore) folderTree(top volume.Record, out string) (err error) {
	marker := temporaryName("get", top.Path)
	if err := claim(out, marker, r.options.Force); err != nil {
		return err
	}
	if r.root, err = os.OpenRoot(out); err != nil {
		return fmt.Errorf("cannot write %q: %w", out, cause(err))
	}
	defer func() { err = errors.Join(err, r.root.Close()) }()
	r.got.Path, r.got.Unsure = out, r.tree.Unsure()
	if err := errors.Join(r.makeWritable("."), r.mark(marker)); err != nil {
		return fmt.Errorf("cannot write in %q: %w", out, cause(err))
	}
	r.shield(".", top)
	err = r.tree.Walk(r.ctx, top, func(record volume.Record) error {
		if record.Path == top.Path && tree.IsFolder(record) {
			return nil
		}
		return r.entry(record.Path[len(top.Path):], record)
	})
	if err == nil {
		err = r.closeFolders("")
	}
	// Files that are lost for now may come with a rerun.
	if err == nil && !r.incomplete {
		err = r.root.Remove(marker)
	}
	if err == nil {
		r.closeFolder(folder{".", top})
	}
	return err
}

// mark opens nothing that exists, which may be a link.
func (r *restore) mark(name string) error {
	file, err := r.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return file.Close()
}

// claim makes out a folder, if it is new, empty, marked or to be forced.
func claim(out, marker string, force bool) error {
	info, err := os.Stat(out)
	if _, linkErr := os.Lstat(out); linkErr == nil && (err != nil || !info.IsDir()) {
		if !force {
			return errExists(out)
		}
		if err := os.Remove(out); err != nil {
			return fmt.Errorf("cannot replace %q: %w", out, cause(err))
		}
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return fmt.Errorf("cannot write %q: %w", out, cause(err))
	}
	if _, err := os.Lstat(filepath.Join(out, marker)); err == nil || force {
		return nil
	}
	folder, err := os.Open(out)
	if err != nil {
		return fmt.Errorf("cannot write %q: %w", out, cause(err))
	}
	if _, err = folder.Readdirnames(1); errors.Is(err, io.EOF) {
		return folder.Close()
	}
	return errors.Join(errExists(out), folder.Close())
}

// temporaryPath matches the paths that have a temporaryName in them.
var temporaryPath = regexp.MustCompile(`(^|/)\.cumulus-(get|part)-[0-9a-f]{16}($|/)`)

// temporaryName is the same in every run, and short whatever the name is.
func temporaryName(kind, name string) string {
	sum := sha256.Sum256([]byte(name))
	return fmt.Sprintf(".cumulus-%s-%x", kind, sum[:8])
}
