package tree_test

import (
	"fmt"
	"io/fs"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

// verify returns the verifier after it has read, and the versions that it could not read.
func verify(t *testing.T, h *treetest.Home, path string, fraction float64) (_ *tree.Verifier, unreadable []string) {
	t.Helper()
	v, err := h.NewVerifier(t.Context(), path, fraction)
	require.NoError(t, err)
	var done int64
	require.NoError(t, v.Read(t.Context(), func(bytes, _ int64) { done = bytes }, func(file tree.Unreadable) {
		require.True(t, tree.IsLoss(file.Cause))
		unreadable = append(unreadable, fmt.Sprint(file.Path, " current: ", file.IsCurrent))
	}))
	require.Equal(t, unreadable == nil, done == v.Bytes)
	return v, unreadable
}

func TestVerifyReadsEveryKeptVersion(t *testing.T) {
	n, h := twoSites(t)
	n.Upgrade()
	h.Restart()
	const size = 40 << 10
	apart(t, n, h, files{"a/edited": treetest.Content(1, size), "a/old": []byte("old"), "gone": []byte("gone")})
	store(t, h, files{"a/edited": treetest.Content(2, size), "a/twin": treetest.Content(2, size), "ab": []byte("ab")})
	_, err := h.Remove(t.Context(), "gone", false, tree.Hooks{})
	require.NoError(t, err)

	all, unreadable := verify(t, h, "/", 1)
	require.Empty(t, unreadable)
	require.Equal(t, []int{4, 2, 2*size + len("oldgoneab"), len(n.Live())}, []int{all.Files, all.Versions, int(all.Bytes), len(all.Volumes)})
	_, err = h.NewVerifier(t.Context(), "never", 1)
	require.ErrorIs(t, err, fs.ErrNotExist)

	for _, server := range n.Servers[6:] {
		n.Destroy(server)
	}
	for path, want := range map[string][]string{"a": {"a/edited current: false", "a/old current: true"}, "gone": {"gone current: false"}, "ab": nil} {
		_, unreadable = verify(t, h, path, 1)
		require.Equal(t, want, unreadable, path)
	}
}

func TestASampleReadsItsPart(t *testing.T) {
	n := treetest.New(t, 6)
	n.Sizes = tree.Sizes{Share: 2 << 20, Piece: 16 << 10}
	h := n.NewHome()
	const size = 4 << 20
	store(t, h, files{"f": treetest.Content(1, size)})
	n.Traffic()
	v, _ := verify(t, h, "", 0.25)
	require.InEpsilon(t, size/4, v.Bytes, 0.3) // The stretch may include the index, which has no piece.
	require.Less(t, n.Traffic().Fetched, int64(size/2))
}
