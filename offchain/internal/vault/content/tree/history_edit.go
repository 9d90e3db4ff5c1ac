package tree

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// writeHistory is Write for what needs format 2.
func (t *Tree) writeHistory(ctx context.Context, hooks Hooks, fill func(*Batch, *history.History) error) error {
	return t.Write(ctx, hooks, func(b *Batch) error {
		if b.version == volume.Version1 {
			return ErrNoHistory
		}
		return fill(b, t.historyOf(b.start))
	})
}

// agreeToAmend counts the versions in a scope that would go with an amendment, has the plan confirmed, and then makes the amendment.
func (b *Batch) agreeToAmend(plan *Plan, s scope, amend func(history.Summary) history.Summary) error {
	t, at := b.tree, b.start
	before, after := t.historyOf(at), history.New(at.Heads, amend(at.summary), t.config.Placer.EarlierTime())
	if len(after.Changes()) < len(before.Changes()) || after.Purges.Latest() != before.Purges.Latest() {
		err := t.withCache(b.ctx, func(at *view) error {
			plan.Dropped = 0
			return s.scan(b.ctx, at, func(records []volume.Record) error {
				records = slices.CompactFunc(records, volume.Record.SameVersion)
				was, is := before.Shown(records), after.Shown(records)
				for i, r := range records {
					if was[i] && !is[i] && r.Kind != volume.Deleted && !IsFolder(r) {
						plan.Dropped++
					}
				}
				return nil
			})
		})
		if err != nil {
			return err
		}
	}
	plan.Index += changeSize
	if _, err := b.Agree(*plan); err != nil {
		return err
	}
	b.amendAlso(amend)
	return nil
}

// Configure changes the vault's settings. It writes nothing if they stay the same.
func (t *Tree) Configure(ctx context.Context, change func(*volume.Settings), hooks Hooks) (plan Plan, err error) {
	err = t.writeHistory(ctx, hooks, func(b *Batch, h *history.History) error {
		settings := h.Settings
		if change(&settings); settings == h.Settings {
			return nil
		}
		if err := history.CheckRetention(settings.Keep); err != nil {
			return err
		}
		settings.Stamp = b.stamp
		return b.agreeToAmend(&plan, scope{}, func(s history.Summary) history.Summary {
			s.Settings = settings
			return s
		})
	})
	return plan, err
}

// Snapshot names the point that a text stands for, or the current tree if that is empty, and returns
// that point. If the name is taken, it fails with history.ErrNameTaken, unless it names that point already.
func (t *Tree) Snapshot(ctx context.Context, name, when string, hooks Hooks) (point history.Point, plan Plan, err error) {
	if err := history.CheckName(name); err != nil {
		return nil, plan, err
	}
	err = t.writeHistory(ctx, hooks, func(b *Batch, h *history.History) error {
		if point, err = b.pointToName(h, when); err != nil {
			return err
		}
		if old, taken := h.Snapshot(name); taken && history.Point(old.Changes).String() == point.String() {
			return nil
		} else if taken {
			return fmt.Errorf("%w: %q is change %s", history.ErrNameTaken, name, history.Point(old.Changes))
		}
		if h.CountSnapshots() >= history.MaxSnapshots {
			return fmt.Errorf("the vault has %d snapshots, which is the most: delete one first", history.MaxSnapshots)
		}
		plan.Index = int64(len(name) + len(point)*changeSize)
		return b.agreeToAmend(&plan, scope{}, func(s history.Summary) history.Summary {
			if b.isChange {
				point = b.changes
			}
			return s.WithSnapshot(volume.Snapshot{Name: name, Stamp: b.stamp, Changes: point})
		})
	})
	if err == nil {
		_, err = t.AtText(name) // Another home may have compacted the change away meanwhile.
	}
	return point, plan, err
}

// pointToName resolves a text, or finds the current point. If there is none, it makes the batch a change, and returns nil.
func (b *Batch) pointToName(h *history.History, when string) (history.Point, error) {
	if when != "" {
		return h.Resolve(when, b.tree.sealTime().Local())
	}
	if usage, err := b.tree.stage.Usage(); err == nil && usage.Waiting() {
		b.tree.noticef("Some writes over S3 are still staged, and will not be in the snapshot.")
	}
	current, exists := h.Current()
	if b.isChange = !exists; b.isChange {
		return nil, nil
	}
	return current, nil
}

// DeleteSnapshot removes a name. Its change then expires, unless another rule keeps it.
func (t *Tree) DeleteSnapshot(ctx context.Context, name string, hooks Hooks) (plan Plan, err error) {
	err = t.writeHistory(ctx, hooks, func(b *Batch, h *history.History) error {
		if _, exists := h.Snapshot(name); !exists {
			return fmt.Errorf("%w: no snapshot has the name %q", history.ErrNoChange, name)
		}
		return b.agreeToAmend(&plan, scope{}, func(s history.Summary) history.Summary {
			return s.WithSnapshot(volume.Snapshot{Name: name, Stamp: b.stamp})
		})
	})
	return plan, err
}

