package localfs

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

type rig struct {
	*treetest.Network
	t       *testing.T
	home    *treetest.Home
	src     string
	skipped map[string]error
}

func newRig(t *testing.T) *rig {
	n := treetest.New(t, 6)
	return &rig{Network: n, t: t, home: n.NewHome(), src: t.TempDir(), skipped: map[string]error{}}
}

func (r *rig) skip(path string, cause error) { r.skipped[strings.TrimPrefix(path, r.src+"/")] = cause }

func (r *rig) write(name string, content []byte) string {
	path := filepath.Join(r.src, name)
	require.NoError(r.t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(r.t, os.WriteFile(path, content, 0o644))
	return path
}

func (r *rig) put(options PutOptions) tree.Plan {
	r.t.Helper()
	options.Skip = r.skip
	done, err := Put(r.t.Context(), r.home.Tree, r.src, "top/dest", options)
	require.NoError(r.t, err)
	return done
}

func (r *rig) get(path, out string, force bool) error {
	_, err := Get(r.t.Context(), r.NewHome().Tree, path, out, GetOptions{Force: force, Skip: r.skip})
	return err
}

func (r *rig) requireCopy() {
	r.t.Helper()
	out := filepath.Join(r.t.TempDir(), "out")
	require.NoError(r.t, r.get("top/dest", out, false))
	require.Equal(r.t, describeTree(r.t, r.src), describeTree(r.t, out))
}

func describeTree(t *testing.T, top string) map[string]string {
	tree := map[string]string{}
	require.NoError(t, filepath.Walk(top, func(path string, info fs.FileInfo, err error) error {
		require.NoError(t, err)
		var content []byte
		if info.Mode().IsRegular() {
			content, err = os.ReadFile(path)
		}
		target, _ := os.Readlink(path)
		tree[path[len(top):]] = fmt.Sprint(info.Mode(), info.ModTime().UTC(), volume.NewPiece(content), target)
		return err
	}))
	return tree
}

func TestATreeComesBackAsItWas(t *testing.T) {
	r := newRig(t)
	for i, name := range []string{"a", "a.b/c", "new\nline", "\xff\xfe/\x1b[31m", " -", `back\slash`, strings.Repeat("n", 255), "é/e\u0301", "shut/in"} {
		r.write(name, treetest.Content(uint64(i), i*5000))
	}
	r.write("twin", treetest.Content(3, 15000))
	r.write("zeros", make([]byte, 20<<10))
	require.NoError(t, os.Chmod(r.write("script", nil), 0o751))
	require.NoError(t, os.Chtimes(r.write("old", nil), time.Time{}, time.Unix(-86400, 123456789)))
	require.NoError(t, os.Mkdir(filepath.Join(r.src, "empty"), 0o700))
	require.NoError(t, os.Chmod(filepath.Join(r.src, "empty"), 0o770|fs.ModeSticky|fs.ModeSetgid))
	for name, target := range map[string]string{"loop": ".", "out": "/etc", "dangling": "no\xffwhere"} {
		require.NoError(t, os.Symlink(target, filepath.Join(r.src, name)))
	}
	var quoted tree.Plan
	var shown int64
	before := r.Balance(r.Client.Account())
	done := r.put(PutOptions{Hooks: tree.Hooks{
		Confirm:  func(plan tree.Plan) error { quoted = plan; return nil },
		Progress: func(done, _ int64) { shown = done },
	}})
	require.Empty(t, r.skipped)
	require.Equal(t, []int64{done.Bytes, done.Bytes}, []int64{quoted.Bytes, shown})
	require.LessOrEqual(t, before-r.Balance(r.Client.Account()), quoted.Quote.Total().Amount.Int64())
	r.requireCopy()

	deals := r.Deals()
	require.Equal(t, tree.Plan{Unchanged: done.Written - 1}, r.put(PutOptions{Delete: true, Checksum: true}))
	require.Equal(t, deals, r.Deals())
}

func TestPutFollowsChanges(t *testing.T) {
	r := newRig(t)
	for _, name := range []string{"removed", "gone/deep/file", "to-folder", "to-file/in", "sly"} {
		r.write(name, []byte(name))
	}
	big := r.write("touched", treetest.Content(1, 50<<10))
	r.put(PutOptions{})
	for _, name := range []string{"removed", "gone", "to-folder", "to-file"} {
		require.NoError(t, os.RemoveAll(filepath.Join(r.src, name)))
	}
	r.write("to-folder/in", nil)
	r.write("to-file", nil)
	require.NoError(t, os.Chtimes(big, time.Time{}, time.Unix(5, 0)))
	sly, err := os.Stat(filepath.Join(r.src, "sly"))
	require.NoError(t, err)
	require.NoError(t, os.Chtimes(r.write("sly", []byte("SLY")), time.Time{}, sly.ModTime()))

	r.Traffic()
	require.Equal(t, 1, r.put(PutOptions{}).Removed, "only the file that a folder replaces")
	require.Less(t, r.Traffic().Uploaded, int64(20<<10), "a file that was only touched is not sent again")
	require.Equal(t, map[string]error{"to-file": errOverFolder}, r.skipped)
	r.put(PutOptions{Delete: true, Checksum: true})
	r.requireCopy()
}

func TestWhatCannotBeStoredIsNamed(t *testing.T) {
	r := newRig(t)
	r.write("good", []byte("good"))
	r.write("growing", treetest.Content(1, 20<<10))
	require.NoError(t, unix.Mkfifo(filepath.Join(r.src, "pipe"), 0o600))
	t.Chdir(r.src)
	socket, err := net.Listen("unix", "socket")
	require.NoError(t, err)
	defer func() { require.NoError(t, socket.Close()) }()
	want := map[string]error{"pipe": errKind, "socket": errKind, "growing": errChanged}
	if os.Geteuid() != 0 {
		require.NoError(t, os.Chmod(r.write("secret", nil), 0))
		want["secret"] = unix.EACCES
	}
	size := 20 << 10
	r.put(PutOptions{Hooks: tree.Hooks{Progress: func(done, _ int64) {
		if done > 100 && size < 21<<10 {
			size += 1 << 10
			require.NoError(t, os.Truncate("growing", int64(size)))
		}
	}}})
	require.Equal(t, want, r.skipped)
	r.home.RequireFiles(map[string][]byte{"top/dest/good": []byte("good")})
}

func TestAFileOrAStreamFindsItsPlace(t *testing.T) {
	r := newRig(t)
	data, options := treetest.Content(1, 70<<10), PutOptions{Skip: r.skip}
	for _, dest := range []string{"a/name", "a", "b/", "/"} {
		_, err := Put(t.Context(), r.home.Tree, r.write("f", data), dest, options)
		require.NoError(t, err)
	}
	_, err := PutStream(t.Context(), r.home.Tree, bytes.NewReader(data), "c/stream", options)
	require.NoError(t, err)
	for dest, cause := range map[string]string{"a": "give the stream a name", "f/below": "nothing can go below", "../up": `".."`} {
		_, err = PutStream(t.Context(), r.home.Tree, bytes.NewReader(data), dest, options)
		require.ErrorContains(t, err, cause)
	}
	r.home.RequireFiles(map[string][]byte{"a/name": data, "a/f": data, "b/f": data, "f": data, "c/stream": data})

	out := t.TempDir()
	require.NoError(t, r.get("a/name", out, false))
	require.ErrorContains(t, r.get("f", out+"/name", false), "--force")
	require.NoError(t, r.get("f", out+"/name", true))
	require.ErrorContains(t, r.get("a", out, false), "--force")
	require.Len(t, describeTree(t, out), 2)
}

func TestGetWritesNothingOutside(t *testing.T) {
	r := newRig(t)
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

func TestInterruptedJobsGoOnWhereTheyStopped(t *testing.T) {
	r := newRig(t)
	const size = 640 << 10
	r.write("a", []byte("a"))
	r.write("big", treetest.Content(1, size))
	stores := 0
	r.home.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == "Store" && call.After {
			stores++
		}
		if stores > 7*6+2 {
			return placementtest.ErrCrash
		}
		return nil
	})
	_, err := Put(t.Context(), r.home.Tree, r.src, "top/dest", PutOptions{Skip: r.skip})
	require.ErrorIs(t, err, placementtest.ErrCrash)
	r.home.Restart()
	r.Traffic()
	r.put(PutOptions{})
	require.Less(t, r.Traffic().Uploaded, int64(size/2))

	out := filepath.Join(t.TempDir(), "out")
	ctx, stop := context.WithCancel(t.Context())
	_, err = Get(ctx, r.home.Tree, "top/dest", out, GetOptions{Skip: r.skip, Progress: func(done, _ int64) {
		if done > size*3/4 {
			stop()
		}
	}})
	require.ErrorIs(t, err, context.Canceled)
	require.NoFileExists(t, out+"/big")
	partial, err := os.OpenFile(filepath.Join(out, partialName("big")), os.O_WRONLY, 0)
	require.NoError(t, err)
	_, err = partial.WriteAt(make([]byte, 100), 0)
	require.NoError(t, err)
	require.NoError(t, partial.Close())
	r.Traffic()
	_, err = Get(t.Context(), r.home.Tree, "top/dest", out, GetOptions{Skip: r.skip})
	require.NoError(t, err)
	require.Less(t, r.Traffic().Fetched, int64(size*3/4))
	require.Equal(t, describeTree(t, r.src), describeTree(t, out))
	require.Empty(t, r.skipped)
}

func TestGetNamesLostFilesAndWritesTheRest(t *testing.T) {
	n := treetest.New(t, 12)
	r := &rig{Network: n, t: t, home: n.NewHome(), skipped: map[string]error{}}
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

func TestAnEmptyDestinationIsNotTheWholeVault(t *testing.T) {
	r := newRig(t)
	r.write("f", nil)
	r.put(PutOptions{})
	_, err := Put(t.Context(), r.home.Tree, t.TempDir(), "", PutOptions{Delete: true})
	require.ErrorContains(t, err, "empty")
	r.requireCopy()
}

// A vault gets such names from a put of what an interrupted get has left.
func TestTemporaryNamesInTheVaultSpoilNoFile(t *testing.T) {
	r := newRig(t)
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
	require.Equal(t, map[string]error{"top/dest/" + partialName("file"): errTemporary, "top/dest/" + partialName("!first"): errTemporary}, r.skipped)
}

func TestPrivateFoldersAreNeverOpen(t *testing.T) {
	r := newRig(t)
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
	r := newRig(t)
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
