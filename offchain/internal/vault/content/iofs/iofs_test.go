package iofs_test

import (
	"bytes"
	"io"
	"io/fs"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/iofs"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

func link(h *treetest.Home, path, target string) {
	h.StageRecord(volume.Record{Path: path, Kind: volume.Link, Mode: 0o777, Target: target})
}

func TestItIsAFileSystem(t *testing.T) {
	t.Parallel()
	h := treetest.New(t, 6).NewHome()
	require.NoError(t, h.Store(tree.Hooks{}, map[string][]byte{
		"a.txt": {1}, "a/b": treetest.Content(1, 5000), "a/c/d": {}, "é": {2},
		"a": []byte("hidden by the folder"), "a//odd": {3}, "a/../odd": {3}, "\xff": {4},
	}))
	h.StageFile("staged", []byte{5})
	h.StageRecord(volume.Record{Path: "empty/", Kind: volume.Folder, Mode: 0o1777})
	link(h, "a/c/link", "../b")
	require.NoError(t, fstest.TestFS(iofs.New(t.Context(), h.Tree), "a.txt", "a/b", "a/c/d", "a/c/link", "é", "staged", "empty"))
}

func TestLinksAreFollowedWithinTheVault(t *testing.T) {
	t.Parallel()
	h := treetest.New(t, 6).NewHome()
	h.StageFile("a/b/file", []byte("content"))
	for path, target := range map[string]string{
		"to-folder": "a/b/", "a/to-link": "../to-folder/./file", "up": "to-folder/../b/file", "top": ".",
		"absolute": "/a/b/file", "outside": "../a/b/file", "dangling": "nothing", "below-file": "a/b/file/x", "loop": "loop",
	} {
		link(h, path, target)
	}
	files := iofs.New(t.Context(), h.Tree)
	for _, name := range []string{"to-folder/file", "a/to-link", "up", "top/top/a/b/file"} {
		content, err := fs.ReadFile(files, name)
		require.NoError(t, err)
		require.Equal(t, "content", string(content))
	}
	for _, name := range []string{"absolute", "outside", "dangling", "below-file"} {
		_, err := files.Open(name)
		require.ErrorIs(t, err, fs.ErrNotExist, name)
	}
	_, err := files.Open("loop")
	require.ErrorContains(t, err, "too many levels")
}

func TestAFileFetchesWhatIsRead(t *testing.T) {
	t.Parallel()
	n, content := treetest.New(t, 6), treetest.Content(1, 4<<20)
	n.Sizes = tree.Sizes{Share: 1 << 20, Piece: 1 << 20}
	h := n.NewHome()
	require.NoError(t, h.Store(tree.Hooks{}, map[string][]byte{"large": content}))
	file, err := iofs.New(t.Context(), h.Tree).Open("large")
	require.NoError(t, err)
	n.Traffic()
	_, err = file.(io.ReaderAt).ReadAt(make([]byte, 1), 3<<20)
	require.NoError(t, err)
	require.Less(t, n.Traffic().Fetched, int64(256<<10))

	got, err := io.ReadAll(io.LimitReader(file, 3<<20))
	require.NoError(t, err)
	rest := bytes.NewBuffer(got)
	_, err = io.Copy(rest, file)
	require.NoError(t, err)
	require.True(t, bytes.Equal(content, rest.Bytes()))

	var readers sync.WaitGroup
	for seed := range uint64(4) {
		readers.Go(func() {
			for random, i := rand.New(rand.NewPCG(seed, 0)), 0; i < 20; i++ {
				offset, into := random.IntN(len(content)), make([]byte, random.IntN(1<<random.IntN(20)))
				count, err := file.(io.ReaderAt).ReadAt(into, int64(offset))
				want := content[offset:min(offset+len(into), len(content))]
				assert.True(t, bytes.Equal(want, into[:count]))
				assert.Equal(t, count < len(into), err != nil)
			}
		})
	}
	readers.Wait()

	for _, server := range n.Servers[:3] {
		n.Destroy(server)
	}
	_, err = file.(io.ReaderAt).ReadAt(make([]byte, 1<<20), 0)
	require.ErrorIs(t, err, placement.ErrLost)
	require.NoError(t, file.Close())
	_, err = file.(io.ReaderAt).ReadAt(make([]byte, 1), 0)
	require.ErrorIs(t, err, fs.ErrClosed)
}
