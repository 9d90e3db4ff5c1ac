package tree_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

const day = 24 * time.Hour

// logOf describes each change to a path, newest first, by what it added, changed and removed. It also returns their ids.
func logOf(t *testing.T, h *treetest.Home, path string) (described, ids []string) {
	t.Helper()
	require.NoError(t, h.Refresh(t.Context()))
	lines, err := h.Log(t.Context(), path)
	require.NoError(t, err)
	for _, l := range lines {
		text := fmt.Sprintf("+%d ~%d -%d", l.Added, l.Changed, l.Removed)
		if l.Partial {
			text += " partial"
		}
		for _, name := range l.Snapshots {
			text += " " + name
		}
		described, ids = append(described, text), append(ids, history.FormatID(l.ID))
	}
	return described, ids
}

func requireLog(t *testing.T, h *treetest.Home, path string, want ...string) (ids []string) {
	t.Helper()
	described, ids := logOf(t, h, path)
	require.Equal(t, want, described)
	return ids
}

// change stores files, and returns the id of that change.
func change(t *testing.T, h *treetest.Home, some files) string {
	t.Helper()
	store(t, h, some)
	kept, err := h.History()
	require.NoError(t, err)
	return history.FormatID(kept.Changes()[len(kept.Changes())-1].ID)
}

func requireFilesAt(t *testing.T, h *treetest.Home, when string, want files) {
	t.Helper()
	require.NoError(t, h.Refresh(t.Context()))
	at, err := h.AtText(when)
	require.NoError(t, err)
	earlier := *h
	earlier.Tree = at
	earlier.RequireFiles(want)
}

func requireNotKept(t *testing.T, h *treetest.Home, when string) {
	t.Helper()
	require.NoError(t, h.Refresh(t.Context()))
	_, err := h.AtText(when)
	require.ErrorIs(t, err, history.ErrNoChange)
}

func keepFor(t *testing.T, h *treetest.Home, rules volume.Retention) (dropped int) {
	t.Helper()
	plan, err := h.Configure(t.Context(), func(s *volume.Settings) { s.Keep = rules }, unasked)
	require.NoError(t, err)
	return plan.Dropped
}

func snapshot(t *testing.T, h *treetest.Home, name, when string) {
	t.Helper()
	_, _, err := h.Tree.Snapshot(t.Context(), name, when, unasked)
	require.NoError(t, err)
}

// before returns what undoes a write that begins now.
func before(t *testing.T, h *treetest.Home) (when string) {
	t.Helper()
	require.NoError(t, h.Write(t.Context(), unasked, func(b *tree.Batch) error {
		when = b.Before()
		return nil
	}))
	return when
}

// meanwhile returns hooks with which a write waits for something else to happen after it has begun.
func meanwhile(do func()) tree.Hooks {
	return tree.Hooks{Confirm: func(tree.Plan) error {
		do()
		return nil
	}}
}

func TestChangesAreListedComparedAndRestored(t *testing.T) {
	n, h := contentVault(t, 6)
	first := files{"d/kept": content(1, 3000), "d/edited": content(2, 3000), "d/gone": content(3, 3000), "d-other": content(4, 10)}
	store(t, h, first)
	n.Advance(day)
	store(t, h, files{"d/edited": content(5, 3000), "d/new": content(6, 10), "d/kept": first["d/kept"]})
	n.Advance(day)
	remove(t, h, "d/gone")
	store(t, h, files{"d-other": content(7, 10)})

	other := n.NewHome()
	ids := requireLog(t, other, "/", "+0 ~1 -0", "+0 ~0 -1", "+1 ~1 -0", "+4 ~0 -0")
	require.Equal(t, ids[1:], requireLog(t, other, "d", "+0 ~0 -1", "+1 ~1 -0", "+3 ~0 -0"))
	require.Equal(t, ids[3:], requireLog(t, other, "d/kept", "+1 ~0 -0"))
	for _, when := range []string{ids[3], ids[3][:8], "36h", n.Now().Add(-36 * time.Hour).Format(time.RFC3339)} {
		requireFilesAt(t, other, when, first)
	}
	requireNotKept(t, other, "3d")

	old, err := other.AtText(ids[3])
	require.NoError(t, err)
	var differences []string
	require.NoError(t, tree.Diff(t.Context(), old, other.Tree, "d", "", func(was, is volume.Record) error {
		differences = append(differences, fmt.Sprint(history.Compare(was, is), " ", is.Path))
		return nil
	}))
	require.Equal(t, []string{"changed d/edited", "removed d/gone", "added d/new"}, differences)
	_, err = old.Remove(t.Context(), "d/kept", false, unasked)
	require.ErrorIs(t, err, tree.ErrReadOnly)
	require.ErrorIs(t, old.Accept(nil, nil), tree.ErrReadOnly)

	stored := storedData(t, n)
	_, plan, err := other.Tree.Restore(t.Context(), "d", ids[3], unasked)
	require.NoError(t, err)
	require.Equal(t, []int{2, 1}, []int{plan.Written, plan.Removed})
	require.Equal(t, stored, storedData(t, n), "a restore moves no data")
	first["d-other"] = content(7, 10)
	h.RequireFiles(first)
	_, _, err = other.Tree.Restore(t.Context(), "d/new", ids[3], unasked)
	require.ErrorIs(t, err, fs.ErrNotExist)
}

