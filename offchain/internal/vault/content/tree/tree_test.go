package tree_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

type files = map[string][]byte

var (
	content = treetest.Content
	unasked tree.Hooks
)

func TestMain(m *testing.M) {
	durable.Sync = func(*os.File) error { return nil } // Crashes here are of processes, not of the machine.
	os.Exit(m.Run())
}

func store(t *testing.T, h *treetest.Home, some files) {
	t.Helper()
	require.NoError(t, h.Store(unasked, some))
}

func compact(t *testing.T, h *treetest.Home) int {
	t.Helper()
	replaced, err := h.Compact(t.Context())
	require.NoError(t, err)
	return replaced
}

func dropCache(t *testing.T) func(string) {
	return func(dir string) { require.NoError(t, os.Remove(filepath.Join(dir, "cache.db"))) }
}

// apart stores files on six servers of their own, and returns what destroys them.
func apart(t *testing.T, n *treetest.Network, h *treetest.Home, some files) (id volume.ID, destroy func()) {
	n.SetPolicy(n.Servers[6:])
	store(t, h, some)
	n.SetPolicy(n.Servers[:6])
	live := n.Live()
	return live[len(live)-1], func() {
		for _, server := range n.Servers[6:9] {
			n.Destroy(server)
		}
	}
}

func twoSites(t *testing.T) (*treetest.Network, *treetest.Home) {
	n := treetest.New(t, 12)
	n.SetPolicy(n.Servers[:6])
	return n, n.NewHome()
}

func lostFiles(t *testing.T, h *treetest.Home, lost ...volume.ID) (paths []string) {
	set := log.Set{}
	set.Add(lost...)
	require.NoError(t, h.LostFiles(t.Context(), set, func(r volume.Record) error {
		paths = append(paths, r.Path)
		return nil
	}))
	return paths
}

func TestAFileSpansVolumesAndReadsInAnyRange(t *testing.T) {
	n := treetest.New(t, 6)
	h, big := n.NewHome(), content(1, 200<<10)
	store(t, h, files{"big": big, "twin": big, "empty": {}})
	require.Len(t, n.Live(), 4, "equal content is stored once")
	fresh := n.NewHome()
	fresh.RequireFiles(files{"big": big, "twin": big, "empty": {}})
	record, err := fresh.Find(t.Context(), "/big")
	require.NoError(t, err)
	for _, r := range [][2]int{{0, 1}, {4095, 2}, {60 << 10, 80 << 10}, {len(big) - 1, 1}, {len(big), 0}} {
		var got bytes.Buffer
		require.NoError(t, fresh.Read(t.Context(), record, int64(r[0]), int64(r[1]), &got))
		require.True(t, bytes.Equal(big[r[0]:r[0]+r[1]], got.Bytes()), r)
	}
	require.Error(t, fresh.Read(t.Context(), record, 1, int64(len(big)), &bytes.Buffer{}))
}

func TestListingAFolder(t *testing.T) {
	h := treetest.New(t, 6).NewHome()
	all := files{"a": {}, "a.txt": {}, "a/b": {}, "a/c/d": {}, "a//e": {}, "a/\xff\xff/f": {}, "a/gone/g": {}, "b": {}}
	for i := range 1500 {
		all[fmt.Sprint("a/many/", i)] = nil
	}
	store(t, h, all)
	_, err := h.Remove(t.Context(), "a/gone", false, unasked)
	require.ErrorIs(t, err, tree.ErrNotEmpty)
	_, err = h.Remove(t.Context(), "a/gone", true, unasked)
	require.NoError(t, err)
	list := func(folder string) (paths []string) {
		require.NoError(t, h.List(t.Context(), folder, func(r volume.Record) error {
			paths = append(paths, r.Path)
			return nil
		}))
		return paths
	}
	require.Equal(t, []string{"a", "a.txt", "a/", "b"}, list(""))
	require.Equal(t, []string{"a//", "a/b", "a/c/", "a/many/", "a/\xff\xff/"}, list("a/"))
	require.Len(t, list("a/many/"), 1500)
	for typed, isFolder := range map[string]bool{"a": false, "a/": true, "/a/c": true, "./b": false, ".": true} {
		found, err := h.Find(t.Context(), typed)
		require.NoError(t, err)
		require.Equal(t, isFolder, tree.IsFolder(found), typed)
	}
	_, err = h.Find(t.Context(), "a/gone")
	require.ErrorIs(t, err, fs.ErrNotExist)
}

