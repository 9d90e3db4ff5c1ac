package vault

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

// Test for these with [errors.Is].
var (
	// ErrNoHistory means that the vault has format 1, which keeps no history.
	ErrNoHistory = tree.ErrNoHistory
	// ErrNoChange means that a text names no change that can be read.
	ErrNoChange = history.ErrNoChange
	// ErrNameTaken means that another snapshot has a name.
	ErrNameTaken = history.ErrNameTaken
	// ErrReadOnly means that a write was tried on a vault that [Vault.At] has returned.
	ErrReadOnly = tree.ErrReadOnly
)

// Moment is a point in the vault's history.
type Moment struct {
	// ID is the id of a change. If several homes wrote at the same time, it may be several ids with "+" between them.
	ID string
	// Time is when the change was sealed.
	Time time.Time
}

func newMoment(p history.Point) Moment { return Moment{ID: p.String(), Time: p.Time()} }

// At returns the vault as it was, for reading, and the moment that it shows. when is a change's id, a
// snapshot's name, a time such as "2026-03-01 14:00", or an age such as "2d". A time without a zone
// is local. A time or an age selects the last change up to then that is kept and is not partial.
//
// The result's writes fail with [ErrReadOnly]. It needs no Close, and is valid until v is closed or the change expires.
func (v *Vault) At(ctx context.Context, when string) (*Vault, Moment, error) {
	files, err := v.parts.Files(ctx)
	if err == nil {
		files, err = files.AtText(when)
	}
	if err != nil {
		return nil, Moment{}, err
	}
	return &Vault{parts: v.parts, past: files.Point()}, newMoment(files.Point()), nil
}

// LogEntry is a change: the write of one command, or one sealing of the writes that came over S3.
type LogEntry struct {
	Moment
	// Partial marks a write that was interrupted, or a sealing that left some writes staged.
	Partial bool
	// Upgrade marks the files as they were when the vault got format 2.
	Upgrade bool
	// Snapshots are the change's names.
	Snapshots []string
	// These count the files, links and folders that differ from the kept change before. A folder's time does not count.
	Added, Changed, Removed int
}

// Log returns the changes that can be read, newest first. If path is not the top, it returns
// only those that changed something at or below it, and counts only that.
func (v *Vault) Log(ctx context.Context, path string) ([]LogEntry, error) {
	files, err := v.files(ctx)
	if err != nil {
		return nil, err
	}
	lines, err := files.Log(ctx, path)
	if err != nil {
		return nil, err
	}
	entries := make([]LogEntry, len(lines))
	for i, l := range lines {
		entries[i] = LogEntry{
			Moment: newMoment(history.Point{l.Change}), Partial: l.Partial, Upgrade: l.ID == volume.ChangeID{}, Snapshots: l.Snapshots,
			Added: l.Added, Changed: l.Changed, Removed: l.Removed,
		}
	}
	return entries, nil
}

// Difference is a path that two states of the vault do not have alike.
type Difference struct {
	// Before is nil for a path that was added, and After for one that was removed.
	Before, After *Entry
}

// Diff calls visit for each file, link and folder at or below path that differs between v and later, in the order of
// the paths. Each is a vault from [Vault.At], or the one that it came from. A folder's time does not count.
func (v *Vault) Diff(ctx context.Context, later *Vault, path string, visit func(Difference) error) error {
	if later.parts != v.parts {
		return errors.New("only states of one open vault can be compared")
	}
	before, err := v.files(ctx)
	if err != nil {
		return err
	}
	after := before.At(later.past)
	if after.Unsure() && !before.Unsure() {
		v.warnAbout(after)
	}
	entry := func(r volume.Record) *Entry {
		if r.Kind == volume.Deleted {
			return nil
		}
		return new(newEntry(r))
	}
	return tree.Diff(ctx, before, after, path, "", func(was, is volume.Record) error {
		if history.Compare(was, is) == history.Same {
			return nil
		}
		return visit(Difference{Before: entry(was), After: entry(is)})
	})
}

// Restore makes a file or a folder what it was at a moment, which is given as for [Vault.At]. That also removes what was added to
// the folder since. It is a new change, which moves no data. It fails with [io/fs.ErrNotExist] if the path did not exist then.
// If files that it brings back have content in a lost volume, Config.Warn is told with [ErrLost], before the plan is confirmed.
func (v *Vault) Restore(ctx context.Context, path, when string, options WriteOptions) (from Moment, plan Plan, err error) {
	plan, err = v.write(ctx, options, func(ctx context.Context, files *tree.Tree, hooks tree.Hooks) (tree.Plan, error) {
		point, done, err := files.Restore(ctx, path, when, hooks)
		from = newMoment(point)
		return done, err
	})
	return from, plan, err
}