func TestRestoreSwapsFilesAndFolders(t *testing.T) {
	_, h := contentVault(t, 6)
	asFile := change(t, h, files{"top/x": content(1, 10)})
	remove(t, h, "top/x")
	asFolder := change(t, h, files{"top/x/y": content(2, 10)})
	for _, step := range []struct {
		when string
		want files
	}{{asFile, files{"top/x": content(1, 10)}}, {asFolder, files{"top/x/y": content(2, 10)}}} {
		_, _, err := h.Tree.Restore(t.Context(), "top/x", step.when, unasked)
		require.NoError(t, err)
		h.RequireFiles(step.want)
	}
}

func TestTheTreeAtTheUpgradeOutlivesABadFirstWrite(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	h, want := n.NewHome(), files{"a": content(1, 5000), "b": content(2, 5000)}
	store(t, h, files{"a": content(3, 5000), "deleted": content(4, 50_000)})
	store(t, h, want)
	remove(t, h, "deleted")
	_, err := h.Log(t.Context(), "/")
	require.ErrorIs(t, err, tree.ErrNoHistory)
	_, err = h.Purge(t.Context(), "a", false, unasked)
	require.ErrorIs(t, err, tree.ErrNoHistory)
	require.Empty(t, before(t, h))

	n.Advance(40 * day)
	n.Upgrade()
	undo := before(t, h)
	_, err = h.Remove(t.Context(), "/", true, unasked)
	require.NoError(t, err)
	n.Advance(29 * day)
	require.Positive(t, compact(t, h))
	require.Equal(t, undo, requireLog(t, n.NewHome(), "/", "+0 ~0 -2", "+2 ~0 -0")[1])
	requireFilesAt(t, n.NewHome(), undo, want)

	n.Advance(2 * day)
	require.Positive(t, compact(t, h))
	requireNotKept(t, n.NewHome(), undo)
	require.Zero(t, storedData(t, n))
}

func TestTwoHomesAtOnceKeepBothVersionsAndSaySo(t *testing.T) {
	for _, isCopy := range []bool{false, true} {
		t.Run(fmt.Sprint("one is a copy of the other: ", isCopy), func(t *testing.T) {
			n, other := contentVault(t, 6)
			store(t, other, files{"p": content(1, 10)})
			var notices []string
			n.Notice = func(text string) { notices = append(notices, text) }
			h := n.NewHome()
			if isCopy {
				h.Restore(other.Snapshot())
			}
			mine, theirs := files{"p": content(2, 10), "mine": content(3, 10)}, files{"p": content(4, 10), "theirs": content(5, 10)}
			var theirID string
			require.NoError(t, h.Store(meanwhile(func() {
				n.Advance(time.Second)
				theirID = change(t, other, theirs)
			}), mine))
			myID := requireLog(t, h, "mine", "+1 ~0 -0")[0]
			require.Equal(t, []string{fmt.Sprintf(`Another home changed "p" meanwhile. Both versions are in history, this one at change %s and the other at %s, and the other is current.`, myID, theirID)}, notices)

			both := files{"p": theirs["p"], "mine": mine["mine"], "theirs": theirs["theirs"]}
			undo := before(t, h)
			require.ElementsMatch(t, []string{theirID, myID}, strings.Split(undo, "+"))
			snapshot(t, h, "both", "")
			n.Advance(time.Hour)
			for i := range 8 {
				store(t, other, files{"p": content(uint64(10+i), 10)})
			}
			require.Positive(t, compact(t, other))
			fresh := n.NewHome()
			for when, want := range map[string]files{myID: mine, theirID: theirs, undo: both, "both": both, "30min": both} {
				requireFilesAt(t, fresh, when, want)
			}
			require.Len(t, notices, 1)
		})
	}
}

