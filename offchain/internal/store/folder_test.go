package store

import (
	"io/fs"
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
	require.Equal(t, []string{"bytes", filepath.Dir(pack), filepath.Join(parent, "store", "v1")}, synced)
}

func TestNothingIsMadeOnABareMountPoint(t *testing.T) {
	mount := filepath.Join(t.TempDir(), "mount")
	s := open(t, mount)
	require.NoError(t, os.Rename(mount, mount+".disk"))
	// As if the disk went just after the store had been verified.
	require.ErrorIs(t, s.put(t.Context(), File{PackRecords: 1}.key(0), nil), ErrUnavailable)
	_, err := s.Free()
	require.ErrorIs(t, err, ErrUnavailable)
	again, err := Open(t.Context(), mount)
	require.NoError(t, err)
	require.ErrorIs(t, again.Prove(t.Context()), ErrUnavailable)
	require.NoDirExists(t, mount)
}

func TestDiskThatTurnsReadOnlyFailsItsProof(t *testing.T) {
	s := open(t, t.TempDir())
	f, data := put(t, s)
	failure := error(&fs.PathError{Op: "sync", Err: syscall.EROFS})
	onSync(t, func(*os.File) error { return failure })
	require.ErrorIs(t, s.WritePack(t.Context(), f, 0, data[:4000]), ErrUnavailable)
	require.ErrorContains(t, s.Prove(t.Context()), "read-only")
	failure = nil
	require.NoError(t, s.Prove(t.Context()))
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
