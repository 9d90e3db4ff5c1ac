package merkle

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

func randomChunks(random *rand.ChaCha8, count, dataSize, tagSize int) []por.Chunk {
	chunks := make([]por.Chunk, count)
	for i := range chunks {
		chunks[i] = por.Chunk{Data: make([]byte, dataSize), Tag: make([]byte, tagSize)}
		_, _ = random.Read(chunks[i].Data) // ChaCha8 never fails.
		_, _ = random.Read(chunks[i].Tag)
	}
	return chunks
}

func TestLeavesEqualLeaf(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	check := func(chunks []por.Chunk) {
		leaves := Leaves(chunks)
		require.Len(t, leaves, len(chunks))
		for i, chunk := range chunks {
			require.Equal(t, Leaf(chunk.Data, chunk.Tag), leaves[i], "%d bytes and a tag of %d", len(chunk.Data), len(chunk.Tag))
		}
	}
	for _, tagSize := range []int{0, 48, 128, 192} {
		for dataSize := range 300 {
			check(randomChunks(random, 2, dataSize, tagSize))
		}
		for count := range 6 {
			check(randomChunks(random, count, 4096*31, tagSize))
		}
	}
	check(append(randomChunks(random, 1, 200, 48), randomChunks(random, 1, 500, 48)...))
	check(append(randomChunks(random, 1, 200, 48), randomChunks(random, 1, 200, 192)...))
}

func BenchmarkLeaves(b *testing.B) {
	chunks := randomChunks(rand.NewChaCha8([32]byte{}), 32, 4096*31, 48)
	for name, hash := range map[string]func(){
		"together": func() { Leaves(chunks) },
		"one by one": func() {
			for _, chunk := range chunks {
				Leaf(chunk.Data, chunk.Tag)
			}
		},
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(chunks) * len(chunks[0].Data)))
			for b.Loop() {
				hash()
			}
		})
	}
}
