package localfs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/unicode/norm"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

// renameKinds are the calls that a file system may lack.
var renameKinds = map[string][]string{"exclusive rename": nil, "hard link": {"RenameExclusive"}, "plain rename": {"RenameExclusive", "Link"}}

func TestAResumedGetReplacesNothingThatTheUserChanged(t *testing.T) {
	r := newFixture(t)
	for _, name := range []string{"edited", "longer", "now-link", "now-folder", "folder/in", "linked-folder/in", "chmodded", "removed"} {
		r.write(name, []byte("vault"))
	}
	require.NoError(t, os.Symlink("vault", r.src+"/link"))
	require.NoError(t, os.Symlink("vault", r.src+"/same-link"))
	r.put(PutOptions{})
	out := r.interruptedGet(&fileSystem{})
	t.Chdir(out)
	before, err := os.Stat("edited")
	require.NoError(t, err)
	for _, name := range []string{"now-link", "now-folder", "folder", "linked-folder", "link", "removed"} {
		require.NoError(t, os.RemoveAll(name))
	}
	for name, content := range map[string]string{"edited": "VAULT", "longer": "vault and more", "folder": "mine"} {
		require.NoError(t, os.WriteFile(name, []byte(content), 0o644))
	}
	require.NoError(t, errors.Join(
		os.Chtimes("edited", time.Time{}, before.ModTime()), os.Chmod("chmodded", 0o600), os.Mkdir("now-folder", 0o755),
		os.Symlink("mine", "now-link"), os.Symlink("mine", "link"), os.Symlink("now-folder", "linked-folder"),
	))
	want := readFiles(t, out)
	want["removed"] = "vault"

	_, err = r.getTo(&fileSystem{}, out, GetOptions{})
	require.NoError(t, err)
	require.Equal(t, want, readFiles(t, out))
	require.ErrorIs(t, r.skipped["top/dest/now-folder"], ErrFolderOnDisk)
	inTheWay := []string{"edited", "longer", "now-link", "link", "folder/", "folder/in", "linked-folder/", "linked-folder/in"}
	for _, name := range inTheWay {
		require.ErrorIs(t, r.skipped["top/dest/"+name], fs.ErrExist, name)
	}
	require.Len(t, r.skipped, len(inTheWay)+1)
	kept, err := os.Stat("chmodded")
	require.NoError(t, err)
	require.Equal(t, fs.FileMode(0o600), kept.Mode())

	require.NoError(t, os.Remove("now-folder"))
	_, err = r.getTo(&fileSystem{}, out, GetOptions{Force: true})
	require.NoError(t, err)
	require.Equal(t, describeTree(t, r.src), describeTree(t, out))
}

func TestGetKeepsAFileThatAppearsAtTheLastMoment(t *testing.T) {
	r := newFixture(t)
	r.write("file", []byte("vault"))
	require.NoError(t, os.Symlink("vault", r.src+"/link"))
	r.put(PutOptions{})
	for kind, lacking := range renameKinds {
		t.Run(kind, func(t *testing.T) {
			// The other program wins just before the last call that can notice it.
			system := &fileSystem{before: func(op, path string) error {
				if op == "NewName" || op == "Link" && kind == "plain rename" {
					for _, name := range []string{"file", "link"} {
						if base := filepath.Base(path); base == name || base == partialName(name) {
							require.NoError(t, os.WriteFile(filepath.Join(filepath.Dir(path), name), []byte("mine"), 0o644))
						}
					}
				}
				return refuse(lacking...)(op, path)
			}}
			out := t.TempDir()
			_, err := r.getTo(system, out, GetOptions{})
			require.NoError(t, err)
			require.Equal(t, map[string]string{"file": "mine", "link": "mine"}, readFiles(t, out))
			require.Equal(t, map[string]error{"top/dest/file": ErrNameTaken, "top/dest/link": ErrNameTaken}, r.skipped)

			out = t.TempDir()
			_, err = get(t.Context(), r.home.Tree, "top/dest/file", system.base(), out, GetOptions{})
			require.ErrorIs(t, err, ErrNameTaken)
			require.Equal(t, map[string]string{"file": "mine"}, readFiles(t, out))
		})
	}
}

