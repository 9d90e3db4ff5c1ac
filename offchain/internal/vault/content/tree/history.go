package tree

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

var (
	// ErrNoHistory marks a request that only a vault of format 2 can meet.
	ErrNoHistory = errors.New("this vault has format 1, which keeps no history")
	// ErrReadOnly marks a write to a tree that At has returned.
	ErrReadOnly error = pathError{"the vault is shown as it was earlier, and cannot be changed there", fs.ErrPermission}
	// ErrHistoryLost is the warning about a tree in history that may have had records in a lost volume.
	ErrHistoryLost = errors.New("a lost volume may have held a part of this change, so some files may be missing here, or shown in an older version")
)

// Settings returns the owner's choices for the vault.
func (t *Tree) Settings() volume.Settings { return t.view.Load().summary.Settings }

// History returns the changes that can be read now, or ErrNoHistory.
func (t *Tree) History() (*history.History, error) {
	at := t.view.Load()
	if at.version() == volume.Version1 {
		return nil, ErrNoHistory
	}
	return t.historyOf(at), nil
}

// historyOf returns a view's history. In format 1 that has no changes, and so shows only the current records.
func (t *Tree) historyOf(at *view) *history.History { return t.historyLate(at, 0) }

// historyLate is historyOf in which each change expires later by some delay. Ages are
// measured by the earlier of two clocks, so that one wrong clock cannot make history expire.
func (t *Tree) historyLate(at *view, delay time.Duration) *history.History {
	heads := at.Heads
	if at.version() == volume.Version1 {
		heads = nil
	}
	return history.New(heads, at.summary, t.config.Placer.EarlierTime().Add(-delay))
}

// sealTime returns the time that a change gets. It is the chain's, or the home's if that is a
// little later, because the last block is always some seconds old.
func (t *Tree) sealTime() time.Time {
	return slices.MaxFunc([]time.Time{t.config.Placer.ChainTime(), t.Now()}, time.Time.Compare).UTC()
}

// At returns the tree as it was at a point of its History. That tree refuses writes with
// ErrReadOnly, and shows nothing of the stage. It stays valid until t is closed or the point expires.
func (t *Tree) At(point history.Point) *Tree { return &Tree{shared: t.shared, past: point} }

// AtText is At for a text that History.Resolve takes.
func (t *Tree) AtText(when string) (*Tree, error) {
	h, err := t.History()
	if err != nil {
		return nil, err
	}
	point, err := h.Resolve(when, t.sealTime().Local())
	if err != nil {
		return nil, err
	}
	return t.At(point), nil
}

// Point returns what At was given, or nil for the current tree.
func (t *Tree) Point() history.Point { return t.past }

// scanSealed visits the paths from one on, until visit returns false. For each it
// shows the sealed record that counts in this tree, which is a deletion if there is none.
func (t *Tree) scanSealed(ctx context.Context, at *view, from string, visit func(volume.Record) bool) error {
	if slices.ContainsFunc(t.past, at.summary.Expired) {
		return fmt.Errorf("%w: change %s has expired since it was opened", history.ErrNoChange, t.past)
	}
	counts := func(r volume.Record) bool { return t.past == nil || t.past.Includes(r.Change) }
	return at.cache.ScanFirst(ctx, from, counts, func(r volume.Record) bool { return visit(at.summary.Purges.Apply(r)) })
}

// pastRecord returns the record that counts for a path in a tree from At.
func (t *Tree) pastRecord(path string) (record volume.Record, err error) {
	ctx := context.Background()
	err = t.withCache(ctx, func(at *view) error {
		record = volume.Record{Path: path}
		return t.scanSealed(ctx, at, path, func(r volume.Record) bool {
			if r.Path == path {
				record = r
			}
			return false
		})
	})
	return record, err
}

// lacksPast reports whether a tree from At may have had records in a lost volume.
func (t *Tree) lacksPast(at *view) bool {
	return t.past != nil && slices.ContainsFunc(at.unread(), at.mayHoldHistory) ||
		slices.ContainsFunc(t.past, func(c volume.Change) bool { return c.ID.Counter < at.summary.LostBefore })
}

// mayHoldHistory reports whether an unread volume may have records that no other index has. The next
// index repeats only current records, and those are all that a volume has unless it came from a compaction.
func (at *view) mayHoldHistory(id volume.ID) bool {
	return !at.Repeated(id) || len(at.OnChain[id].Replaces) > 0
}

// scope is a path with all that is below it.
type scope struct {
	// file is empty if only a folder is meant. folder ends in a slash, or is empty for the whole vault.
	file, folder string
}

// scopeOf takes a path as a user typed it.
func scopeOf(typed string) scope {
	path, wantsFolder := Clean(typed)
	if wantsFolder {
		return scope{folder: AsFolder(path)}
	}
	return scope{file: path, folder: AsFolder(path)}
}

