package localfs

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// The two branches have the same content, so Get writes in them by turns.
func TestCallsGrowLinearlyWithDepthAndFewFoldersAreOpen(t *testing.T) {
	const depth, entries = 600, 4 * 600
	r := newFixture(t)
	r.Sizes.Index = 64 << 20
	r.home.Restart()
	for _, branch := range []string{"a", "b"} {
		dir, err := os.OpenRoot(r.src)
		for level := range depth {
			require.NoError(t, errors.Join(err, dir.Mkdir(branch, 0o755)))
			outer := dir
			dir, err = outer.OpenRoot(branch)
			require.NoError(t, errors.Join(err, outer.Close(), dir.WriteFile("z", []byte(fmt.Sprint(level)), 0o644)))
		}
		require.NoError(t, dir.Close())
	}
	var calls, open, mostOpen int
	system := &fileSystem{before: func(op, _ string) error {
		if calls++; op == "OpenDir" {
			open++
		} else if op == "CloseDir" {
			open--
		}
		mostOpen = max(mostOpen, open)
		return nil
	}}
	requireCheap := func(err error) {
		t.Helper()
		require.NoError(t, err)
		require.Empty(t, r.skipped)
		t.Log(calls, "calls")
		require.Less(t, calls, 30*entries, "starting from the top each time would take 300 for each entry")
		require.LessOrEqual(t, mostOpen, maxHandles+2)
		require.Zero(t, open)
		calls = 0
	}
	_, err := put(t.Context(), r.home.Tree, system.base(), r.src, "top/dest", PutOptions{})
	requireCheap(err)
	out := t.TempDir()
	for _, force := range []bool{false, true} {
		got, err := r.getTo(system, out, GetOptions{Force: force})
		requireCheap(err)
		require.Equal(t, entries, got.Entries)
	}
	deepest, err := os.ReadFile(out + strings.Repeat("/b", depth) + "/z")
	require.NoError(t, err)
	require.Equal(t, fmt.Sprint(depth-1), string(deepest))
}