// Snapshot gives a name to a moment, which is given as for [Vault.At], or to the present if when is empty. A change that has a name
// never expires. If the name is taken for another change, Snapshot fails with [ErrNameTaken]. A vault has at most 1,000 names.
func (v *Vault) Snapshot(ctx context.Context, name, when string, options WriteOptions) (named Moment, plan Plan, err error) {
	plan, err = v.write(ctx, options, func(ctx context.Context, files *tree.Tree, hooks tree.Hooks) (tree.Plan, error) {
		point, done, err := files.Snapshot(ctx, name, when, hooks)
		named = newMoment(point)
		return done, err
	})
	return named, plan, err
}

// DeleteSnapshot removes a name. The plan's Dropped counts the versions that only it has kept.
func (v *Vault) DeleteSnapshot(ctx context.Context, name string, options WriteOptions) (Plan, error) {
	return v.write(ctx, options, func(ctx context.Context, files *tree.Tree, hooks tree.Hooks) (tree.Plan, error) {
		return files.DeleteSnapshot(ctx, name, hooks)
	})
}

// Settings are the owner's choices for a vault of format 2. Unlike the [Policy], a steward can neither read nor change them.
type Settings struct {
	// History is how long a change is kept after it was the newest. A new vault has 30 days. With 0, older versions are not kept.
	History time.Duration
	// KeepWeekly and KeepMonthly say of how many past weeks and months the last change is kept too. They go by UTC.
	KeepWeekly, KeepMonthly int
	// Uncompressed stores new content without compression.
	Uncompressed bool
}

func newSettings(s volume.Settings) Settings {
	return Settings{History: s.Keep.Recent, KeepWeekly: s.Keep.Weekly, KeepMonthly: s.Keep.Monthly, Uncompressed: s.Uncompressed}
}

// Settings returns the vault's settings, or [ErrNoHistory].
func (v *Vault) Settings(ctx context.Context) (Settings, error) {
	files, err := v.files(ctx)
	if err != nil {
		return Settings{}, err
	}
	if files.Version() == volume.Version1 {
		return Settings{}, ErrNoHistory
	}
	return newSettings(files.Settings()), nil
}

// ChangeSettings passes the vault's settings to change, and stores what that makes of them.
// If history gets shorter, the plan's Dropped counts the versions that go.
func (v *Vault) ChangeSettings(ctx context.Context, change func(*Settings), options WriteOptions) (Plan, error) {
	return v.write(ctx, options, func(ctx context.Context, files *tree.Tree, hooks tree.Hooks) (tree.Plan, error) {
		return files.Configure(ctx, func(s *volume.Settings) {
			settings := newSettings(*s)
			change(&settings)
			s.Keep = volume.Retention{Recent: settings.History, Weekly: settings.KeepWeekly, Monthly: settings.KeepMonthly}
			s.Uncompressed = settings.Uncompressed
		}, hooks)
	})
}

// Usage is what the files at and below a path take. Writes over S3 count once they are sealed.
type Usage struct {
	// Path has no slash at its end.
	Path string
	// Files counts the current files and links, and Bytes is their length.
	Files int
	Bytes int64
	// Versions counts their older versions in history, and the deleted files there.
	Versions int
	// Now is what the current files take, and History what the older versions take besides.
	Now, History Space
}

// Space is an amount of content in the vault.
type Space struct {
	// Bytes is its size after compression, with equal content counted once, and without the parity of shares.
	Bytes int64
	// Yearly is about the fees for keeping that much for a year, with parity. Its amount is nil if no price can be had.
	Yearly sdk.Coin
}

// Usage returns what a path takes, and what each folder directly in it does. Content that
// several of those folders have counts for the first. It fails with [ErrNoHistory] in format 1.
func (v *Vault) Usage(ctx context.Context, path string) (total Usage, folders []Usage, err error) {
	files, err := v.files(ctx)
	if err != nil {
		return total, nil, err
	}
	if files.Version() == volume.Version1 {
		return total, nil, ErrNoHistory
	}
	whole, parts, err := files.Usage(ctx, path)
	if err != nil {
		return total, nil, err
	}
	rate, err := v.parts.YearlyRate(ctx)
	if err != nil {
		v.parts.Config.Warn(fmt.Errorf("no price can be had: %w", err))
	}
	for _, part := range parts {
		folders = append(folders, newUsage(part, rate))
	}
	return newUsage(whole, rate), folders, nil
}

func newUsage(u tree.Usage, rate wiring.Rate) Usage {
	return Usage{
		Path: strings.TrimSuffix(u.Path, "/"), Files: u.Files, Bytes: u.Bytes, Versions: u.Versions,
		Now: Space{u.Stored, rate.Of(u.Stored)}, History: Space{u.History, rate.Of(u.History)},
	}
}
