package localfs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/exclude"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// PutOptions say how to copy into a vault.
type PutOptions struct {
	tree.Hooks
	// Delete removes what the destination has and the source does not. It spares what is excluded.
	Delete bool
	// MaxDelete, if set, stops a write that would delete or empty more, with ErrDeleteLimit.
	MaxDelete *DeleteLimit
	// Checksum compares the content even of a file that has not been written since it was last read.
	Checksum bool
	// IgnoreCtime takes a file whose size and time are as stored for unchanged, whatever its ctime and inode say.
	IgnoreCtime bool
	// Special stores FIFOs and devices.
	Special bool

	// Exclude is matched against the paths below the source.
	Exclude exclude.Rules
	// OneFileSystem excludes the content of folders on other file systems than the source's.
	OneFileSystem bool
	// ExcludeCaches excludes the content of folders that have a CACHEDIR.TAG, except that tag.
	ExcludeCaches bool
	// Home, if set, is a local folder that is excluded wherever it lies below the source.
	Home string

	Skip SkipFunc
	// Notice, if set, is told in a sentence of what is left out on purpose, except by a pattern.
	Notice func(text string)
	// Warn, if set, gets errors that match ErrSourceIsLink or ErrMostIsLost.
	Warn func(error)
}

// Put makes dest a copy of a local file, link or folder, and returns what it did. If dest is a
// folder, a file goes into it. After a crash, the same call sends only what is missing.
func Put(ctx context.Context, v *tree.Tree, source, dest string, options PutOptions) (tree.Plan, error) {
	if options.Special && v.Version() < volume.Version2 {
		return tree.Plan{}, ErrOldFormat
	}
	if info, err := os.Stat(source); err == nil && info.Mode().Type() == fs.ModeNamedPipe && !options.Special {
		return putPipe(ctx, v, source, dest, options)
	}
	return put(ctx, v, workingDirectory, source, dest, options)
}

// PutStream is Put for content that can be read only once. It keeps no copy of the content.
func PutStream(ctx context.Context, v *tree.Tree, content io.Reader, dest string, options PutOptions) (done tree.Plan, err error) {
	err = v.Write(ctx, options.Hooks, func(b *tree.Batch) error {
		path, err := destination(ctx, v, dest, "", false)
		if err != nil {
			return err
		}
		// Refuse a path below a file before anything is read or paid.
		if err := v.MakeParents(ctx, path, func(...volume.Record) error { return nil }); err != nil {
			return err
		}
		if _, err := b.Agree(tree.Plan{Endless: true, Written: 1}); err != nil {
			return err
		}
		record := volume.Record{Path: path, Kind: volume.File, Mode: 0o644, Modified: time.Now()}
		if err := b.AddContent(&record, &sourceReader{ctx: ctx, source: content}); err != nil {
			return err
		}
		if stored, _, err := v.Lookup(path); err != nil {
			return err
		} else if empties(stored, record.Size()) {
			if err := newGuard(ctx, v, b, path, options).check(tally{paths: 1, files: 1}); err != nil {
				return err
			}
		}
		done = tree.Plan{Written: 1, Bytes: record.Size()}
		if err := v.MakeParents(ctx, path, b.Add); err != nil {
			return err
		}
		return b.Add(record)
	})
	return done, err
}

func putPipe(ctx context.Context, v *tree.Tree, source, dest string, options PutOptions) (tree.Plan, error) {
	pipe, err := os.Open(source)
	if err != nil {
		return tree.Plan{}, readError(source, err)
	}
	done, err := PutStream(ctx, v, pipe, dest, options)
	return done, errors.Join(err, pipe.Close())
}

// put is Put with the source's path taken from base.
func put(ctx context.Context, v *tree.Tree, base directory, source, dest string, options PutOptions) (done tree.Plan, err error) {
	found, err := base.Stat(source)
	if err != nil {
		return done, readError(source, err)
	}
	if found.isLink() && options.Warn != nil {
		options.Warn(fmt.Errorf("%q is a symbolic link, so %w", source, ErrSourceIsLink))
	}
	if err := options.Exclude.CheckSource(source); err != nil {
		return done, err
	}
	ownFolder, ownErr := folderID(v.Dir())
	home, homeErr := folderID(cmp.Or(options.Home, v.Dir()))
	if err := cmp.Or(ownErr, homeErr); err != nil {
		return done, err
	}
	err = v.Write(ctx, options.Hooks, func(b *tree.Batch) error {
		path, err := destination(ctx, v, dest, filepath.Base(source), found.isDir())
		if err != nil {
			return err
		}
		top := sourceEntry{parent: &location{handle: base}, name: source, localPath: source, vaultPath: path, status: found}
		writing := walker{
			ctx: ctx, tree: v, batch: b, options: options, top: top, home: home, ownFolder: ownFolder,
			guard: newGuard(ctx, v, b, path, options), seen: loadSeen(v.Dir(), path, b.Version()), links: newHardLinks(),
			users: localUsers(), groups: localGroups(), reader: new(pieceReader),
		}
		defer func() {
			if err := writing.seen.save(); err != nil {
				writing.notef("The next put will read some unchanged files again: %v.", err)
			}
		}()

		// The first walk only prices the second, so that no list of files is kept in memory. The second
		// reports the paths that are left out. The first one's reports are used only if there is no second.
		pricing := writing
		pricing.priceOnly = true
		var reports []func()
		if options.Skip != nil {
			pricing.options.Skip = func(path string, reason error) {
				reports = append(reports, func() { options.Skip(path, reason) })
			}
		}
		if options.Notice != nil {
			pricing.options.Notice = func(text string) {
				reports = append(reports, func() { options.Notice(text) })
			}
		}
		if err := pricing.run(); err != nil {
			return err
		}
		if agreed, err := b.Agree(pricing.plan); !agreed {
			for _, report := range reports {
				report()
			}
			done = pricing.plan
			return err
		}
		writing.settled = pricing.settled
		err = writing.run()
		done = writing.plan
		return err
	})
	return done, err
}

// folderID identifies a folder, which may be behind a symbolic link.
func folderID(path string) (fileID, error) {
	found, err := workingDirectory.Stat(path + "/")
	if err != nil {
		return fileID{}, readError(path, err)
	}
	return found.id, nil
}

// destination returns the path in the vault that a source gets. A stream's name is empty.
func destination(ctx context.Context, v *tree.Tree, dest, name string, isFolder bool) (string, error) {
	// An empty path is most likely a script's unset variable. With Delete, it would empty the vault.
	if dest == "" {
		return "", ErrEmptyDestination
	}
	path, intoFolder := tree.Clean(dest)
	if !isFolder {
		found, err := v.Find(ctx, dest)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
		if intoFolder || err == nil && tree.IsFolder(found) {
			if name == "" {
				return "", fmt.Errorf("%q is a folder, and %w", dest, ErrStreamNeedsName)
			}
			path = tree.AsFolder(path) + name
		}
	}
	if err := tree.CheckPath(path); err != nil && path != "" {
		return "", fmt.Errorf("cannot store at %q: %w", path, err)
	}
	return path, nil
}
