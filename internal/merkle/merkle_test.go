package merkle_test

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/merkle"
)

// reference is the recursive definition in RFC 6962, section 2.1.
func reference(entries [][]byte) merkle.Hash {
	switch len(entries) {
	case 0:
		return sha256.Sum256(nil)
	case 1:
		return sha256.Sum256(slices.Concat([]byte{0}, entries[0]))
	}
	split := 1
	for split*2 < len(entries) {
		split *= 2
	}
	left, right := reference(entries[:split]), reference(entries[split:])
	return sha256.Sum256(slices.Concat([]byte{1}, left[:], right[:]))
}

func TestRootMatchesReference(t *testing.T) {
	var tree merkle.Tree
	var entries [][]byte
	for i := range byte(70) {
		require.Equal(t, reference(entries), tree.Root(), "%d leaves", i)
		require.EqualValues(t, i, tree.Len())

		tree.Add(merkle.Leaf([]byte{i, 1}, []byte{2}))
		entries = append(entries, []byte{i, 1, 2})
	}
}

func TestEmptyLeafVector(t *testing.T) {
	leaf := merkle.Leaf(nil, nil)
	require.Equal(t, "6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d", hex.EncodeToString(leaf[:]))
}