func TestMove(t *testing.T) {
	n := treetest.New(t, 6)
	h := n.NewHome()
	x, y := content(1, 50<<10), content(2, 10)
	store(t, h, files{"d/x": x, "d/sub/y": y, "e/sub/z": y, "f": y})
	for _, refused := range [][3]string{
		{"d", "d/sub", "into itself"}, {"d", "d", "into itself"}, {"f", "f", "into itself"}, {"/", "g", "into itself"}, {"d/sub", "e", "exists"},
		{"d", "f", "exists"}, {"d", "f/g", "nothing can go below"}, {"f", "a/../b", `".."`}, {"nothing", "g", "not in the vault"},
	} {
		_, _, err := h.Move(t.Context(), refused[0], refused[1], unasked)
		require.ErrorContains(t, err, refused[2], refused)
	}
	n.Traffic()
	for _, move := range [][3]string{{"d", "new/place", "new/place/"}, {"new/place/x", "f", "f"}, {"f", "e", "e/f"}, {"e/f", "g/", "g/f"}} {
		moved, _, err := h.Move(t.Context(), move[0], move[1], unasked)
		require.NoError(t, err)
		require.Equal(t, move[2], moved)
	}
	require.Less(t, n.Traffic().Uploaded, int64(len(x)), "no data moves")
	n.NewHome().RequireFiles(files{"g/f": x, "new/place/sub/y": y, "e/sub/z": y})
}

func TestCompaction(t *testing.T) {
	n := treetest.New(t, 6)
	h, want := n.NewHome(), files{}
	for i := range 4 {
		require.Zero(t, compact(t, h))
		want[fmt.Sprint(i)] = content(uint64(i), 100)
		store(t, h, files{fmt.Sprint(i): want[fmt.Sprint(i)]})
	}
	require.Zero(t, compact(t, n.NewHome()), "only the home that wrote last compacts")
	require.Equal(t, 4, compact(t, h))
	require.Len(t, n.Live(), 1)

	store(t, h, files{"big": content(9, 20*64<<10)})
	_, err := h.Remove(t.Context(), "big", false, unasked)
	require.NoError(t, err)
	compact(t, h)
	require.Len(t, n.Live(), 1, "a deleted file of more volumes than one compaction takes is freed at once")
	require.Less(t, n.Placement(n.Live()[0]).Size, int64(8<<10))
	n.NewHome().RequireFiles(want)
	h.Restart(dropCache(t))
	h.RequireFiles(want)
	require.Empty(t, h.Warnings())
}

func TestBlobsWithoutARecordWaitAWeek(t *testing.T) {
	n := treetest.New(t, 6)
	h, data := n.NewHome(), content(1, 4<<10)
	require.NoError(t, h.Write(t.Context(), unasked, func(b *tree.Batch) error { return b.AddBlob(volume.NewPiece(data), data) }))
	n.Advance(log.MaxWriteDelay - time.Hour)
	require.Zero(t, compact(t, h))
	n.Advance(25 * time.Hour)
	require.Equal(t, 1, compact(t, h))
}

func TestAMoveOutlivesACompactionBesideIt(t *testing.T) {
	n := treetest.New(t, 6)
	a, b, data := n.NewHome(), n.NewHome(), content(1, 40<<10)
	store(t, a, files{"old": data})
	crashed := false
	b.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == "Store" && !crashed {
			crashed = true
			_, err := a.Remove(t.Context(), "old", false, unasked)
			require.NoError(t, err)
			require.Positive(t, compact(t, a))
		}
		return nil
	})
	_, _, err := b.Move(t.Context(), "old", "new", unasked)
	require.NoError(t, err)
	n.NewHome().RequireFiles(files{"new": data})
}

func TestAnyHomeRescuesWhatACrashedWriteNamedTooLate(t *testing.T) {
	n := treetest.New(t, 6)
	a, b, data := n.NewHome(), n.NewHome(), content(1, 40<<10)
	store(t, a, files{"old": data})
	raced, opened := false, 0
	b.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == "Store" && !raced {
			raced = true
			_, err := a.Remove(t.Context(), "old", false, unasked)
			require.NoError(t, err)
			require.Positive(t, compact(t, a))
		}
		if call.Method == "Await" && call.After {
			opened++
		}
		if opened == 6 {
			return placementtest.ErrCrash
		}
		return nil
	})
	require.ErrorIs(t, b.Store(unasked, files{"new": data}), placementtest.ErrCrash)
	n.NewHome().RequireFiles(files{"new": data})

	// A process that finds the servers away searches the replaced volumes again later.
	daemon := n.NewHome()
	setAll(n, n.Servers, placementtest.Withholding)
	_, err := daemon.Files()
	require.ErrorIs(t, err, placement.ErrLost)
	setAll(n, n.Servers, placementtest.Honest)
	n.Advance(time.Hour)
	daemon.RequireFiles(files{"new": data})

	compact(t, n.NewHome())
	for range 2 { // Upkeep ends the deals of the replaced volumes, and their servers delete them.
		_, err := upkeep.New(n.Client, upkeep.Config{}).Pass(t.Context())
		require.NoError(t, err)
		n.Advance(2 * placementtest.Grace)
	}
	n.NewHome().RequireFiles(files{"new": data})
	require.Empty(t, lostFiles(t, n.NewHome()))
}

