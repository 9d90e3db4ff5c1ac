package tree_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

func remove(t *testing.T, h *treetest.Home, path string) {
	t.Helper()
	_, err := h.Remove(t.Context(), path, false, unasked)
	require.NoError(t, err)
}

func forget(t *testing.T, h *treetest.Home, id volume.ID) (named []string) {
	t.Helper()
	_, err := h.Forget(t.Context(), id, func(r volume.Record) { named = append(named, r.Path) }, unasked)
	require.NoError(t, err)
	return named
}

func setAll(n *treetest.Network, servers []string, behavior placementtest.Behavior) {
	for _, server := range servers {
		n.Set(server, behavior)
	}
}

func TestRestoreWarnsOfFilesWhoseContentIsLost(t *testing.T) {
	t.Parallel()
	n, h := twoSites(t)
	var warnings []error
	n.Warn = func(err error) { warnings = append(warnings, err) }
	n.Upgrade()
	h.Restart()
	lost, destroy := apart(t, n, h, files{"d/lost": content(1, 100), "d/lost too": content(2, 100)})
	then := change(t, h, files{"d/safe": content(3, 100)})
	// restore overwrites the files, restores a path, and returns what was warned of before the question.
	restore := func(h *treetest.Home, path string) (warned error) {
		store(t, h, files{"d/lost": {1}, "d/lost too": {2}, "d/safe": {3}})
		warnings = nil
		_, plan, err := h.Tree.Restore(t.Context(), path, then, meanwhile(func() { warned = errors.Join(warnings...) }))
		require.NoError(t, err)
		require.Positive(t, plan.Written)
		return warned
	}
	require.NoError(t, restore(h, "d"))

	destroy()
	h.Restart()
	require.NoError(t, restore(h, "d/safe"))
	require.ErrorContains(t, restore(h, "d"), `2 of the files to restore, such as "d/lost"`)
	require.ErrorIs(t, restore(n.NewHome(), "d/lost"), placement.ErrLost, "a home that never read the lost index")
	forget(t, h, lost)
	require.ErrorContains(t, restore(h, "d/lost too"), `1 of the files to restore, such as "d/lost too"`)
}

func TestAHomeThatCannotReadACompactionRevivesNothing(t *testing.T) {
	n, a := twoSites(t)
	store(t, a, files{"deleted": content(1, 1000), "kept": {1}})
	b := n.NewHome()
	remove(t, a, "deleted")
	n.Advance(log.MaxWriteDelay + time.Hour)
	n.SetPolicy(n.Servers[6:])
	require.Equal(t, 2, compact(t, a))
	n.SetPolicy(n.Servers[:6])

	setAll(n, n.Servers[6:], placementtest.Down)
	store(t, b, files{"later": {2}})
	setAll(n, n.Servers[6:], placementtest.Honest)
	n.NewHome().RequireFiles(files{"kept": {1}, "later": {2}})
}

func TestAnOldDeletionStillHidesAStagedWrite(t *testing.T) {
	n := treetest.New(t, 6)
	h := n.NewHome()
	store(t, h, files{"b/f": content(1, 1000)})
	h.StageFile("b/f", []byte("staged"))
	remove(t, h, "b/f")
	n.Advance(log.MaxWriteDelay + time.Hour)
	require.Equal(t, 2, compact(t, h))
	h.RequireFiles(files{})
}

func TestCompactionWaitsForAnUnfinishedOneThatItCannotRead(t *testing.T) {
	n := treetest.New(t, 6)
	h := n.NewHome()
	store(t, h, files{"deleted": content(1, 1000)})
	remove(t, h, "deleted")
	n.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == "Store" && call.Server == n.Servers[0] {
			return errors.New("no room")
		}
		return nil
	})
	require.Error(t, n.Client.Place(t.Context(), n.SealAs(placementtest.ReleasedVolumeID(), 1000, n.Live()[0]), nil))
	n.Advance(time.Minute)
	require.Len(t, n.Live(), 3)
	require.Zero(t, compact(t, h))
}

func TestForgetKeepsADeletionThatAnUnreadVolumeMayNeed(t *testing.T) {
	n := treetest.New(t, 18)
	h, away, lost := n.NewHome(), n.Servers[:6], n.Servers[6:12]
	n.SetPolicy(away)
	store(t, h, files{"deleted": {1}})
	n.SetPolicy(lost)
	remove(t, h, "deleted")
	n.SetPolicy(n.Servers[12:])
	n.Advance(log.MaxWriteDelay + time.Hour)

	setAll(n, away, placementtest.Down)
	other := n.NewHome()
	setAll(n, lost, placementtest.Down)
	forget(t, other, n.Live()[1])
	setAll(n, away, placementtest.Honest)
	n.NewHome().RequireFiles(files{})
}

func TestForgetSavesWhatReplacedVolumesStillHave(t *testing.T) {
	for _, knowsReplacement := range []bool{true, false} {
		n, h := twoSites(t)
		want := files{"kept": content(1, 9<<10)}
		store(t, h, files{"kept": want["kept"], "dead": content(2, 20<<10)})
		remove(t, h, "dead")
		other := n.NewHome()
		n.SetPolicy(n.Servers[6:])
		require.Equal(t, 2, compact(t, h))
		n.SetPolicy(n.Servers[:6])
		setAll(n, n.Servers[6:], placementtest.Down)
		if !knowsReplacement {
			h = other
		}
		require.Empty(t, forget(t, h, n.Live()[0]))
		require.Len(t, n.Live(), 1)
		fresh := n.NewHome()
		fresh.RequireFiles(want)
		require.Empty(t, lostFiles(t, fresh))
		require.Empty(t, fresh.Warnings())
	}
}

func TestForgetSavesNothingFromAPartOfThem(t *testing.T) {
	n, h := twoSites(t)
	store(t, h, files{"deleted": content(1, 1000)})
	stale := n.NewHome()
	remove(t, h, "deleted")
	n.SetPolicy(n.Servers[6:])
	require.Equal(t, 2, compact(t, h))
	n.SetPolicy(n.Servers[:6])
	setAll(n, n.Servers[6:], placementtest.Down)
	forget(t, stale, n.Live()[0])
	n.NewHome().RequireFiles(files{})
}

func TestForgettingAForgedReplacementDeletesNothing(t *testing.T) {
	n := treetest.New(t, 6)
	h, want := n.NewHome(), files{"f": content(1, 100)}
	store(t, h, want)
	require.Empty(t, forget(t, h, n.Put(1000, n.Live()...)))
	n.NewHome().RequireFiles(want)
}

func TestAVolumeThatUpkeepNoLongerKeepsIsNoticed(t *testing.T) {
	n := treetest.New(t, 6)
	h := n.NewHome()
	store(t, h, files{"f": {1}})
	id := n.Live()[0]
	// Two made-up volumes replace each other, so neither is ever read.
	first := n.Seal(1000)
	first.Replaces = []volume.ID{id, n.Put(1000, first.ID)}
	require.NoError(t, n.Client.Place(t.Context(), first, nil))
	require.Empty(t, n.Live())
	require.NoError(t, h.Refresh(t.Context()))
	require.Len(t, h.Warnings(), 1)
	require.ErrorIs(t, h.Warnings()[0], tree.ErrNotKept)
	require.ErrorContains(t, h.Warnings()[0], id.String())
}
