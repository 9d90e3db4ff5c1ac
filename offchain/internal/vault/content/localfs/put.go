// Package localfs copies local files and folders into a vault, and out of it.
package localfs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Skip is told of a path that was left out, and why. The rest of the job goes on.
type Skip func(path string, cause error)

// PutOptions say how to copy into a vault.
type PutOptions struct {
	tree.Hooks
	// Delete removes what the destination has and the source has not.
	Delete bool
	// Checksum reads even a file whose size and time are as stored.
	Checksum bool
	Skip     Skip
}

// Put makes dest a copy of a local file, link or folder, and returns what it
// did. A file goes into dest if that is a folder. After a crash, the same call
// sends only what is missing.
func Put(ctx context.Context, v *tree.Tree, source, dest string, options PutOptions) (done tree.Plan, err error) {
	if info, err := os.Stat(source); err == nil && info.Mode().Type() == fs.ModeNamedPipe {
		pipe, err := os.Open(source)
		if err != nil {
			return done, fmt.Errorf("cannot read %q: %w", source, cause(err))
		}
		done, err = PutStream(ctx, v, pipe, dest, options)
		return done, errors.Join(err, pipe.Close())
	}
	info, err := os.Lstat(source)
	if err != nil {
		return done, fmt.Errorf("cannot read %q: %w", source, cause(err))
	}
	home, err := os.Stat(v.Dir())
	if err != nil {
		return done, err
	}
	err = v.Write(ctx, options.Hooks, func(b *tree.Batch) error {
		path, err := destination(ctx, v, dest, filepath.Base(source), info.IsDir())
		if err != nil {
			return err
		}
		// The first walk only prices the second, so that no list of files is kept.
		var skipped []func()
		pricing := walk{ctx: ctx, vault: v, batch: b, options: options, home: home, skip: func(path string, cause error) {
			skipped = append(skipped, func() { options.Skip(path, cause) })
		}}
		if err := pricing.top(source, path, info); err != nil {
			return err
		}
		if agreed, err := b.Agree(pricing.plan); !agreed {
			for _, skip := range skipped {
				skip()
			}
			done = pricing.plan
			return err
		}
		writing := walk{ctx: ctx, vault: v, batch: b, options: options, home: home, skip: options.Skip, writes: true, reader: pricing.reader}
		err = writing.top(source, path, info)
		done = writing.plan
		return err
	})
	return done, err
}

// PutStream is Put for content that can be read only once. It keeps no copy of it.
func PutStream(ctx context.Context, v *tree.Tree, content io.Reader, dest string, options PutOptions) (done tree.Plan, err error) {
	err = v.Write(ctx, options.Hooks, func(b *tree.Batch) error {
		path, err := destination(ctx, v, dest, "", false)
		if err != nil {
			return err
		}
		if err := v.MakeParents(ctx, path, func(...volume.Record) error { return nil }); err != nil {
			return err
		}
		if _, err := b.Agree(tree.Plan{Endless: true, Written: 1}); err != nil {
			return err
		}
		record := volume.Record{Path: path, Kind: volume.File, Mode: 0o644, Modified: time.Now()}
		var r reader
		if err := r.read(content, v.PieceSize(), &record, b.AddBlob); err != nil {
			return err
		}
		done = tree.Plan{Written: 1, Bytes: record.Size()}
		if err := v.MakeParents(ctx, path, b.Add); err != nil {
			return err
		}
		return b.Add(record)
	})
	return done, err
}

// destination returns the path that a source with a name gets. A stream has no name.
func destination(ctx context.Context, v *tree.Tree, typed, name string, isFolder bool) (string, error) {
	// It is most likely a script's unset variable, which with Delete would empty the vault.
	if typed == "" {
		return "", errors.New(`the path in the vault is empty: the top of the vault is "/"`)
	}
	path, intoFolder := tree.Clean(typed)
	if !isFolder {
		found, err := v.Find(ctx, typed)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
		if intoFolder || err == nil && tree.IsFolder(found) {
			if name == "" {
				return "", fmt.Errorf("%q is a folder: give the stream a name, such as %q", typed, tree.AsFolder(path)+"backup.tar")
			}
			path = tree.AsFolder(path) + name
		}
	}
	if err := tree.CheckPath(path); err != nil && path != "" {
		return "", fmt.Errorf("cannot store at %q: %w", path, err)
	}
	return path, nil
}

// cause drops the path that the errors of package os show unquoted.
func cause(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return inner.Err
	}
	if inner, ok := errors.AsType[*os.LinkError](err); ok {
		return inner.Err
	}
	return err
}
