package tree_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

func TestOnlyWritesMoveTheTimeOfTheLastWrite(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	h := n.NewHome()
	requireLast := func(h *treetest.Home, want time.Time) {
		t.Helper()
		last, err := h.LastWrite(t.Context())
		require.NoError(t, err)
		require.WithinDuration(t, want, last, time.Hour)
	}
	requireLast(h, time.Time{})
	for seed := range uint64(3) {
		store(t, h, files{"k": content(seed, 30<<10)})
	}
	written := h.Now()
	n.Advance(8 * 24 * time.Hour)
	replaced, err := h.Compact(t.Context())
	require.NoError(t, err)
	require.Positive(t, replaced)
	requireLast(n.NewHome(), written)

	h.StageFile("b/k", []byte{1})
	requireLast(h, h.Now())
}
