package tree

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Emit takes records that belong in one volume.
type Emit func(...volume.Record) error

// rewrite writes records whose content the vault has already. It calls records twice, first to price
// them and then to write them, so that they are never all in memory.
func (b *Batch) rewrite(records func(Emit) error) (Plan, error) {
	var plan Plan
	err := records(func(some ...volume.Record) error {
		for _, record := range some {
			if err := b.tree.count(&plan, record); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return plan, err
	}
	if agreed, err := b.Agree(plan); !agreed {
		return plan, err
	}
	return plan, records(b.Add)
}

// count adds a record to a plan, with those of its blobs that are staged and so have yet to be sent.
func (t *Tree) count(plan *Plan, record volume.Record) error {
	plan.Count(record)
	size, err := t.stagedSize(record)
	if size > 0 {
		t.CountContent(plan, size)
	}
	return err
}

// Remove deletes a file or a link, or a folder that is empty or to be removed with all in it.
func (t *Tree) Remove(ctx context.Context, path string, recursive bool, hooks Hooks) (plan Plan, err error) {
	err = t.Write(ctx, hooks, func(b *Batch) error {
		top, err := t.Find(ctx, path)
		if err != nil {
			return err
		}
		if path == "" {
			return errEmptyPath
		}
		plan, err = b.rewrite(func(emit Emit) error {
			return t.Walk(ctx, top, func(r volume.Record) error {
				if r.Path != top.Path && !recursive {
					return fmt.Errorf("%q is %w", path, ErrNotEmpty)
				}
				return emit(volume.Record{Path: r.Path})
			})
		})
		return err
	})
	return plan, err
}

// Move renames without moving data, as mv does: into a folder that exists, or over a file. It returns the new path.
func (t *Tree) Move(ctx context.Context, from, to string, hooks Hooks) (moved string, plan Plan, err error) {
	err = t.Write(ctx, hooks, func(b *Batch) error {
		top, err := t.Find(ctx, from)
		if err != nil {
			return err
		}
		if moved, err = t.destination(ctx, top, to); err != nil {
			return err
		}
		plan, err = b.rewrite(func(emit Emit) error {
			if err := t.MakeParents(ctx, moved, emit); err != nil {
				return err
			}
			return t.Walk(ctx, top, func(r volume.Record) error {
				deletion := volume.Record{Path: r.Path}
				if r.Path = moved + r.Path[len(top.Path):]; len(strings.TrimSuffix(r.Path, "/")) > MaxPathSize {
					return fmt.Errorf("%q would get a path of more than %d bytes", deletion.Path, MaxPathSize)
				}
				return emit(r, deletion)
			})
		})
		return err
	})
	return moved, plan, err
}

func (t *Tree) destination(ctx context.Context, source volume.Record, typed string) (string, error) {
	path, wantsFolder := Clean(typed)
	target, err := t.Find(ctx, typed)
	if err == nil && IsFolder(target) || errors.Is(err, fs.ErrNotExist) && wantsFolder && !IsFolder(source) {
		path = AsFolder(path) + Base(source.Path)
	}
	if source.Path == "" || path == source.Path || IsFolder(source) && strings.HasPrefix(path+"/", source.Path) {
		return "", fmt.Errorf("cannot move %q onto or into itself", source.Path)
	}
	if err := CheckPath(path); err != nil {
		return "", fmt.Errorf("cannot move to %q: %w", path, err)
	}
	switch target, err := t.Find(ctx, path); {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return "", err
	case err == nil && (IsFolder(source) || IsFolder(target)):
		return "", errInTheWay(path)
	case IsFolder(source):
		return AsFolder(path), nil
	}
	return path, nil
}

// MakeParents emits the folders above a path that are missing, and refuses a path that lies below a file.
func (t *Tree) MakeParents(ctx context.Context, path string, emit Emit) error {
	for end, c := range []byte(strings.TrimSuffix(path, "/")) {
		if c != '/' {
			continue
		}
		_, exists, err := t.Folder(ctx, path[:end+1])
		if err != nil {
			return err
		} else if exists {
			continue
		}
		if record, exists, err := t.Lookup(path[:end]); err != nil {
			return err
		} else if exists {
			return errNotFolder(record)
		}
		if err := emit(newFolder(path[:end+1], t.Now())); err != nil {
			return err
		}
	}
	return nil
}
