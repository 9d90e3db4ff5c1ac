package tree_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

var smallWrites = flag.Int("small-writes", 1000, "how many small writes the test of compaction by tiers makes")

func TestManySmallWritesLeaveFewVolumesAndRewriteLittle(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	n.Sizes = tree.Sizes{}
	n.Upgrade()
	h, random, want := n.NewHome(), rand.New(rand.NewPCG(1, 2)), files{}
	for i := range 100 {
		want[fmt.Sprint("old/", i)] = content(uint64(i), 1_000_000)
	}
	store(t, h, want)

	// writes counts the volumes that have had each blob.
	writes, counted := map[volume.BlobID]int{}, map[volume.ID]bool{}
	count := func() {
		for _, id := range n.Live() {
			if !counted[id] {
				for _, blob := range indexOf(t, n, id).Blobs {
					writes[blob.Blob]++
				}
			}
			counted[id] = true
		}
	}
	count()
	old, mostLive := slices.Collect(maps.Keys(writes)), 0
	for i := range *smallWrites {
		path := fmt.Sprint("new/", random.IntN(300))
		want[path] = content(uint64(1000+i), 20<<random.IntN(10))
		store(t, h, files{path: want[path]})
		if i%10 == 9 {
			count()
			compact(t, h)
			count()
			mostLive = max(mostLive, len(n.Live()))
		}
		if i%50 == 49 {
			n.Advance(time.Hour)
			_, err := upkeep.New(h.Client, upkeep.Config{}).Pass(t.Context())
			require.NoError(t, err)
		}
	}
	mostWrites := slices.Max(slices.Collect(maps.Values(writes)))
	t.Logf("at most %d live volumes, and %d at the end; a blob was rewritten at most %d times", mostLive, len(n.Live()), mostWrites-1)
	require.LessOrEqual(t, mostLive, 40)
	require.LessOrEqual(t, mostWrites-1, 5)
	for _, blob := range old {
		require.Equal(t, 1, writes[blob], "the old data is not rewritten")
	}
	described, _ := logOf(t, n.NewHome(), "/")
	require.Len(t, described, 1+*smallWrites)
}

func TestIndexesDoNotGrowWithChangesThatHaveExpired(t *testing.T) {
	n, h := contentVault(t, 6)
	keepFor(t, h, volume.Retention{Recent: 2 * day})
	var sizes []int
	for i := range 42 {
		// Each new home, and each name, could leave a trace in every later index.
		if i%2 == 0 {
			h.Restore(nil)
		}
		store(t, h, files{"p": content(uint64(i), 100)})
		name := fmt.Sprintf("name%02d", i)
		snapshot(t, h, name, "")
		_, err := h.DeleteSnapshot(t.Context(), name, unasked)
		require.NoError(t, err)
		n.Advance(day)
		compact(t, h)
		_, err = upkeep.New(h.Client, upkeep.Config{}).Pass(t.Context())
		require.NoError(t, err)
		most := 0
		for _, id := range n.Live() {
			most = max(most, len(indexOf(t, n, id).Encode()))
		}
		sizes = append(sizes, most)
	}
	require.LessOrEqual(t, slices.Max(sizes[34:]), slices.Max(sizes[16:24])*11/10)
}
