package keeper_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// randomSet turns a random offer into that of a set with room for a few members.
func (c *crowd) randomSet(o *types.Offer) {
	o.Terms = o.Terms.AsSet(math.NewInt(c.Int64N(50)))
	o.Terms.Periods, o.Terms.Window, o.File.Chunks = 1+c.upTo(4), 2+c.upTo(4), 2
	o.Terms.Set.MaxMembers, o.Terms.Set.MaxDemands = 2+c.upTo(5), c.upTo(3)
}

// setMove is a message for a set. Most keep it running, so that members live to leave and join again.
func (c *crowd) setMove(state types.Deal) sdk.Msg {
	d := deal{c.chain, state.ID}
	members := d.members()
	file, demands, challenges := members[c.IntN(len(members))].File, state.OpenDemands(), state.OpenChallenges()
	switch roll := c.IntN(20); {
	case state.Status.Ended():
		return &types.MsgDropFiles{Owner: state.Owner, DealID: d.id, FileIDs: [][]byte{file.ID}}
	case state.Status == types.StatusProposed || roll == 0:
		return c.move(state)
	case len(demands) > 0 && roll < 8:
		demand := demands[c.IntN(len(demands))]
		return d.handOverOf(d.member(demand.FileID).File, demand.Chunk)
	case len(challenges) > 0 && roll < 14:
		return d.respond(challenges[0].Round)
	case c.height >= state.LastRoundHeight() && roll < 14:
		return d.close()
	}
	switch c.IntN(5) {
	case 0:
		return &types.MsgDemand{Owner: state.Owner, DealID: d.id, FileID: file.ID, Chunks: []uint64{c.Uint64N(3), 2}[:c.upTo(2)]}
	case 1, 2:
		return &types.MsgDropFiles{Owner: state.Owner, DealID: d.id, FileIDs: [][]byte{file.ID}}
	default:
		return d.addOffers(each([]int{c.IntN(8), c.IntN(8)}[:c.upTo(2)], func(name int) types.MemberOffer {
			return d.memberOffer(name, func(o *types.MemberOffer) {
				o.Fee, o.EntryFee, o.Bond = math.NewInt(c.Int64N(50)), math.NewInt(c.Int64N(9)), math.NewInt(c.Int64N(99))
				o.File.Chunks, o.Period = uint64(c.upTo(demandableChunks)), o.Period-c.Uint32N(2)
			})
		})...)
	}
}

// count works out what a message that succeeded took from the owner of a set,
// from the set's state before the block. A deal gets one message in a block.
func (c *crowd) count(before types.GenesisState, msg sdk.Msg) {
	c.succeeded[sdk.MsgTypeURL(msg)]++
	switch msg := msg.(type) {
	case *types.MsgAddFiles:
		state := before.Deals[msg.DealID-1].Deal
		for _, receipt := range msg.Receipts {
			c.brought[msg.DealID] += receipt.Offer.EntryFee.Int64() + receipt.Offer.Fee.Int64()*int64(state.Periods()-state.Period)
		}
	case *types.MsgDemand:
		c.brought[msg.DealID] += before.Deals[msg.DealID-1].Deal.Terms.Set.DemandPrice.Int64() * int64(len(msg.Chunks))
	}
}

// CUMULUS_JUDGE_SEEDS=N runs N seeds.
func TestRandomOperationsOnSets(t *testing.T) {
	t.Parallel()
	succeeded, met := map[string]int{}, map[fmt.Stringer]bool{}
	for seed := range seeds(t, 2) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			c := newCrowd(t, seed, keeping(seed%2*10))
			c.sets, c.succeeded = true, succeeded
			for _, a := range c.members {
				c.must(a.deposit(4000))
			}
			c.play(seed)
			for _, entry := range c.export().Deals {
				if deal := entry.Deal; deal.IsSet() && deal.Set.Joined > 1 {
					met[deal.Status] = true
					for _, ruling := range deal.Rulings {
						met[ruling.Fault] = true
					}
				}
			}
		})
	}
	t.Log(succeeded, met)
	for _, msg := range []sdk.Msg{&types.MsgAddFiles{}, &types.MsgDropFiles{}, &types.MsgDemand{}, &types.MsgHandOver{}, &types.MsgCloseChannel{}} {
		require.GreaterOrEqual(t, succeeded[sdk.MsgTypeURL(msg)], 10, "%T", msg)
	}
	for _, ending := range []fmt.Stringer{types.StatusCompleted, types.FaultNoHandOver, types.FaultNoClose} {
		require.True(t, met[ending], "the seeds must reach %s in a set that files have joined", ending)
	}
}
