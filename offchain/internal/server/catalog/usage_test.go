package catalog

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/por"
)

func TestRunningSumsAgreeWithAWalk(t *testing.T) {
	c, err := Open(t.TempDir())
	require.NoError(t, err)
	model, err := decodeFile(fixtureRecords(t)[0])
	require.NoError(t, err)
	random, names := rand.New(rand.NewPCG(1, 2)), []string{"a", "b", "c", "d", "e"}
	for range 1000 {
		f, id := model, por.FileID{byte(random.IntN(8))}
		f.ID, f.Owner, f.Paid, f.Checked, f.Receipts = id[:], names[random.IntN(5)], random.IntN(4) == 0, random.Uint64N(f.Chunks), nil
		for range random.IntN(3) {
			f.Receipts = append(f.Receipts, Receipt{Proposal: Proposal{Auditor: names[random.IntN(5)]}, Opened: random.IntN(4) == 0})
		}
		if random.IntN(3) == 0 {
			c.index(id, nil)
		} else {
			c.index(id, &f)
		}

		standing, held := map[string]channel.Standing{}, 0
		rank := map[bool]channel.Standing{false: channel.Newcomer, true: channel.Customer}
		for _, f := range c.All() {
			held += f.Layout().Bytes(f.Checked)
			standing[f.Owner] = max(standing[f.Owner], rank[f.Paid])
			for _, r := range f.Receipts {
				standing[r.Auditor] = max(standing[r.Auditor], rank[r.Opened])
			}
		}
		require.EqualValues(t, held, c.Usage().Held)
		require.Len(t, c.accounts, len(standing))
		for _, name := range names {
			var files, pending int64
			for _, f := range c.All() {
				if f.Owner == name {
					files++
				}
				if !f.Paid && (standing[f.Owner] == channel.Customer) == (standing[name] == channel.Customer) {
					pending++
				}
			}
			hers, peersPending := c.UsageOf(name)
			require.Equal(t, [2]int64{files, pending}, [2]int64{hers.Files, peersPending})
			require.Equal(t, standing[name], c.Standing(name))
		}
	}
}
