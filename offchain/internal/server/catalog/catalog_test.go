package catalog

import (
	"os"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/internal/merkle"
)

func TestRecordIsSyncedAfterAllThatItVouchesFor(t *testing.T) {
	c, err := Open(filepath.Join(t.TempDir(), "folder"))
	require.NoError(t, err)
	f, err := decodeFile(fixtureRecords(t)[0])
	require.NoError(t, err)

	var synced []string
	var failure error
	flush, kind := durable.Sync, regexp.MustCompile(`keys|leaves|json|folder`)
	t.Cleanup(func() { durable.Sync = flush })
	durable.Sync = func(file *os.File) error {
		synced = append(synced, kind.FindString(filepath.Base(file.Name())))
		return failure
	}

	f, err = c.Add(f, []byte("public"), []byte("proving"))
	require.NoError(t, err)
	require.Equal(t, []string{"keys", "folder", "leaves", "folder", "json", "folder"}, synced)

	synced = nil
	require.NoError(t, c.WriteLeaves(f, 0, make([]merkle.Hash, 2)))
	require.NoError(t, c.Checkpoint(f))
	require.Equal(t, []string{"leaves", "json", "folder"}, synced)

	failure = syscall.EIO
	changed := f
	changed.Receipts = nil
	require.ErrorIs(t, c.Save(changed), syscall.EIO)
	kept, _ := c.Get(f.FileID())
	require.Equal(t, f.Receipts, kept.Receipts)
}
