package merkle

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestPathProvesOneLeafAtOneIndex(t *testing.T) {
	var leaves []Hash
	for count := uint64(1); count <= 35; count++ {
		leaves = append(leaves, Leaf([]byte{byte(count)}, nil))
		root := rootOf(leaves)
		for index := range count {
			path := Path(leaves, index)
			require.Len(t, path, PathLength(index, count))
			for other := range count + 1 {
				require.Equal(t, other == index, Verify(root, leaves[index], other, count, path), "leaf %d of %d at %d", index, count, other)
			}
			require.False(t, Verify(root, Leaf(nil, nil), index, count, path))
			require.False(t, Verify(root, leaves[index], index, count, append(slices.Clone(path), root)))
			for i := range path {
				require.False(t, Verify(root, leaves[index], index, count, path[:i]))
				changed := slices.Clone(path)
				changed[i][0] ^= 1
				require.False(t, Verify(root, leaves[index], index, count, changed))
			}
		}
	}
}
