package tree_test

import (
	"bytes"
	"io"
	"io/fs"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

func writeEdit(path string, data []byte) tree.Edit {
	return tree.Edit{Kind: tree.WriteFile, Path: path, Content: bytes.NewReader(data), Size: int64(len(data))}
}

func removeEdit(path string) tree.Edit { return tree.Edit{Kind: tree.RemoveAll, Path: path} }

func renameEdit(from, to string) tree.Edit { return tree.Edit{Kind: tree.Rename, Path: from, To: to} }

func TestEachEditSeesThoseBeforeIt(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	h := n.NewHome()
	store(t, h, files{"site/index": {1}, "site/old/page": {2}, "a": {3}, "b": {4}, "dir/f": {5}})
	h.StageFile("site/staged", []byte{6})
	_, err := h.Apply(t.Context(), []tree.Edit{
		writeEdit("next/index", []byte{7}), renameEdit("site/staged", "next/deep/staged"), removeEdit("site"), renameEdit("next", "site"),
		renameEdit("a", "swap"), renameEdit("b", "a"), renameEdit("swap", "b"),
		removeEdit("dir"), writeEdit("dir", nil),
		{Kind: tree.WriteFile, Path: "never read", Content: io.MultiReader(), Size: 1}, removeEdit("never read"),
	}, unasked)
	require.NoError(t, err)
	n.NewHome().RequireFiles(files{"site/index": {7}, "site/deep/staged": {6}, "a": {4}, "b": {3}, "dir": {}})
	_, err = h.Find(t.Context(), "next")
	require.ErrorIs(t, err, fs.ErrNotExist)
}

func TestABadEditChangesNothing(t *testing.T) {
	t.Parallel()
	n, want := treetest.New(t, 6), files{"dir/f": {1}, "file": {2}}
	h := n.NewHome()
	store(t, h, want)
	for cause, edits := range map[error][]tree.Edit{
		fs.ErrNotExist:      {removeEdit("nothing"), removeEdit("file/"), renameEdit("nothing", "x")},
		fs.ErrExist:         {writeEdit("dir", nil), writeEdit("file/x", nil), renameEdit("dir", "file"), renameEdit("file", "dir"), writeEdit("new", nil)},
		fs.ErrInvalid:       {writeEdit("a/../b", nil), writeEdit("", nil), removeEdit(""), renameEdit("dir", "dir/x"), renameEdit("/", "x"), {Path: "x", Size: -1}},
		io.ErrUnexpectedEOF: {{Path: "short", Content: bytes.NewReader([]byte{1}), Size: 2}},
	} {
		for _, bad := range edits {
			_, err := h.Apply(t.Context(), []tree.Edit{writeEdit("new/file", []byte{3}), bad}, unasked)
			require.ErrorIs(t, err, cause, bad)
		}
	}
	h.RequireFiles(want)
	require.Len(t, n.Live(), 1)
}

func TestAChangeOfSeveralVolumesTakesEffectAtOnce(t *testing.T) {
	t.Parallel()
	before, after := files{"old": {1}, "gone": {2}}, files{"first": {3}, "large": content(1, 150<<10), "new": {1}}
	for steps, done := 0, false; !done; steps += 23 {
		n := treetest.New(t, 6)
		h := n.NewHome()
		store(t, h, before)
		h.Process.CrashAfter(steps)
		_, err := h.Apply(t.Context(), []tree.Edit{writeEdit("first", after["first"]), removeEdit("gone"), writeEdit("large", after["large"]), renameEdit("old", "new")}, unasked)
		done = err == nil
		got, err := n.NewHome().Files()
		require.NoError(t, err)
		require.Contains(t, []files{before, after}, got)
		require.True(t, !done || len(got) == len(after))
	}
}
