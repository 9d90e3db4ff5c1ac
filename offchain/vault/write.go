package vault

import (
	"context"
	"errors"
	"io"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/exclude"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/localfs"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

// Plan is what a write is about to do, or has done.
type Plan struct {
	// Written, Removed and Unchanged count files, folders and links.
	Written, Removed, Unchanged int
	// Dropped counts the versions of files and links that can no longer be read afterwards, not even in history.
	// Only a purge, the deletion of a snapshot and a change of settings count them.
	Dropped int
	// Bytes is the content that is sent. Less is, if the vault has some of it already, or compresses it. Quote is then an upper bound.
	Bytes int64
	// Stream says that the length is not known yet. Bytes and Quote are then those of each full volume.
	Stream bool
	// Quote has neither deals nor shares if there is nothing to do.
	Quote Quote
}

func newPlan(p tree.Plan) Plan {
	return Plan{Written: p.Written, Removed: p.Removed, Unchanged: p.Unchanged, Dropped: p.Dropped, Bytes: p.Bytes, Stream: p.Endless, Quote: newQuote(p.Quote)}
}

// ReadExcludeFile returns the patterns in a file for [PutOptions], without its comments and blank lines.
// The file may have any kind of line ends, and may be UTF-16. The error for a bad pattern names its line.
func ReadExcludeFile(path string) ([]string, error) { return exclude.ReadFile(path) }

// WriteOptions let the caller take part in a write. The zero value accepts any price that the policy allows.
// The functions run while the write has its turn, so they must not start another write or call [Vault.Upkeep].
type WriteOptions struct {
	// DryRun returns the plan with its quote, and neither sends nor pays anything.
	DryRun bool
	// Confirm, if set, sees the plan before anything is sent or paid, unless there is nothing
	// to do. If it returns an error, the write stops and returns that error.
	// An earlier write that was interrupted is finished, and paid for, before Confirm is called.
	Confirm func(Plan) error
	// Progress, if set, is told how much of the plan's Bytes is done. For a stream, total is 0.
	// It may be called from any goroutine.
	Progress func(done, total int64)
	// MaxDelete, if set, makes Put and PutStream write nothing, and fail with [ErrDeleteLimit], if they would
	// delete or empty more. If the source shrinks while Put writes, Put stops before it passes the limit.
	// It does not apply to the other writes, whose callers name what is deleted.
	MaxDelete *DeleteLimit
}

// DeleteLimit allows so many files, folders and links, or so many percent of those in
// the destination, whichever is more. The zero value allows none.
type DeleteLimit struct {
	Paths   int
	Percent float64
}

// errDryRun stops a write once it has its quote.
var errDryRun = errors.New("dry run")

// write runs an operation on the tree, with the caller's options as hooks.
func (v *Vault) write(ctx context.Context, options WriteOptions, operation func(context.Context, *tree.Tree, tree.Hooks) (tree.Plan, error)) (Plan, error) {
	files, err := v.files(ctx)
	if err != nil {
		return Plan{}, err
	}
	var quoted tree.Plan
	ctx, hooks := v.parts.Asked(ctx, tree.Hooks{DryRun: options.DryRun, Progress: options.Progress, Confirm: func(plan tree.Plan) error {
		if quoted = plan; options.Confirm != nil {
			if err := options.Confirm(newPlan(plan)); err != nil {
				return err
			}
		}
		if options.DryRun {
			return errDryRun
		}
		return nil
	}})
	done, err := operation(ctx, files, hooks)
	if errors.Is(err, errDryRun) {
		return newPlan(quoted), nil
	} else if err != nil {
		return Plan{}, err
	}
	done.Quote, done.Endless = quoted.Quote, false
	return newPlan(done), nil
}

// PutOptions say how to copy into the vault.
type PutOptions struct {
	WriteOptions
	// Delete also removes what the destination has and the source has not. It spares what is excluded.
	Delete bool
	// Checksum compares the content of every file. Without it, Put reads a file only if its size or time
	// differs from the stored one, or if its ctime or inode is not what this home saw when it last read it.
	Checksum bool
	// IgnoreCtime goes by size and time alone. It is for file systems whose ctimes or inodes change by themselves.
	IgnoreCtime bool
	// Special stores FIFOs and devices, which otherwise cannot be stored. It needs a vault of format 2.
	Special bool
	// Exclude has patterns as in a .gitignore at the top of the source, without comments and blank lines.
	// Put refuses a pattern that is malformed or ambiguous. [ReadExcludeFile] takes them from a file.
	Exclude []string
	// OneFileSystem excludes the content of folders on other file systems than the source's.
	OneFileSystem bool
	// ExcludeCaches excludes the content of folders that have a CACHEDIR.TAG, except that tag.
	ExcludeCaches bool
	// Skip, if set, is told of each path that cannot be stored, and Put goes on with the others.
	// Without it, the first such path stops Put.
	Skip func(path string, reason error)
}

// Put makes dest a copy of the local file, link or folder at source. If dest is a folder, a file goes into it.
// Modes and times are kept, and in a vault of format 2 also owners, extended attributes, hard links
// and holes. Symbolic links are stored, never followed. Only what has changed is sent.
// Sockets and the vault's home are left out, and Config.Notice is told. If Put or PutStream
// is about to delete or empty more than half of the files at dest, Config.Warn is told.
//
// After a failure or a crash, each file is in the vault whole or not at all, and the same call goes on where this one stopped.
func (v *Vault) Put(ctx context.Context, source, dest string, options PutOptions) (Plan, error) {
	rules, err := exclude.Parse(options.Exclude)
	if err != nil {
		return Plan{}, err
	}
	config := v.parts.Config
	return v.write(ctx, options.WriteOptions, func(ctx context.Context, files *tree.Tree, hooks tree.Hooks) (tree.Plan, error) {
		return localfs.Put(ctx, files, source, dest, localfs.PutOptions{
			Hooks: hooks, Delete: options.Delete, MaxDelete: (*localfs.DeleteLimit)(options.MaxDelete),
			Checksum: options.Checksum, IgnoreCtime: options.IgnoreCtime, Special: options.Special,
			Exclude: rules, OneFileSystem: options.OneFileSystem, ExcludeCaches: options.ExcludeCaches, Home: config.Home,
			Skip: options.Skip, Notice: config.Notice, Warn: config.Warn,
		})
	})
}

// PutStream stores content of unknown length as the file dest.
func (v *Vault) PutStream(ctx context.Context, content io.Reader, dest string, options WriteOptions) (Plan, error) {
	return v.write(ctx, options, func(ctx context.Context, files *tree.Tree, hooks tree.Hooks) (tree.Plan, error) {
		return localfs.PutStream(ctx, files, content, dest, localfs.PutOptions{Hooks: hooks, MaxDelete: (*localfs.DeleteLimit)(options.MaxDelete), Warn: v.parts.Config.Warn})
	})
}

// RemoveOptions say how to remove a path.
type RemoveOptions struct {
	WriteOptions
	// Recursive also removes all that is in a folder. Without it, such a folder gives [ErrNotEmpty].
	Recursive bool
	// Purge also removes all earlier versions at and below the path, in snapshots too. The path may be
	// in history only. A copy under another path keeps its content. It needs a vault of format 2.
	Purge bool
}

// Remove deletes a file, a link or a folder of any size. A deletion is stored too, and so has a price.
// Upkeep frees the space once no kept change has the content.
func (v *Vault) Remove(ctx context.Context, path string, options RemoveOptions) (Plan, error) {
	return v.write(ctx, options.WriteOptions, func(ctx context.Context, files *tree.Tree, hooks tree.Hooks) (tree.Plan, error) {
		if options.Purge {
			return files.Purge(ctx, path, options.Recursive, hooks)
		}
		return files.Remove(ctx, path, options.Recursive, hooks)
	})
}

// Move renames a file or a folder of any size without moving its data, and returns its new path. As with
// mv, it goes into to if that is a folder, and a file replaces a file. If Move is interrupted, each file is
// under one of its two names.
func (v *Vault) Move(ctx context.Context, from, to string, options WriteOptions) (moved string, plan Plan, err error) {
	plan, err = v.write(ctx, options, func(ctx context.Context, files *tree.Tree, hooks tree.Hooks) (done tree.Plan, err error) {
		moved, done, err = files.Move(ctx, from, to, hooks)
		return done, err
	})
	return strings.TrimSuffix(moved, "/"), plan, err
}
