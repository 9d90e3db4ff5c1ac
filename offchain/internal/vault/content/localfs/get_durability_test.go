package localfs

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

func TestGetSyncsEachFileBeforeNamingItAndEachFolderAfter(t *testing.T) {
	r := newFixture(t)
	for i := range maxUnsynced + 10 {
		r.write(fmt.Sprint(i%3, "/deep/", i), []byte(fmt.Sprint(i)))
	}
	r.write("empty", nil)
	r.write("large", treetest.Content(1, 20<<10))
	r.put(PutOptions{})

	for path, files := range map[string]int{"top/dest": maxUnsynced + 12, "top/dest/large": 1} {
		dirty, renamed := map[string]bool{}, 0
		system := fileSystem{before: func(op, path string) error {
			switch op {
			case "Write", "SetTime", "SetMode":
				dirty[path] = true
			case "Mkdir", "NewName", "Remove":
				dirty[filepath.Dir(path)] = true
			case "Sync":
				delete(dirty, path)
			case "RenameExclusive":
				renamed++
				require.False(t, dirty[path], "%s is renamed before it is on disk", path)
			}
			return nil
		}}
		outer := t.TempDir()
		dirty[outer], dirty[outer+"/new"] = true, true
		_, err := get(t.Context(), r.home.Tree, path, system.base(), outer+"/new/out", GetOptions{})
		require.NoError(t, err)
		require.Equal(t, files, renamed)
		require.Empty(t, dirty, "all is on disk when Get returns")
	}
}

func TestAFileThatCannotBeSyncedGetsNoName(t *testing.T) {
	r := newFixture(t)
	r.write("f", []byte("content"))
	r.put(PutOptions{})
	out := t.TempDir()
	_, err := r.getTo(&fileSystem{before: func(op, path string) error {
		if op == "Sync" && filepath.Base(path) == partialName("f") {
			return unix.EIO
		}
		return nil
	}}, out, GetOptions{})
	require.ErrorIs(t, err, unix.EIO)
	require.Empty(t, readFiles(t, out))
	require.NoError(t, r.get("top/dest", out, false))
	require.Equal(t, describeTree(t, r.src), describeTree(t, out))
}

func TestGetDeliversWhereAttributesCannotBeSet(t *testing.T) {
	r := newFixture(t)
	r.write("a", []byte("a"))
	require.NoError(t, os.Chmod(filepath.Dir(r.write("private/b", []byte("b"))), 0o700))
	require.NoError(t, os.Symlink("a", r.src+"/link"))
	r.put(PutOptions{})
	for _, refused := range [][]string{{"SetMode"}, {"SetTime"}, {"SetMode", "SetTime", "Sync", "RenameExclusive", "Link"}} {
		out := t.TempDir()
		for _, force := range []bool{false, true} {
			var warnings []error
			_, err := r.getTo(&fileSystem{before: refuse(refused...)}, out, GetOptions{Force: force, Warn: func(err error) { warnings = append(warnings, err) }})
			require.NoError(t, err)
			require.Empty(t, r.skipped)
			require.Equal(t, readFiles(t, r.src), readFiles(t, out))
			require.Len(t, warnings, 1)
			require.ErrorIs(t, warnings[0], ErrAttributes)
		}
	}
}

func TestGetResumesAPartialFileWhateverItsMode(t *testing.T) {
	r := newFixture(t)
	r.write("f", treetest.Content(1, 40<<10))
	r.put(PutOptions{})
	out := r.interruptedGet(&fileSystem{})
	require.NoError(t, os.Chmod(out+"/f", 0o444))
	require.NoError(t, os.Rename(out+"/f", out+"/"+partialName("f")))
	r.Traffic()
	_, err := r.getTo(&fileSystem{}, out, GetOptions{})
	require.NoError(t, err)
	require.Zero(t, r.Traffic().Fetched)
	require.Equal(t, describeTree(t, r.src), describeTree(t, out))
}

// refuse makes a file system lack some calls.
func refuse(ops ...string) func(op, path string) error {
	return func(op, _ string) error {
		if slices.Contains(ops, op) {
			return unix.ENOTSUP
		}
		return nil
	}
}