func TestNoFileReplacesAnotherWhateverTheTargetDoesToNames(t *testing.T) {
	defer func(usual int) { maxQueued = usual }(maxQueued)
	maxQueued = 5
	r := newFixture(t)
	long := strings.Repeat("n", 40)
	for i, name := range []string{
		"README", "Readme", "readme", "Dir/f", "dir/f", "MIXED", "mixed/f", "link", "sub/A", "sub/a",
		"\u00e9", "e\u0301", "dot", "dot.", long + "1", long + "2", "plain",
	} {
		r.write(name, append([]byte(name), treetest.Content(uint64(i), 5<<10)...))
	}
	require.NoError(t, os.Symlink("target", r.src+"/LINK"))
	r.put(PutOptions{})
	source := readFiles(t, r.src)
	cut := func(size int) func(string) string {
		return func(name string) string { return name[:min(size, len(name))] }
	}
	for name, target := range map[string]struct {
		fold func(string) string
		// lost is how many files must be left out. It is 0 where even the temporary names collide.
		lost int
	}{
		"case":          {strings.ToLower, 6},
		"normalization": {norm.NFD.String, 1},
		"trailing dots": {func(name string) string { return strings.TrimRight(name, ".") }, 1},
		"truncation":    {cut(32), 1},
		"short names":   {cut(14), 0},
	} {
		// requireAccounted checks that each file is either there with its own content, or was reported.
		requireAccounted := func(t *testing.T, out string) {
			files, lost := readFiles(t, out), 0
			for path, content := range source {
				parts := strings.Split(path, "/")
				for i := range parts {
					parts[i] = target.fold(parts[i])
				}
				if reason := r.skipped["top/dest/"+path]; reason != nil {
					require.ErrorIs(t, reason, ErrNameTaken, path)
					lost++
				} else {
					require.True(t, content == files[strings.Join(parts, "/")], path)
				}
			}
			require.Less(t, lost, len(source))
			if target.lost > 0 {
				require.Len(t, files, len(source)-lost)
				require.Equal(t, target.lost, lost)
			}
		}
		for kind, lacking := range renameKinds {
			t.Run(name+"/"+kind, func(t *testing.T) {
				system, out := &fileSystem{fold: target.fold, before: refuse(lacking...)}, t.TempDir()
				_, err := r.getTo(system, out, GetOptions{})
				require.NoError(t, err)
				requireAccounted(t, out)

				// A rerun without Force changes none of those files.
				first := readFiles(t, out)
				_, err = r.getTo(system, out, GetOptions{})
				require.NoError(t, err)
				require.Subset(t, readFiles(t, out), first)

				// With Force, an old file gives way even if it is spelled differently.
				out = t.TempDir()
				for _, old := range []string{"readme", "sub/a", "e\u0301", "dot", long + "2", "plain"} {
					require.NoError(t, os.MkdirAll(filepath.Dir(out+"/"+old), 0o755))
					require.NoError(t, os.WriteFile(out+"/"+target.fold(old), []byte("old"), 0o644))
				}
				for range 2 {
					_, err = r.getTo(system, out, GetOptions{Force: true})
					require.NoError(t, err)
					requireAccounted(t, out)
				}
			})
		}
	}
}

func TestTwoGetsDoNotShareATarget(t *testing.T) {
	r := newFixture(t)
	r.write("f", []byte("content"))
	r.put(PutOptions{})
	for _, path := range []string{"top/dest", "top/dest/f"} {
		out := t.TempDir()
		var second error
		_, err := Get(t.Context(), r.home.Tree, path, out, GetOptions{Progress: func(_, _ int64) { second = r.get(path, out, true) }})
		require.NoError(t, err)
		require.ErrorIs(t, second, ErrBusy)
		require.Equal(t, map[string]string{"f": "content"}, readFiles(t, out))
	}
}