func TestALostVolumeIsNamedAndForgotten(t *testing.T) {
	n, h := twoSites(t)
	older, kept := content(1, 10), content(2, 10)
	store(t, h, files{"changed": older, "kept": kept})
	lost, destroy := apart(t, n, h, files{"changed": content(3, 10), "new": content(4, 10)})
	_, err := h.Forget(t.Context(), lost, nil, unasked)
	require.ErrorContains(t, err, "can be read")
	destroy()

	require.Equal(t, []string{"changed", "new"}, lostFiles(t, h, lost))
	blind := n.NewHome()
	require.Equal(t, []volume.ID{lost}, blind.Unread())
	require.ErrorContains(t, blind.Warnings()[0], "older version")
	require.True(t, blind.Unsure())
	_, err = blind.Find(t.Context(), "new")
	require.ErrorContains(t, err, lost.String())

	store(t, h, files{"later": kept})
	fresh := n.NewHome()
	require.Equal(t, []string{"changed", "new"}, lostFiles(t, fresh))
	require.False(t, fresh.Unsure())
	_, err = fresh.Files()
	require.ErrorIs(t, err, placement.ErrLost, "the older version is not passed off as current")

	var named []string
	_, err = fresh.Forget(t.Context(), lost, func(r volume.Record) { named = append(named, r.Path) }, unasked)
	require.NoError(t, err)
	require.Equal(t, []string{"changed", "new"}, named)
	require.NotContains(t, n.Live(), lost)
	for _, home := range []*treetest.Home{h, blind, n.NewHome()} {
		home.RequireFiles(files{"kept": kept, "later": kept})
		require.Empty(t, home.Warnings())
	}
}

func TestPuttingALostFileAgainRestoresIt(t *testing.T) {
	n, h := twoSites(t)
	want := files{"f": content(1, 9<<10)}
	lost, destroy := apart(t, n, h, want)
	destroy()
	store(t, h, want)
	plan, err := h.Forget(t.Context(), lost, nil, unasked)
	require.NoError(t, err)
	require.Zero(t, plan.Removed)
	n.NewHome().RequireFiles(want)
}

func TestAStewardCannotForgeOrReplace(t *testing.T) {
	n := treetest.New(t, 6)
	h, want := n.NewHome(), files{"f": content(1, 100)}
	store(t, h, want)
	forged := n.Put(1000, n.Live()...)
	h.RequireFiles(want)
	require.Equal(t, []volume.ID{forged}, h.Unread())
	h.Restart(dropCache(t))
	require.NotEmpty(t, h.Warnings())
}

func TestAnInterruptedWriteIsFinishedFromTheSameBytes(t *testing.T) {
	n := treetest.New(t, 6)
	h, want := n.NewHome(), files{"f": content(1, 30<<10)}
	stores := 0
	h.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == "Store" && !call.After {
			stores++
		}
		if stores > 3 {
			return placementtest.ErrCrash
		}
		return nil
	})
	require.ErrorIs(t, h.Store(unasked, want), placementtest.ErrCrash)
	require.Empty(t, n.Live())
	h.Restart(func(dir string) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, "outbox", volume.NewID().String()), content(2, 50<<10), 0o600), "a torn volume")
	})
	compact(t, h)
	n.NewHome().RequireFiles(want)
	require.Equal(t, 1+6, n.Deals(), "the policy's deal, and one for each share")
	left, err := os.ReadDir(filepath.Join(h.Dir(), "outbox"))
	require.NoError(t, err)
	require.Empty(t, left)
}

func TestARefusedQuoteCostsNothing(t *testing.T) {
	n := treetest.New(t, 6)
	h, no := n.NewHome(), errors.New("no")
	require.ErrorIs(t, h.Store(tree.Hooks{Confirm: func(tree.Plan) error { return no }}, files{"f": {1}}), no)
	n.Set(n.Servers[0], placementtest.Down)
	require.ErrorIs(t, h.Store(unasked, files{"f": {1}}), placement.ErrServers)
	require.Equal(t, 1, n.Deals())
}

// An older program sealed such records from a damaged cache or stage.
func TestAFileWhoseContentNoVolumeHasIsLost(t *testing.T) {
	h := treetest.New(t, 6).NewHome()
	store(t, h, files{"sound": {1}})
	require.Empty(t, lostFiles(t, h))
	require.NoError(t, h.Write(t.Context(), unasked, func(b *tree.Batch) error {
		return b.Add(volume.Record{Path: "hollow", Kind: volume.File, Pieces: []volume.Piece{volume.NewPiece([]byte{2})}})
	}))
	require.Equal(t, []string{"hollow"}, lostFiles(t, h))
}