// Purge is Remove that also hides all earlier versions at and below the path, in snapshots
// too. The path may be in history only. Compact then removes their content from the volumes.
func (t *Tree) Purge(ctx context.Context, typed string, recursive bool, hooks Hooks) (plan Plan, err error) {
	if typed == "" {
		return plan, errEmptyPath
	}
	s := scopeOf(typed)
	err = t.writeHistory(ctx, hooks, func(b *Batch, h *history.History) error {
		if plan.Removed, err = t.countToPurge(ctx, s, typed, recursive); err != nil {
			return err
		}
		purge := volume.Purge{Path: s.folder, Stamp: b.stamp}
		if s.file != "" {
			purge.Path = s.file
		}
		plan.Index, b.isChange = int64(len(purge.Path)), true
		err := b.agreeToAmend(&plan, s, func(summary history.Summary) history.Summary {
			summary.Purges = summary.Purges.With(purge)
			return summary
		})
		if err == nil {
			err = b.open()
		}
		if err == nil {
			err = b.finish()
		}
		if err != nil || t.stage.Err() != nil {
			return err
		}
		return t.tidyStage(ctx, false)
	})
	return plan, err
}

// countToPurge counts the current paths in a scope. It fails if the volumes can have nothing of the scope, not even a hidden record.
func (t *Tree) countToPurge(ctx context.Context, s scope, typed string, recursive bool) (count int, err error) {
	if _, exists, err := t.Lookup(s.file); err != nil {
		return 0, err
	} else if exists {
		count++
	}
	err = t.Walk(ctx, impliedFolder(s.folder), func(r volume.Record) error {
		if count++; r.Path != s.folder && !recursive {
			return fmt.Errorf("%q is %w", typed, ErrNotEmpty)
		}
		return nil
	})
	if err != nil || count > 0 {
		return count, err
	}
	errFound := errors.New("found")
	err = t.withCache(ctx, func(at *view) error {
		return s.scan(ctx, at, func([]volume.Record) error { return errFound })
	})
	switch {
	case errors.Is(err, errFound):
		return 0, nil
	case err != nil:
		return 0, err
	}
	if unnamed, err := t.hasUnnamedBlobs(ctx); err != nil {
		return 0, err
	} else if !unnamed {
		return 0, NotFoundError{typed: typed, unread: t.Unread()}
	}
	t.noticef("%q is neither in the vault nor in its history: check the name. A purge still removes content that no file names any more, which may have been its.", typed)
	return 0, nil
}

// hasUnnamedBlobs reports whether a live volume has a blob that no record names.
func (t *Tree) hasUnnamedBlobs(ctx context.Context) (bool, error) {
	c, err := t.takeCensus(ctx)
	if err != nil {
		return false, err
	}
	for id := range t.view.Load().Heads {
		index, err := t.index(ctx, id)
		if err != nil || slices.ContainsFunc(index.Blobs, func(b volume.Blob) bool { return !c.uses(b.Blob) && !c.superseded.has(b.Blob) }) {
			return err == nil, err
		}
	}
	return false, nil
}

// Restore makes a path, and all below it, what it was at the point that a text stands
// for. That is a new change, which names the content that the vault has and moves none.
// If some of that content is lost, it warns before the plan is confirmed.
func (t *Tree) Restore(ctx context.Context, typed, when string, hooks Hooks) (point history.Point, plan Plan, err error) {
	if typed == "" {
		return nil, plan, errEmptyPath
	}
	path, _ := Clean(typed)
	err = t.writeHistory(ctx, hooks, func(b *Batch, _ *history.History) error {
		past, err := t.AtText(when)
		if err != nil {
			return err
		}
		if point = past.past; past.lacksPast(b.start) {
			t.config.Warn(ErrHistoryLost)
		}
		if _, err := past.Find(ctx, typed); err != nil {
			return err
		}
		if err := t.warnOfLostContent(ctx, past, path); err != nil {
			return err
		}
		plan, err = b.rewrite(func(emit Emit) error {
			err := t.MakeParents(ctx, path, func(missing ...volume.Record) error {
				old, existed, err := past.Lookup(missing[0].Path)
				if err != nil {
					return err
				} else if existed {
					return emit(old)
				}
				return emit(missing...)
			})
			if err != nil {
				return err
			}
			return Diff(ctx, t, past, path, "", func(_, old volume.Record) error { return emit(old) })
		})
		return err
	})
	return point, plan, err
}
