package localfs

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

// The names sort on both sides of a slash, so the local order differs from the vault's.
func TestRandomChangesLeaveAnExactCopy(t *testing.T) {
	r, random := newFixture(t), rand.New(rand.NewPCG(1, 2))
	names := []string{"a", "a.b", "a.b.c", "a-", "a0", "\xff"}
	for step := range 25 {
		for range 8 {
			var path string
			for range 1 + random.IntN(3) {
				path = filepath.Join(path, names[random.IntN(len(names))])
				if info, err := os.Lstat(filepath.Join(r.src, path)); err == nil && (!info.IsDir() || random.IntN(6) == 0) {
					r.removeAll(path)
				}
			}
			if r.removeAll(path); random.IntN(4) > 0 {
				r.write(path, fmt.Append(nil, step))
			}
		}
		var quoted tree.Plan
		done := r.put(PutOptions{Delete: true, Hooks: tree.Hooks{Confirm: func(plan tree.Plan) error { quoted = plan; return nil }}})
		require.Empty(t, r.skipped)
		require.Equal(t, []int{quoted.Written, quoted.Removed, quoted.Unchanged}, []int{done.Written, done.Removed, done.Unchanged})
		require.Equal(t, tree.Plan{Unchanged: len(describeTree(t, r.src))}, r.put(PutOptions{Delete: true}))
		out := t.TempDir()
		_, err := r.getTo(new(fileSystem), out, GetOptions{})
		require.NoError(t, err)
		require.Equal(t, describeTree(t, r.src), describeTree(t, out))
	}
}

func TestAFolderWithoutChangesIsWalkedOnce(t *testing.T) {
	r := newFixture(t)
	r.writeAll("busy/f", "quiet/deep/f")
	r.put(PutOptions{})
	r.writeAll("busy/new")
	stats := map[string]int{}
	system := fileSystem{before: func(op, path string) error {
		if op == "Stat" {
			stats[strings.TrimPrefix(path, r.src+"/")]++
		}
		return nil
	}}
	_, err := put(t.Context(), r.home.Tree, system.base(), r.src, "top/dest", PutOptions{})
	require.NoError(t, err)
	require.Equal(t, []int{2, 1}, []int{stats["busy/f"], stats["quiet/deep/f"]})
}

func TestAFileThatIsDeletedMeanwhileIsNoFailure(t *testing.T) {
	for _, deletedAt := range []string{"Stat", "OpenFile"} {
		r := newFixture(t)
		r.writeAll("kept", "temporary")
		system := fileSystem{before: func(op, path string) error {
			if op == deletedAt && filepath.Base(path) == "temporary" {
				r.removeAll("temporary")
			}
			return nil
		}}
		_, err := put(t.Context(), r.home.Tree, system.base(), r.src, "top/dest", PutOptions{})
		require.NoError(t, err)
		r.requireStored("kept")
	}
}

func TestPuttingManyFilesAgainRestoresThoseOfALostVolume(t *testing.T) {
	r := newFixture(t)
	for _, folder := range []string{"lost", "kept", "more"} {
		for i := range 40 {
			r.writeAll(fmt.Sprint(folder, "/", i))
		}
		r.put(PutOptions{Exclude: r.rules("/*/", "!/"+folder)})
		if folder == "lost" {
			for _, server := range r.Servers[:3] {
				r.Wipe(server)
			}
		}
	}
	require.Equal(t, 40, r.put(PutOptions{}).Written)
	r.requireCopy()
}