func TestAStagedWriteThatAnotherHomeOvertakesIsReported(t *testing.T) {
	n, other := contentVault(t, 6)
	var notices []string
	n.Notice = func(text string) { notices = append(notices, text) }
	h := n.NewHome()
	h.StageFile("mine", content(1, 10))
	h.StageFile("p", content(2, 10))
	n.Advance(time.Second)
	store(t, h, files{"mine": content(3, 10)})
	store(t, other, files{"p": content(4, 10)})
	require.NoError(t, h.Flush(t.Context()))
	h.RequireFiles(files{"mine": content(3, 10), "p": content(4, 10)})
	require.Len(t, notices, 1)
	require.Contains(t, notices[0], `Another home changed "p" while a write over S3 was staged here.`)
}

// suspend lets eight days pass in the middle of a home's next upload, and then has another home write.
func suspend(t *testing.T, n *treetest.Network, h *treetest.Home, some files) {
	var once sync.Once
	other := n.NewHome()
	h.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == "Send" {
			once.Do(func() {
				n.Advance(8 * day)
				store(t, other, some)
			})
		}
		return nil
	})
}

func TestAWriteThatComesAWeekLateIsNotAcknowledged(t *testing.T) {
	n, h := contentVault(t, 6)
	want := files{"first": content(1, 10)}
	store(t, h, want)
	want["staged"], want["other"] = content(2, 10), content(3, 10)
	h.StageFile("staged", want["staged"])
	suspend(t, n, h, files{"other": want["other"]})
	require.ErrorContains(t, h.Flush(t.Context()), "so long")
	require.NoError(t, h.Flush(t.Context()))
	n.NewHome().RequireFiles(want)
}

func TestACompactionThatComesAWeekLateLosesNothing(t *testing.T) {
	n, h := contentVault(t, 6)
	want := files{"other": content(9, 10)}
	for i := range 8 {
		want[fmt.Sprint(i)] = content(uint64(i), 10)
		store(t, h, files{fmt.Sprint(i): want[fmt.Sprint(i)]})
	}
	suspend(t, n, h, files{"other": want["other"]})
	_, err := h.Compact(t.Context())
	require.ErrorContains(t, err, "so long")
	require.Len(t, n.Live(), 9)
	_, err = upkeep.New(h.Client, upkeep.Config{}).Pass(t.Context())
	require.NoError(t, err)
	n.Advance(8 * day)
	n.NewHome().RequireFiles(want)
	store(t, h, files{"other": want["other"]})
	n.NewHome().RequireFiles(want)
}

func TestAWriteThatWaitedForAWeekOutdatesNothing(t *testing.T) {
	n, h := contentVault(t, 6)
	other, want := n.NewHome(), files{"slow": content(1, 10), "meanwhile": content(2, 10)}
	require.NoError(t, h.Store(meanwhile(func() {
		store(t, other, files{"meanwhile": want["meanwhile"]})
		n.Advance(8 * day)
	}), files{"slow": want["slow"]}))
	n.NewHome().RequireFiles(want)
}

func TestAnOldVolumeInTheOutboxMakesNothingExpire(t *testing.T) {
	n, h := contentVault(t, 6)
	want := files{"p": content(1, 5000)}
	store(t, h, want)
	h.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == "Send" {
			return placementtest.ErrCrash
		}
		return nil
	})
	require.ErrorIs(t, h.Store(unasked, files{"p": {}}), tree.ErrInterrupted)
	n.Advance(40 * day)
	h.Restart()
	compact(t, h)
	h.RequireFiles(want)
}

