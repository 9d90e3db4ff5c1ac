package store

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/durable"
)

func onSync(t *testing.T, hook func(*os.File) error) {
	real := durable.Sync
	t.Cleanup(func() { durable.Sync = real })
	durable.Sync = hook
}

func TestPackSurvivesPowerCut(t *testing.T) {
	parent := t.TempDir()
	s := open(t, filepath.Join(parent, "store"))
	require.NoError(t, os.Remove(filepath.Join(parent, "store")), "a write also makes the root again")
	f := File{Chunks: 1, RecordSize: 100, PackRecords: 1}
	pack := filepath.Join(parent, "store", f.key(0))

	var synced []string
	onSync(t, func(file *os.File) error {
		info, err := file.Stat()
		require.NoError(t, err)
		if info.IsDir() {
			require.FileExists(t, pack, "folders are synced after the rename")
			synced = append(synced, file.Name())
		} else {
			require.NoFileExists(t, pack, "the bytes are synced before they have a name")
			require.EqualValues(t, 100, info.Size())
			synced = append(synced, "bytes")
		}
		return nil
	})
	require.NoError(t, s.WritePack(t.Context(), f, 0, make([]byte, 100)))
	require.Equal(t, []string{"bytes", filepath.Dir(pack), filepath.Join(parent, "store", "v1"), filepath.Join(parent, "store"), parent}, synced)
}

func TestFullDiskKeepsTheOldPack(t *testing.T) {
	root := t.TempDir()
	s := open(t, root)
	f, data := put(t, s)
	onSync(t, func(*os.File) error { return syscall.ENOSPC })
	require.ErrorIs(t, s.WritePack(t.Context(), f, 0, make([]byte, 4000)), ErrFull)

	found, _, err := read(t.Context(), s, f, 0, 10)
	require.NoError(t, err)
	require.Equal(t, data, found)
	entries, err := os.ReadDir(filepath.Join(root, prefix(f.ID)))
	require.NoError(t, err)
	for _, entry := range entries {
		require.True(t, strings.HasSuffix(entry.Name(), ".pack"), "%s was left behind", entry.Name())
	}
}
