package merkle

import (
	"crypto/sha256"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

func TestLeavesAgreeWithTheStandardLibrary(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	draw := func(size int) []byte {
		p := make([]byte, size)
		_, _ = random.Read(p)
		return p
	}
	for size := range 330 {
		for _, tagSize := range []int{0, 48, 192} {
			var chunks []por.Chunk
			var want []Hash
			for _, size := range []int{size, size, size, size + 1, 31 * size, 31 * size, size} {
				chunk := por.Chunk{Data: draw(size), Tag: draw(tagSize)}
				chunks, want = append(chunks, chunk), append(want, sha256.Sum256(slices.Concat([]byte{0}, chunk.Data, chunk.Tag)))
			}
			require.Equal(t, want, Leaves(chunks), "%d and %d bytes", size, tagSize)
		}
	}
}

func BenchmarkLeaves(b *testing.B) {
	chunk := por.Chunk{Data: make([]byte, 31*4096), Tag: make([]byte, 192)}
	for name, chunks := range map[string][]por.Chunk{"alone": {chunk}, "pair": {chunk, chunk}} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(chunks) * len(chunk.Data)))
			for b.Loop() {
				Leaves(chunks)
			}
		})
	}
}
