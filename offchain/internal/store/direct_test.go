package store

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestBulkCallsMoveAnyRangeOfAnyBuffer(t *testing.T) {
	random := make([]byte, 3*maxDirectRead)
	_, _ = rand.NewChaCha8([32]byte{}).Read(random)
	// The second buffer is not aligned, so its direct write fails.
	for _, data := range [][]byte{random, random[1:], random[:minDirect+1], random[:9]} {
		file, err := os.CreateTemp(t.TempDir(), "")
		require.NoError(t, err)
		require.NoError(t, writeBulk(file, data))
		size := int64(len(data))
		for _, offset := range []int64{0, 1, directAlignment, size / 2, size} {
			for _, end := range []int64{size - 1, size, size + maxDirectRead} {
				got := make([]byte, 2*len(random))
				n, err := io.ReadFull(&bulkReader{file, offset, end}, got)
				require.Error(t, err)
				require.True(t, bytes.Equal(data[min(offset, end, size):min(end, size)], got[:n]), "%d to %d of %d", offset, end, size)
			}
		}
		require.NoError(t, file.Close())
	}
}
