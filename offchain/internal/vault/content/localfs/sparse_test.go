package localfs

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

func writeSparse(t *testing.T, path string, size int64, data map[int64][]byte) {
	opened, err := os.Create(path)
	require.NoError(t, err)
	for offset, content := range data {
		_, err := opened.WriteAt(content, offset)
		require.NoError(t, err)
	}
	require.NoError(t, errors.Join(opened.Truncate(size), opened.Close()))
}

// requireSparse checks a file's size, its data, and that it has nothing else on the disk.
func requireSparse(t *testing.T, path string, size int64, data map[int64][]byte) {
	t.Helper()
	opened, err := os.Open(path)
	require.NoError(t, err)
	defer func() { require.NoError(t, opened.Close()) }()
	found, err := statFile(opened)
	require.NoError(t, err)
	require.Equal(t, size, found.size)
	require.Less(t, found.allocated, int64(1<<20))
	nonZero := 0
	count := func(content []byte, sign int) {
		for _, b := range content {
			nonZero += sign * min(int(b), 1)
		}
	}
	for offset, want := range data {
		got := make([]byte, len(want))
		_, err := opened.ReadAt(got, offset)
		require.NoError(t, err)
		require.Equal(t, want, got)
		count(want, 1)
	}
	for part := range dataExtents(opened, extent{0, size}) {
		got, err := new(pieceReader).read(t.Context(), opened, part)
		require.NoError(t, err)
		count(got, -1)
	}
	require.Zero(t, nonZero)
}

func TestHolesAreNeitherReadNorPaidForNorWritten(t *testing.T) {
	const size = 1 << 40
	for name, data := range map[string]map[int64][]byte{
		"only a hole":   {},
		"holes outside": {1<<30 + 5: treetest.Content(1, 9000), 1 << 39: treetest.Content(2, 100)},
		"a hole inside": {0: treetest.Content(1, 9000), size - 100: treetest.Content(2, 100)},
	} {
		t.Run(name, func(t *testing.T) {
			r := newFixture2(t)
			writeSparse(t, r.src+"/disk", size, data)
			var quoted tree.Plan
			r.put(PutOptions{Hooks: tree.Hooks{Confirm: func(plan tree.Plan) error { quoted = plan; return nil }}})
			require.Less(t, quoted.Bytes, int64(32<<10))
			require.Zero(t, r.put(PutOptions{Checksum: true}).Written)
			out := t.TempDir()
			for _, force := range []bool{false, true} {
				require.NoError(t, r.get("top/dest", out, force))
				requireSparse(t, out+"/disk", size, data)
			}

			// Data in a hole is a change, and what a partial file has there must not stay.
			dirty := map[int64][]byte{1 << 20: []byte("dirt")}
			for offset, content := range data {
				dirty[offset] = content
			}
			writeSparse(t, out+"/disk", size, dirty)
			writeSparse(t, filepath.Join(out, partialName("disk")), size, dirty)
			require.NoError(t, r.get("top/dest", out, true))
			requireSparse(t, out+"/disk", size, data)
		})
	}
}

func TestAFileWithMorePiecesThanTheQueueHoldsComesBack(t *testing.T) {
	defer func(was int) { maxQueued = was }(maxQueued)
	maxQueued = 3
	inBothFormats(t, func(_ *testing.T, r *fixture) {
		r.write("big", append(treetest.Content(1, 300<<10), make([]byte, 2<<20)...))
		r.put(PutOptions{})
		r.requireCopy()
	})
}
