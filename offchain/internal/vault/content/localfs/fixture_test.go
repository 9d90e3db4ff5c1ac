package localfs

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// fixture is a vault in memory, a home of it, and a local folder to put.
type fixture struct {
	*treetest.Network
	t       *testing.T
	home    *treetest.Home
	src     string
	skipped map[string]error
}

func newFixture(t *testing.T) *fixture {
	n := treetest.New(t, 6)
	return &fixture{Network: n, t: t, home: n.NewHome(), src: t.TempDir(), skipped: map[string]error{}}
}

// newFixture2 has a vault of format 2.
func newFixture2(t *testing.T) *fixture {
	r := newFixture(t)
	r.upgrade()
	return r
}

func (r *fixture) upgrade() {
	r.Upgrade()
	r.home.Restart()
}

func inBothFormats(t *testing.T, test func(*testing.T, *fixture)) {
	t.Run("format 1", func(t *testing.T) { test(t, newFixture(t)) })
	t.Run("format 2", func(t *testing.T) { test(t, newFixture2(t)) })
}

func (r *fixture) record(name string) volume.Record {
	record, err := r.home.Find(r.t.Context(), "top/dest/"+name)
	require.NoError(r.t, err)
	return record
}

func (r *fixture) skip(path string, cause error) {
	r.skipped[strings.TrimPrefix(path, r.src+"/")] = cause
}

func (r *fixture) write(name string, content []byte) string {
	path := filepath.Join(r.src, name)
	require.NoError(r.t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(r.t, os.WriteFile(path, content, 0o644))
	return path
}

func (r *fixture) put(options PutOptions) tree.Plan {
	r.t.Helper()
	options.Skip = r.skip
	done, err := Put(r.t.Context(), r.home.Tree, r.src, "top/dest", options)
	require.NoError(r.t, err)
	return done
}

func (r *fixture) get(path, out string, force bool) error {
	_, err := Get(r.t.Context(), r.NewHome().Tree, path, out, GetOptions{Force: force, Skip: r.skip})
	return err
}

func (r *fixture) requireCopy() {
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

// getTo fetches what put stored, through a simulated file system.
func (r *fixture) getTo(system *fileSystem, out string, options GetOptions) (GetResult, error) {
	clear(r.skipped)
	options.Skip = r.skip
	return get(r.t.Context(), r.home.Tree, "top/dest", system.base(), out, options)
}

// interruptedGet stops a Get just before it removes its marker, and returns the folder that it leaves.
func (r *fixture) interruptedGet(system *fileSystem) string {
	out := filepath.Join(r.t.TempDir(), "out")
	failing := *system
	failing.before = func(op, path string) error {
		if op == "Remove" && strings.Contains(path, ".cumulus-get-") {
			return context.Canceled
		}
		return nil
	}
	_, err := get(r.t.Context(), r.home.Tree, "top/dest", failing.base(), out, GetOptions{Skip: r.skip})
	require.ErrorIs(r.t, err, context.Canceled)
	return out
}

// readFiles returns the content of each file below a folder, and the target of each link, except Get's marker.
func readFiles(t *testing.T, top string) map[string]string {
	files := map[string]string{}
	require.NoError(t, filepath.WalkDir(top, func(path string, found fs.DirEntry, err error) error {
		if err != nil || found.IsDir() || strings.HasPrefix(found.Name(), ".cumulus-get") {
			return err
		}
		if found.Type() == fs.ModeSymlink {
			files[path[len(top)+1:]], err = os.Readlink(path)
			return err
		}
		content, err := os.ReadFile(path)
		files[path[len(top)+1:]] = string(content)
		return err
	}))
	return files
}