func TestAnOldStagedWriteHoldsUpNoPurge(t *testing.T) {
	n, h := contentVault(t, 6)
	store(t, h, files{"secret": content(1, 5000)})
	want := files{"staged": content(2, 10)}
	h.StageFile("staged", want["staged"])
	n.Advance(20 * day)
	_, err := h.Purge(t.Context(), "secret", false, unasked)
	require.NoError(t, err)
	compact(t, h)
	require.Zero(t, storedData(t, n))
	require.NoError(t, h.Flush(t.Context()))
	n.NewHome().RequireFiles(want)
}

func TestAWriteThatIsSealedLaterIsInNoEarlierChange(t *testing.T) {
	n, h := contentVault(t, 6)
	h.StageFile("staged", content(1, 10))
	n.Advance(time.Minute)
	store(t, h, files{"put": content(2, 10)})
	snapshot(t, h, "then", "")
	requireFilesAt(t, h, "then", files{"put": content(2, 10)})
	require.NoError(t, h.Flush(t.Context()))
	requireFilesAt(t, n.NewHome(), "then", files{"put": content(2, 10)})
	requireLog(t, h, "/", "+1 ~0 -0", "+1 ~0 -0 then")
}

func TestAnInterruptedWriteIsAPartialChange(t *testing.T) {
	n, h := contentVault(t, 6)
	complete := files{"a": content(1, 10)}
	store(t, h, complete)
	errKilled := errors.New("killed")
	writeTwoVolumes := func(seed uint64, end error) error {
		return h.Write(t.Context(), unasked, func(b *tree.Batch) error {
			for i, size := range []int{10, 2200 << 10} {
				record := volume.Record{Path: fmt.Sprint("part", i), Kind: volume.File}
				require.NoError(t, b.AddContent(&record, bytes.NewReader(content(seed+uint64(i), size))))
				require.NoError(t, b.Add(record))
			}
			return end
		})
	}
	require.ErrorIs(t, writeTwoVolumes(10, errKilled), errKilled)
	n.Advance(40 * day)
	ids := requireLog(t, h, "/", "+1 ~0 -0 partial", "+1 ~0 -0")
	requireFilesAt(t, h, ids[0], files{"a": complete["a"], "part0": content(10, 10)})
	requireFilesAt(t, h, "1d", complete)

	require.NoError(t, writeTwoVolumes(20, nil))
	requireLog(t, h, "/", "+1 ~1 -0", "+1 ~0 -0 partial", "+1 ~0 -0")
}

func TestASealingThatLeavesWritesStagedIsPartial(t *testing.T) {
	_, h := contentVault(t, 6)
	for i := range 3 {
		h.StageFile(fmt.Sprint(i), content(uint64(i), 600<<10))
	}
	require.NoError(t, h.Flush(t.Context()))
	described, _ := logOf(t, h, "/")
	require.Greater(t, len(described), 1)
	for i, text := range described {
		require.Equal(t, i > 0, strings.HasSuffix(text, "partial"))
	}
}

func TestOneClockAloneMakesNothingExpire(t *testing.T) {
	n, h := contentVault(t, 6)
	old := files{"p": content(1, 5000)}
	id := change(t, h, old)
	store(t, h, files{"p": content(2, 5000)})

	h.Process.SkewClock(400 * day)
	require.Zero(t, compact(t, h))
	requireFilesAt(t, h, id, old)

	n.Advance(40 * day)
	h.Process.SkewClock(-40 * day)
	require.Zero(t, compact(t, h))
	requireFilesAt(t, h, id, old)

	h.Process.SkewClock(0)
	require.Positive(t, compact(t, h))
	require.EqualValues(t, 5000, storedData(t, n))
}

func TestWhatHasExpiredStaysUnreadable(t *testing.T) {
	n, h := contentVault(t, 6)
	var ids []string
	for i := range 4 {
		ids = append(ids, change(t, h, files{"p": content(uint64(i), 5000)}))
		n.Advance(5 * day)
	}
	snapshot(t, h, "second", ids[1])
	opened, err := h.AtText(ids[0])
	require.NoError(t, err)
	require.Equal(t, 2, keepFor(t, h, volume.Retention{Recent: day}))
	require.Positive(t, compact(t, h))
	require.EqualValues(t, 10_000, storedData(t, n))
	_, _, err = opened.Lookup("p")
	require.ErrorIs(t, err, history.ErrNoChange, "a tree that was opened before")

	require.Zero(t, keepFor(t, h, volume.Retention{Recent: 365 * day, Weekly: 10}))
	fresh := n.NewHome()
	require.Equal(t, []string{ids[3], ids[1]}, requireLog(t, fresh, "/", "+0 ~1 -0", "+1 ~0 -0 second"))
	requireFilesAt(t, fresh, "second", files{"p": content(1, 5000)})
	_, _, err = h.Tree.Snapshot(t.Context(), "second", "", unasked)
	require.ErrorIs(t, err, history.ErrNameTaken)

	keepFor(t, h, volume.Retention{})
	plan, err := h.DeleteSnapshot(t.Context(), "second", unasked)
	require.NoError(t, err)
	require.Equal(t, 1, plan.Dropped)
	compact(t, h)
	requireNotKept(t, fresh, "second")
	require.EqualValues(t, 5000, storedData(t, n))
	require.Empty(t, before(t, h), "without history there is no way back")
}