func (s scope) has(path string) bool { return path == s.file || strings.HasPrefix(path, s.folder) }

// scan visits the sealed records of each path in the scope, in the order of the
// paths. A path's records are sorted as they hide each other, and may have copies.
func (s scope) scan(ctx context.Context, at *view, visit func([]volume.Record) error) error {
	if s.file != "" {
		err := at.cache.Scan(ctx, s.file, func(copies []log.Copy) (bool, error) {
			if copies[0].Path != s.file {
				return false, nil
			}
			return false, visit(log.Records(copies))
		})
		if err != nil {
			return err
		}
	}
	return at.cache.Scan(ctx, s.folder, func(copies []log.Copy) (bool, error) {
		if !s.has(copies[0].Path) {
			return false, nil
		}
		return true, visit(log.Records(copies))
	})
}

// Log returns the kept changes, newest first. With a path, it returns those that changed something there, and counts only that.
func (t *Tree) Log(ctx context.Context, typed string) (lines []history.Line, err error) {
	if _, err := t.History(); err != nil {
		return nil, err
	}
	s := scopeOf(typed)
	err = t.withCache(ctx, func(at *view) error {
		counted := t.historyOf(at).NewLog()
		lines = counted.Lines
		return s.scan(ctx, at, func(records []volume.Record) error {
			counted.Count(records)
			return nil
		})
	})
	if s != (scope{}) {
		lines = slices.DeleteFunc(lines, func(l history.Line) bool { return l.Added+l.Changed+l.Removed == 0 })
	}
	slices.Reverse(lines)
	return lines, err
}

// Versions visits each sealed record at or below a path that the current tree or a kept change
// shows, except deletions. It goes by paths, and for each from the newest version to the oldest.
// current is whether no sealed record hides it. In a vault of format 1, all are current.
func (t *Tree) Versions(ctx context.Context, typed string, visit func(r volume.Record, current bool) error) error {
	type version struct {
		volume.Record
		current bool
	}
	s, h := scopeOf(typed), t.historyOf(t.view.Load())
	// The records are read in pages, so that visit may take long and may use the tree.
	for from, more := strings.TrimSuffix(s.folder, "/"), true; more; {
		var page []version
		next := from
		err := t.withCache(ctx, func(at *view) error {
			page, more = nil, false
			return at.cache.Scan(ctx, from, func(copies []log.Copy) (bool, error) {
				records, path := log.Records(copies), copies[0].Path
				if !s.has(path) {
					next, more = s.folder, path < s.folder
					return false, nil
				}
				for i, shown := range h.Shown(records) {
					if shown && records[i].Kind != volume.Deleted && (i == 0 || !records[i].SameVersion(records[i-1])) {
						page = append(page, version{records[i], i == 0})
					}
				}
				next, more = path+"\x00", len(page) >= maxPage
				return !more, nil
			})
		})
		for i := 0; i < len(page) && err == nil; i++ {
			err = visit(page[i].Record, page[i].current)
		}
		if from = next; err != nil {
			return err
		}
	}
	return nil
}

// Diff visits each path at or below a path whose records differ between two trees of one vault, in the
// order of the paths. It skips those that sort before from. A tree that lacks the path has a deletion for it.
func Diff(ctx context.Context, old, updated *Tree, typed, from string, visit func(before, after volume.Record) error) error {
	s := scopeOf(typed)
	compare := func(before, after volume.Record) error {
		if history.Equal(before, after) {
			return nil
		}
		return visit(before, after)
	}
	if s.file != "" && s.file >= from {
		before, _, oldErr := old.Lookup(s.file)
		after, _, err := updated.Lookup(s.file)
		if err = errors.Join(oldErr, err); err == nil {
			err = compare(before, after)
		}
		if err != nil {
			return err
		}
	}
	left, right := old.Cursor(s.folder), updated.Cursor(s.folder)
	left.Seek(from)
	right.Seek(from)
	before, hasBefore, oldErr := left.Next(ctx)
	after, hasAfter, err := right.Next(ctx)
	for oldErr == nil && err == nil && (hasBefore || hasAfter) {
		b, a := before, after
		takeBefore, takeAfter := hasBefore && (!hasAfter || b.Path <= a.Path), hasAfter && (!hasBefore || a.Path <= b.Path)
		if !takeBefore {
			b = volume.Record{Path: a.Path}
		} else if !takeAfter {
			a = volume.Record{Path: b.Path}
		}
		if err := compare(b, a); err != nil {
			return err
		}
		if takeBefore {
			before, hasBefore, oldErr = left.Next(ctx)
		}
		if takeAfter {
			after, hasAfter, err = right.Next(ctx)
		}
	}
	return errors.Join(oldErr, err)
}
