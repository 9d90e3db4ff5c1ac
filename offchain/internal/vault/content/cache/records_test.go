package cache

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// The volumes range from a few paths far apart to many side by side, so that rows are found both by reading on and by a new query.
func TestRecordsOfInterleavedVolumes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	c, err := OpenInMemory(t.Context(), volume.DeriveKey(layout.Secret{}))
	require.NoError(t, err)
	defer func() { require.NoError(t, c.Close()) }()

	const paths = 2000
	var volumes [][]volume.Record
	newest, copies := make(map[string]volume.Stamp), make(map[string]int)
	for _, size := range []int{3, 1500, 40, 2000, 1, 300} {
		var records []volume.Record
		for _, number := range random.Perm(paths)[:size] {
			r := volume.Record{Path: fmt.Sprint(number), Kind: volume.File, Stamp: volume.Stamp{Time: 1 + random.Int64N(4)}}
			if copies[r.Path]++; r.Stamp.Compare(newest[r.Path]) > 0 {
				newest[r.Path] = r.Stamp
			}
			records = append(records, r)
		}
		require.NoError(t, c.Add(t.Context(), volume.NewID(), volume.Index{Records: records}))
		volumes = append(volumes, records)
	}

	// A scan checks the link from each row to the next.
	found := make(map[string]int)
	require.NoError(t, c.Scan(t.Context(), "", func(all []log.Copy) (bool, error) {
		found[all[0].Path] = len(all)
		return true, nil
	}))
	require.Equal(t, copies, found)

	for _, records := range volumes {
		records = append(records, records[0], volume.Record{Path: "absent", Stamp: records[0].Stamp})
		current, err := c.AreCurrent(t.Context(), records)
		require.NoError(t, err)
		for i, r := range records {
			require.Equal(t, r.Stamp == newest[r.Path], current[i], r.Path)
		}
	}
}