func TestAChangeThatBuildsOnAnExpiredTreeCannotBeRead(t *testing.T) {
	n, h := contentVault(t, 6)
	other := n.NewHome()
	keepFor(t, other, volume.Retention{})
	store(t, other, files{"p": content(1, 5000)})
	require.NoError(t, h.Store(meanwhile(func() {
		store(t, other, files{"p": content(2, 5000)})
		require.Positive(t, compact(t, other))
	}), files{"late": content(3, 10)}))
	requireLog(t, h, "/", "+1 ~0 -0")

	both := files{"p": content(2, 5000), "late": content(3, 10)}
	snapshot(t, h, "now-all", "")
	requireFilesAt(t, n.NewHome(), "now-all", both)
}

func TestAPurgeRemovesEveryVersionButNoCopy(t *testing.T) {
	n, h := contentVault(t, 6)
	stays := files{"secret-not": content(1, 900<<10), "copy": content(2, 5000)}
	store(t, h, stays)
	store(t, h, files{"secret/large": content(3, 2500<<10), "secret/copied": stays["copy"]})
	snapshot(t, h, "with-secret", "")
	store(t, h, files{"secret/large": content(4, 10), "tiny": content(5, 1)})
	h.StageFile("secret/staged", content(6, 10))

	_, err := h.Purge(t.Context(), "secret", false, unasked)
	require.ErrorIs(t, err, tree.ErrNotEmpty)
	_, err = h.Purge(t.Context(), "never", true, unasked)
	require.ErrorIs(t, err, fs.ErrNotExist)
	plan, err := h.Purge(t.Context(), "secret", true, unasked)
	require.NoError(t, err)
	require.Equal(t, []int{3, 3}, []int{plan.Removed, plan.Dropped})
	requireNothingStaged(t, h)
	requireFilesAt(t, n.NewHome(), "with-secret", stays)
	requireLog(t, h, "secret")

	compact(t, h)
	require.EqualValues(t, 900<<10+5000+1, storedData(t, n))
	for _, id := range n.Live() {
		for _, r := range indexOf(t, n, id).Records {
			require.NotContains(t, r.Path, "secret/")
		}
	}

	// The path can be used again, and the indexes repeat the purge for only a week.
	stays["tiny"], stays["secret/new"] = content(5, 1), content(7, 10)
	n.Advance(8 * day)
	for range 9 {
		store(t, h, files{"secret/new": stays["secret/new"]})
	}
	require.Positive(t, compact(t, h))
	fresh := n.NewHome()
	fresh.RequireFiles(stays)
	kept, err := fresh.History()
	require.NoError(t, err)
	require.Empty(t, kept.Purges)
}

func TestAPurgeAlsoRemovesContentWhoseRecordHasGone(t *testing.T) {
	n, h := contentVault(t, 6)
	keepFor(t, h, volume.Retention{})
	// The secret's first blobs are a small part of a full volume, and its record is in the next.
	store(t, h, files{"a": content(1, 1000<<10), "secret": content(2, 100<<10)})
	remove(t, h, "secret")
	n.Advance(8 * day)
	for range 2 {
		for i := range 8 {
			store(t, h, files{fmt.Sprint(i): {}})
		}
		compact(t, h)
	}
	for _, id := range n.Live() {
		require.False(t, slices.ContainsFunc(indexOf(t, n, id).Records, func(r volume.Record) bool { return r.Path == "secret" }))
	}
	require.Greater(t, storedData(t, n), int64(1010<<10))

	_, err := h.Purge(t.Context(), "secret", false, unasked)
	require.NoError(t, err)
	compact(t, h)
	require.EqualValues(t, 1000<<10, storedData(t, n))
}

