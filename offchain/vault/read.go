package vault

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/iofs"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/localfs"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// FS returns the vault's files as a file system, which also implements [fs.StatFS], [fs.ReadDirFS] and
// [fs.ReadLinkFS]. Its files are an [io.ReaderAt] and an [io.Seeker] too, and fetch only the parts that are read.
// All its calls end with ctx.
//
// It shows every write of this home, and those of other homes up to the last call of a Vault's method. An open
// file never shows a later version, but once it is replaced or deleted, reading it may fail with [ErrLost].
// Open follows symbolic links as far as they stay in the vault. Names that package fs
// does not allow, such as those that are not UTF-8, are left out: [Vault.List] has them.
func (v *Vault) FS(ctx context.Context) (fs.FS, error) {
	files, err := v.files(ctx)
	if err != nil {
		return nil, err
	}
	return iofs.New(ctx, files), nil
}

// Entry is a file, a folder, a symbolic link, a FIFO or a device.
type Entry struct {
	// Path is the whole path, byte for byte as stored. A folder's ends in a slash.
	Path string
	// Mode has the type and the permissions.
	Mode     fs.FileMode
	Size     int64
	Modified time.Time
	// Target is where a link points.
	Target string
}

func newEntry(r volume.Record) Entry {
	return Entry{Path: r.Path, Mode: iofs.Mode(r), Size: r.Size(), Modified: r.Modified, Target: r.Target}
}

// List calls visit for what is in a folder, in the order of the paths' bytes, or else for the file or link at path.
// If recursive is set, it goes into the folders too, but leaves out those that exist only as a part of longer
// paths, as S3 clients write them. It holds little in memory, however large the folder is.
func (v *Vault) List(ctx context.Context, path string, recursive bool, visit func(Entry) error) error {
	files, err := v.files(ctx)
	if err != nil {
		return err
	}
	top, err := files.Find(ctx, path)
	if err != nil {
		return err
	}
	show := func(r volume.Record) error {
		if r.Path == top.Path && tree.IsFolder(r) {
			return nil
		}
		return visit(newEntry(r))
	}
	if tree.IsFolder(top) && !recursive {
		return files.List(ctx, top.Path, show)
	}
	return files.Walk(ctx, top, show)
}

// GetOptions say how to copy out of the vault.
type GetOptions struct {
	// Force replaces the files and links that are in the way. Whatever else a folder holds stays.
	Force bool
	// Preserve also restores owners, set-id bits, extended attributes, hard links, FIFOs and devices, as far as the
	// user may. Config.Warn is told once of the rest, with [ErrNotPreserved]. It needs a vault of format 2.
	Preserve bool
	// NumericOwner makes Preserve use the stored numbers of users and groups. Otherwise it uses their names, where this machine knows them.
	NumericOwner bool
	// Skip, if set, is told of each path in a folder that cannot be fetched or written, and Get
	// goes on with the others. Without it, the first such path stops Get.
	Skip func(path string, reason error)
	// Progress, if set, is told how many bytes are done.
	Progress func(done, total int64)
}

// Copy says what Get has written.
type Copy struct {
	// Path is the local file or folder that holds the copy.
	Path string
	// Entries counts its files, links and folders, and Bytes their content.
	Entries int
	Bytes   int64
}

// Get makes the local path out a copy of a file, link or folder of the vault. If out is a folder, a file goes into it.
// Get writes nothing outside out. Each file appears whole or not at all, and all are synced when Get returns.
// After a failure or a crash, the same call fetches only what is missing.
//
// With [ErrIncomplete], the result is valid too.
func (v *Vault) Get(ctx context.Context, path, out string, options GetOptions) (Copy, error) {
	files, err := v.files(ctx)
	if err != nil {
		return Copy{}, err
	}
	got, err := localfs.Get(ctx, files, path, out, localfs.GetOptions{
		Force: options.Force, Preserve: options.Preserve, NumericOwner: options.NumericOwner,
		Skip: options.Skip, Progress: options.Progress, Warn: v.parts.Config.Warn,
	})
	if err == nil && got.MayBeIncomplete {
		err = ErrIncomplete
	}
	return Copy{Path: got.Path, Entries: got.Entries, Bytes: got.Bytes}, err
}

// GetStream writes the content of a file to w. It does not follow a symbolic link.
func (v *Vault) GetStream(ctx context.Context, path string, w io.Writer) error {
	files, err := v.files(ctx)
	if err != nil {
		return err
	}
	file, err := files.Find(ctx, path)
	if err != nil {
		return err
	}
	if kind := tree.KindOf(file); kind != volume.File {
		return fmt.Errorf("%q is a %s, and %w", path, kind, tree.ErrNotFile)
	}
	if err := files.Read(ctx, file, 0, file.Size(), w); err != nil {
		return fmt.Errorf("cannot get %q: %w", path, err)
	}
	return nil
}
