package localfs

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

func TestGetWritesNothingOutside(t *testing.T) {
	r := newFixture(t)
	outer := t.TempDir()
	out, victim := filepath.Join(outer, "out"), filepath.Join(outer, "victim")
	require.NoError(t, os.MkdirAll(out, 0o755))
	require.NoError(t, os.Mkdir(victim, 0o700))
	require.NoError(t, os.WriteFile(victim+"/file", []byte("x"), 0o600))
	require.NoError(t, os.Symlink(victim, out+"/planted"))
	require.NoError(t, os.Symlink(victim+"/file", out+"/plain"))
	require.NoError(t, os.Symlink(victim+"/file", filepath.Join(out, partialName("plain"))))
	require.NoError(t, os.Link(victim+"/file", out+"/hard"))
	before := describeTree(t, victim)

	hostile := map[string][]byte{}
	for _, path := range []string{"../victim/file", "/abs", "a//b", "./c", "nul\x00", strings.Repeat("n", 256), "both", "slash/", "link/file", "planted/file", "plain", "hard", "both/in"} {
		hostile["b/"+path] = []byte("x")
	}
	require.NoError(t, r.home.Store(tree.Hooks{}, hostile))
	require.NoError(t, r.home.Write(t.Context(), tree.Hooks{}, func(b *tree.Batch) error {
		return b.Add(volume.Record{Path: "b/link", Kind: volume.Link, Target: victim}, volume.Record{Path: "b/suid", Kind: volume.File, Mode: 0o6755})
	}))
	require.NoError(t, r.get("b", out, true))

	require.Equal(t, before, describeTree(t, victim))
	require.Len(t, r.skipped, 9)
	for _, path := range []string{"link/file", "planted/file", "plain", "hard", "both/in"} {
		require.FileExists(t, filepath.Join(out, path))
	}
	entries, err := os.ReadDir(outer)
	require.NoError(t, err)
	require.Len(t, entries, 2)
	info, err := os.Stat(out + "/suid")
	require.NoError(t, err)
	require.Equal(t, fs.FileMode(0o755), info.Mode())
}

func TestGetNamesLostFilesAndWritesTheRest(t *testing.T) {
	n := treetest.New(t, 12)
	r := &fixture{Network: n, t: t, home: n.NewHome(), skipped: map[string]error{}}
	n.SetPolicy(n.Servers[:6])
	require.NoError(t, r.home.Store(tree.Hooks{}, map[string][]byte{"d/lost1": {1}, "d/lost2": {2}}))
	n.SetPolicy(n.Servers[6:])
	require.NoError(t, r.home.Store(tree.Hooks{}, map[string][]byte{"d/kept": {3}}))
	for _, server := range n.Servers[:3] {
		n.Destroy(server)
	}
	for _, home := range []*treetest.Home{r.home, n.NewHome()} {
		out := t.TempDir()
		clear(r.skipped)
		_, err := Get(t.Context(), home.Tree, "d", out, GetOptions{Skip: r.skip})
		require.NoError(t, err)
		require.FileExists(t, out+"/kept")
		require.Len(t, r.skipped, 2)
		require.ErrorContains(t, r.skipped["d/lost2"], n.Live()[0].String())
	}
}

// A vault gets such names from a put of what an interrupted get has left.
func TestTemporaryNamesInTheVaultSpoilNoFile(t *testing.T) {
	r := newFixture(t)
	out, victim := t.TempDir(), filepath.Join(t.TempDir(), "victim")
	require.NoError(t, os.WriteFile(victim, []byte("outside"), 0o600))
	require.NoError(t, os.Link(victim, out+"/hard"))
	require.NoError(t, os.Symlink("hard", filepath.Join(out, temporaryName("get", "top/dest/"))))
	r.write("file", []byte("short"))
	r.write(partialName("file"), []byte("longer than the file"))
	r.write("!first", []byte("inside"))
	require.NoError(t, os.Symlink("hard", filepath.Join(r.src, partialName("!first"))))
	r.put(PutOptions{})

	require.NoError(t, r.get("top/dest", out, true))
	for path, want := range map[string]string{victim: "outside", out + "/file": "short", out + "/!first": "inside"} {
		got, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, want, string(got))
	}
	require.Equal(t, map[string]error{"top/dest/" + partialName("file"): ErrTemporaryName, "top/dest/" + partialName("!first"): ErrTemporaryName}, r.skipped)
}

func TestPrivateFoldersAreNeverOpen(t *testing.T) {
	r := newFixture(t)
	require.NoError(t, os.Chmod(filepath.Dir(r.write("private/key", []byte("key"))), 0o700))
	require.NoError(t, os.Chmod(r.src, 0o750))
	r.put(PutOptions{})
	out, modes := filepath.Join(t.TempDir(), "out"), map[string]fs.FileMode{}
	_, err := Get(t.Context(), r.home.Tree, "top/dest", out, GetOptions{Progress: func(_, _ int64) {
		for _, name := range []string{".", "private"} {
			info, err := os.Stat(filepath.Join(out, name))
			require.NoError(t, err)
			modes[name] = info.Mode().Perm()
		}
	}})
	require.NoError(t, err)
	require.Equal(t, map[string]fs.FileMode{".": 0o750, "private": 0o700}, modes)
}

func TestGetHoldsBoundedWork(t *testing.T) {
	defer func(usual int) { maxQueued = usual }(maxQueued)
	maxQueued = 4
	r := newFixture(t)
	for i := range 9 {
		r.write(fmt.Sprint("a/same", i), []byte("same"))
		r.write(fmt.Sprint("b/", i, "/in/f"), []byte{byte(i)})
	}
	r.write("b/last", []byte("last"))
	require.NoError(t, os.Chtimes(r.src+"/a", time.Time{}, time.Unix(5, 0)))
	r.put(PutOptions{})
	out := filepath.Join(t.TempDir(), "out")
	_, err := Get(t.Context(), r.home.Tree, "top/dest", out, GetOptions{Progress: func(done, total int64) {
		switch done {
		case 4:
			require.NoDirExists(t, out+"/b", "files with one content are written before more are read")
		case total:
			info, err := os.Stat(out + "/a")
			require.NoError(t, err)
			require.EqualValues(t, 5, info.ModTime().Unix(), "a folder is done with before the end")
		}
	}})
	require.NoError(t, err)
	require.Equal(t, describeTree(t, r.src), describeTree(t, out))
}