func TestALostVolumeTakesNoSettingOrNameAlong(t *testing.T) {
	t.Parallel()
	n, h := twoSites(t)
	n.Upgrade()
	want, rules := files{"p": content(1, 10)}, volume.Retention{Recent: 3 * day, Monthly: 2}
	n.SetPolicy(n.Servers[6:])
	keepFor(t, h, rules)
	n.SetPolicy(n.Servers[:6])
	store(t, h, want)
	n.SetPolicy(n.Servers[6:])
	snapshot(t, h, "first", "")
	n.SetPolicy(n.Servers[:6])
	store(t, h, files{"p": content(2, 10)})
	for _, server := range n.Servers[6:9] {
		n.Destroy(server)
	}

	fresh := n.NewHome()
	require.Len(t, fresh.Unread(), 2)
	require.Equal(t, rules, fresh.Settings().Keep)
	requireFilesAt(t, fresh, "first", want)
}

func TestALostCompactionMakesEarlierChangesUnsure(t *testing.T) {
	t.Parallel()
	n, h := twoSites(t)
	n.Upgrade()
	store(t, h, files{"p": content(0, 10)})
	snapshot(t, h, "first", "")
	for i := range 6 {
		store(t, h, files{"p": content(uint64(1+i), 10)})
	}
	n.SetPolicy(n.Servers[6:])
	require.Equal(t, 8, compact(t, h))
	lost := n.Live()[0]
	n.SetPolicy(n.Servers[:6])
	store(t, h, files{"q": content(7, 10)})
	for _, server := range n.Servers[6:9] {
		n.Destroy(server)
	}

	fresh := n.NewHome()
	requireUnsure := func() {
		first, err := fresh.AtText("first")
		require.NoError(t, err)
		require.True(t, first.Unsure())
		require.ErrorIs(t, errors.Join(first.Warnings()...), tree.ErrHistoryLost)
		require.False(t, fresh.Unsure(), "the next index repeats the current records")
	}
	requireUnsure()
	require.Equal(t, []string{"p"}, forget(t, fresh, lost))
	requireUnsure()
	latest, err := fresh.AtText("now")
	require.NoError(t, err)
	require.Empty(t, latest.Warnings())
}

func TestUsageTellsCurrentFilesFromHistory(t *testing.T) {
	_, h := contentVault(t, 6)
	store(t, h, files{"a/edited": content(1, 100_000), "a/moved": content(2, 2000), "gone/x": content(3, 4000), "top": content(4, 8)})
	store(t, h, files{"a/edited": content(5, 160), "b/copy": content(5, 160)})
	_, _, err := h.Move(t.Context(), "a/moved", "b/moved", unasked)
	require.NoError(t, err)
	remove(t, h, "gone/x")

	total, folders, err := h.Usage(t.Context(), "/")
	require.NoError(t, err)
	require.Equal(t, tree.Usage{Files: 4, Bytes: 2328, Versions: 3, Stored: 2168, History: 104_000}, total)
	require.Equal(t, []tree.Usage{
		{Path: "a/", Files: 1, Bytes: 160, Versions: 2, Stored: 160, History: 100_000},
		{Path: "b/", Files: 2, Bytes: 2160, Stored: 2000},
		{Path: "gone/", Versions: 1, History: 4000},
	}, folders)
	total, _, err = h.Usage(t.Context(), "a")
	require.NoError(t, err)
	require.Equal(t, folders[0], total)
	_, _, err = h.Usage(t.Context(), "never")
	require.ErrorIs(t, err, fs.ErrNotExist)
}

func TestAPathWithManyVersionsHidesNoNeighbour(t *testing.T) {
	_, h := contentVault(t, 6)
	neighbours := files{"p\x00": content(1, 1), "p/": {}, "q": content(2, 1)}
	ids := []string{change(t, h, neighbours)}
	for i := range 20 {
		ids = append(ids, change(t, h, files{"p": {byte(i + 1)}}))
	}
	requireFilesAt(t, h, ids[0], neighbours)
	for _, i := range []byte{1, 4, 5, 20} {
		neighbours["p"] = []byte{i}
		requireFilesAt(t, h, ids[i], neighbours)
	}
}
