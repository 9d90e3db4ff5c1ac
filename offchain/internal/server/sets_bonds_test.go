package server

import (
	"errors"
	"testing"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
)

// An owner who knows of one bad chunk can demand it, take half of the set's bonds, and get her fees
// back. So she must have no way to make those bonds much larger first.
func TestOneBadChunkCannotCostTheWholeDeposit(t *testing.T) {
	t.Run("by a small member with a high fee", func(t *testing.T) {
		r := newRig(t)
		s := r.openSet("set", "key")
		c := candidate(r.upload(s, "bait"))
		c.Fee = math.NewInt(1e6)
		c.Bond = DefaultConfig().Price.Price().MemberFeeRoundedUp(s.Terms, c.File).MulRaw(10)
		require.NoError(t, r.refusal(s, c))
		c.Bond = c.Bond.AddRaw(1)
		require.ErrorContains(t, r.refusal(s, c), "whatever the fee")
	})

	t.Run("by moving the file to a set with a large bond", func(t *testing.T) {
		r := newRig(t)
		s, next := r.openSet("set", "key"), r.openSet("next set", "key")
		f := r.add(s, "member")
		r.after(day)
		r.flip(r.pack(f, 1), 0)
		require.ErrorIs(t, r.refusal(next, candidate(f)), channel.ErrLost)
	})

	t.Run("by adding files once the server has reported it", func(t *testing.T) {
		r := newRig(t)
		s, other := r.openSet("set", "key"), r.openSet("other set", "key")
		member, more := r.add(s, "member"), r.upload(s, "more")
		for _, f := range []file{member, s.own} {
			r.flip(r.pack(f, 0), 0)
			require.NoError(t, r.keeper.Scrub(t.Context(), f.id))
			require.ErrorContains(t, r.refusal(s, candidate(more)), "repair it before adding files")
			r.sign(other, more)
			require.NoError(t, r.send(r.client.Repair, f, f.chunks[:1]))
			r.sign(s, more)
		}
	})
}

// With periods of 3 blocks and a window of 200, an owner who audits herself and closes late pays
// for 3 blocks in 203. Only the set's own fee can make up for that, since she can drop all else.
func TestLongWindowStoresNoMembersForFree(t *testing.T) {
	const bytesPerCoin = 16 // for one block
	r := newRig(t, func(c *Config) { c.Price.PerPeriod, c.Price.PerRound, c.Price.PerGiBBlock = 0, 0, 1<<30/bytesPerCoin })
	r.node.registerSets()
	own := setOffer(t, "set", "key", 2)
	terms, chunk := &own.offer.Terms, int64(own.offer.File.StoredBytes(own.offer.Terms.Suite))
	terms.Interval, terms.Set.MaxMembers, terms.Set.MaxDemands = 1, 8, 1
	// This pays for the window of 35 chunks, and each member has 10.
	terms.ServerFee = math.NewInt(35 * chunk * int64(terms.Window) / bytesPerCoin / 2)
	s := set{r.open(r.put(own)), own}

	rich := candidate(r.upload(s, "rich"))
	rich.Fee = math.NewInt(1e6)
	receipt, err := r.verdict(s, rich)
	require.NoError(t, err)
	require.NoError(t, r.node.join(receipt.Offer))

	cheap := []channel.Candidate{candidate(r.upload(s, "first")), candidate(r.upload(s, "second")), candidate(r.upload(s, "third"))}
	for range 2 { // A second receipt for a file counts nothing more.
		verdicts, err := r.client.SignMembers(t.Context(), s.ID, cheap)
		require.NoError(t, err)
		require.NoError(t, errors.Join(verdicts[0].Err, verdicts[1].Err))
		require.ErrorContains(t, verdicts[2].Err, "through a window")
	}
}
