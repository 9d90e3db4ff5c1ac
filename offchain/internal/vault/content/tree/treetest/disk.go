package treetest

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// Snapshot is the content of every file in a home, by its path in the home.
type Snapshot map[string][]byte

// Snapshot copies the home while its process runs. That is also what a kill leaves on the disk.
func (h *Home) Snapshot() Snapshot {
	t, snapshot := h.network.t, Snapshot{}
	t.Helper()
	require.NoError(t, fs.WalkDir(os.DirFS(h.dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			snapshot[path], err = os.ReadFile(filepath.Join(h.dir, path))
		}
		return err
	}))
	return snapshot
}

// Restore ends the home's process, and starts another in a home that has just the files of a snapshot.
func (h *Home) Restore(snapshot Snapshot) {
	t := h.network.t
	t.Helper()
	h.Restart(func(dir string) {
		require.NoError(t, os.RemoveAll(dir))
		for path, content := range snapshot {
			require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, path)), 0o700))
			require.NoError(t, os.WriteFile(filepath.Join(dir, path), content, 0o600))
		}
	})
}

// Disk is a small file system in memory, which a test can fill.
type Disk struct {
	// Dir is an empty folder on it.
	Dir string

	t      testing.TB
	filler string
}

// NewDisk mounts a disk. That takes root: without it the test is skipped, except in CI, where it fails.
func NewDisk(t testing.TB, size int64) *Disk {
	t.Helper()
	root := t.TempDir()
	if output, err := exec.Command("mount", "-t", "tmpfs", "-o", fmt.Sprint("size=", size), "none", root).CombinedOutput(); err != nil {
		require.Empty(t, os.Getenv("CI"), "cannot mount a tmpfs: %s", output)
		t.Skipf("cannot mount a tmpfs, which takes root: %s", output)
	}
	t.Cleanup(func() { require.NoError(t, exec.Command("umount", "--lazy", root).Run()) })
	return &Disk{Dir: filepath.Join(root, "home"), t: t, filler: filepath.Join(root, "filler")}
}

// Fill takes all the room on the disk but some bytes, as another program might.
func (d *Disk) Fill(leave int64) {
	d.t.Helper()
	file, err := os.OpenFile(d.filler, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	require.NoError(d.t, err)
	for block := make([]byte, 1<<20); err == nil; {
		_, err = file.Write(block)
	}
	require.ErrorIs(d.t, err, syscall.ENOSPC)
	info, err := file.Stat()
	require.NoError(d.t, err)
	require.NoError(d.t, errors.Join(file.Truncate(max(info.Size()-leave, 0)), file.Close()))
}

// Free gives back the room that Fill took.
func (d *Disk) Free() { require.NoError(d.t, os.RemoveAll(d.filler)) }
