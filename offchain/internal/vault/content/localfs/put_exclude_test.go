package localfs

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/exclude"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

func (r *fixture) writeAll(names ...string) {
	for _, name := range names {
		r.write(name, []byte(name))
	}
}

func (r *fixture) removeAll(names ...string) {
	for _, name := range names {
		require.NoError(r.t, os.RemoveAll(filepath.Join(r.src, name)))
	}
}

// requireStored checks all paths in the destination, as a new home sees them.
func (r *fixture) requireStored(want ...string) {
	r.t.Helper()
	v, got := r.NewHome().Tree, []string{}
	top, err := v.Find(r.t.Context(), "top/dest")
	require.NoError(r.t, err)
	require.NoError(r.t, v.Walk(r.t.Context(), top, func(record volume.Record) error {
		if record.Path != top.Path {
			got = append(got, record.Path[len(top.Path):])
		}
		return nil
	}))
	require.ElementsMatch(r.t, want, got)
}

func (r *fixture) rules(patterns ...string) exclude.Rules {
	rules, err := exclude.Parse(patterns)
	require.NoError(r.t, err)
	return rules
}

func TestSocketsAndTheHomeGetOnlyANote(t *testing.T) {
	r := newFixture(t)
	r.writeAll("good", "home/secret")
	t.Chdir(r.src)
	socket, err := net.Listen("unix", "socket")
	require.NoError(t, err)
	defer func() { require.NoError(t, socket.Close()) }()
	link := filepath.Join(t.TempDir(), "link")
	require.NoError(t, os.Symlink(r.src+"/home", link))

	var notes []string
	options := PutOptions{Home: link, Notice: func(text string) { notes = append(notes, text) }}
	for range 2 { // The second has nothing to write.
		notes = nil
		_, err = Put(t.Context(), r.home.Tree, ".", "top/dest", options)
		require.NoError(t, err)
		require.Equal(t, []string{`Excluded "./home": it is the home that this vault is used from.`, `Excluded "./socket": it is a socket.`}, notes)
	}
	r.requireStored("good")

	// What is named as the source is stored, or else it is a failure.
	_, err = Put(t.Context(), r.home.Tree, "home", "top/dest/home", options)
	require.NoError(t, err)
	r.put(PutOptions{Home: link, Delete: true})
	r.requireStored("good", "home/", "home/secret")
	_, err = Put(t.Context(), r.home.Tree, "socket", "socket", options)
	require.ErrorIs(t, err, ErrSocket)
	_, err = Put(t.Context(), r.home.Tree, r.home.Dir(), "own", options)
	require.ErrorIs(t, err, ErrVaultOwnFolder)

	notes, options.Home = nil, filepath.Dir(r.home.Dir())
	_, err = Put(t.Context(), r.home.Tree, options.Home, "above", options)
	require.NoError(t, err)
	require.Contains(t, notes, fmt.Sprintf("Excluded %q: %v.", r.home.Dir(), ErrVaultOwnFolder))
}

func TestExcludedPathsAreNotRead(t *testing.T) {
	r := newFixture(t)
	r.writeAll("a.o", "keep.o", "build/keep.o", "src/build", "src/b.o", "src/top", "top", "dead/f")
	system := fileSystem{before: func(op, path string) error {
		if path = strings.TrimPrefix(path, r.src); path == "/a.o" || path == "/dead" || op == "OpenDir" && path == "/build" {
			return unix.ENOTCONN
		}
		return nil
	}}
	options := PutOptions{Exclude: r.rules("*.o", "!keep.o", "build/", "/top", "dead/", "dest")}
	_, err := put(t.Context(), r.home.Tree, system.base(), r.src, "top/dest", options)
	require.NoError(t, err)
	r.requireStored("keep.o", "src/", "src/build", "src/top")

	_, err = Put(t.Context(), r.home.Tree, r.src, "/", PutOptions{Exclude: r.rules(r.src + "/top")})
	require.ErrorContains(t, err, "ambiguous")
}

func TestDeleteSparesWhatIsExcluded(t *testing.T) {
	r := newFixture(t)
	r.writeAll("a.o", "here.o", "build/f", "gone/f", "gone/deep/b.o", "gone/other/f", "to-file/c.o", "to-file/f", "replaced/f")
	r.put(PutOptions{})
	r.removeAll("a.o", "build", "gone", "to-file", "replaced")
	r.writeAll("to-file", "replaced")
	done := r.put(PutOptions{Delete: true, Exclude: r.rules("*.o", "build/")})
	require.Equal(t, 5, done.Removed)
	require.Equal(t, map[string]error{"to-file": ErrExcludedInVault}, r.skipped)
	r.requireStored("a.o", "here.o", "build/", "build/f", "gone/", "gone/deep/", "gone/deep/b.o", "to-file/", "to-file/c.o", "to-file/f", "replaced")
	r.put(PutOptions{Delete: true})
	r.requireCopy()
}

func TestCachesAreKnownByTheirSignature(t *testing.T) {
	r := newFixture(t)
	r.writeAll("cache/old", "plain/CACHEDIR.TAG", "plain/f")
	r.write("cache/CACHEDIR.TAG", []byte("Signature: 8a477f597d28d172789f06886806bc55"))
	r.put(PutOptions{})
	r.removeAll("cache/old")
	r.writeAll("cache/new", "plain/new")
	r.put(PutOptions{ExcludeCaches: true, Delete: true})
	r.requireStored("cache/", "cache/CACHEDIR.TAG", "cache/old", "plain/", "plain/CACHEDIR.TAG", "plain/f", "plain/new")
}

// mountingDir reports another device for each entry whose name starts with "mounted".
type mountingDir struct{ directory }

func (d mountingDir) Stat(name string) (status, error) {
	found, err := d.directory.Stat(name)
	if strings.HasPrefix(name, "mounted") {
		found.id.device++
	}
	return found, err
}

func (d mountingDir) OpenDir(name string) (directory, error) {
	inner, err := d.directory.OpenDir(name)
	return mountingDir{inner}, err
}

func TestOneFileSystemStopsAtMountPoints(t *testing.T) {
	r := newFixture(t)
	putAll := func(options PutOptions) {
		_, err := put(t.Context(), r.home.Tree, mountingDir{workingDirectory}, r.src, "top/dest", options)
		require.NoError(t, err)
	}
	r.writeAll("a/mounted/old")
	putAll(PutOptions{})
	r.removeAll("a/mounted/old")
	r.writeAll("a/mounted/new", "a/f", "mounted-too/f", "mounted-file")
	putAll(PutOptions{OneFileSystem: true, Delete: true})
	r.requireStored("a/", "a/f", "a/mounted/", "a/mounted/old", "mounted-too/", "mounted-file")
}
