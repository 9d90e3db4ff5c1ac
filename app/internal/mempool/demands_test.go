package mempool

import (
	"fmt"
	"slices"
	"testing"
	"time"

	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/stretchr/testify/require"
)

// The attackers' demands take turns at the budget, so nearly all of them wait and pay nothing. They get to the node first after each block.
func TestWaitingDemandsShutNobodyOut(t *testing.T) {
	for name, squatter := range map[string]tx{
		"large ones":                  {gas: realBlockGas * 2 / 3, fee: realBlockGas, padding: maxDemandBytes - 100},
		"small ones":                  {gas: realBlockGas / 3, fee: realBlockGas / 3},
		"dear ones that fit no block": {gas: realBlockGas, fee: 1e18},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t, 21<<20)
			squatter.demand = true
			ownerWaits, landed := false, false
			for height := range 2 * promptBlocks {
				squatter.name = fmt.Sprint("squatter", height, "/")
				for _, x := range crowd(2500, squatter) {
					if !n.offer(check, x) {
						break
					}
				}
				require.True(t, n.offer(check, tx{name: fmt.Sprint("send", height), from: "user", gas: 300_000, padding: maxDemandBytes}), "no room for a transfer")
				require.True(t, n.offer(check, tx{name: fmt.Sprint("close", height), from: "auditor", gas: 1_000_000, rank: 2}))
				if height > 0 && !ownerWaits {
					ownerWaits = true
					require.True(t, n.offer(check, tx{name: "honest", from: "owner", gas: realAnswerGas, fee: 4 * realAnswerGas, demand: true}))
				}
				landed = slices.ContainsFunc(n.block(), func(x tx) bool { return x.name == "honest" }) || landed
			}
			require.True(t, landed, "the better offer never got into a block")
		})
	}
}

func TestOnlyDemandsFollowAWaitingDemand(t *testing.T) {
	p := newPool(Size{1000, 100_000})
	require.NoError(t, offer(p, check, tx{name: "demand", from: "a", demand: true}))
	require.Zero(t, admit(t, p, check,
		tx{name: "late", from: "a", rank: 3, age: promptBlocks + 1}, tx{name: "close", from: "a", rank: 2}, tx{name: "send", from: "b a"}))
	require.NoError(t, offer(p, check, tx{name: "another", from: "a", demand: true}))
}

func TestRoomOfDemands(t *testing.T) {
	p := newPool(Size{1000, 1 << 20})
	priced := func(name string, fee int64) tx { return tx{name: name, gas: 10, fee: fee, demand: true} }
	require.ErrorIs(t, offer(p, check, tx{name: "padded", from: "a", demand: true, padding: maxDemandBytes}), sdkerrors.ErrTxTooLarge)
	require.Equal(t, 400, admit(t, p, check, crowd(1000, tx{name: "send"})...))
	require.Equal(t, maxRivals, admit(t, p, check, crowd(100, priced("free", 0))...))
	require.Equal(t, maxRivals, admit(t, p, check, crowd(100, priced("cheap", 10))...))
	require.Zero(t, admit(t, p, check, crowd(1, priced("not doubled", 19))...))
	for _, waiting := range []string{"send0", "cheap0"} {
		behind := priced("behind", 1000)
		behind.from = waiting
		require.Zero(t, admit(t, p, check, behind), "behind %s", waiting)
	}
	require.Equal(t, maxRivals, admit(t, p, check, crowd(100, priced("doubled", 20))...))
}

func TestADemandThatMayExpireOutbidsNobody(t *testing.T) {
	for name, squatter := range map[string]tx{"timeout": {timeout: time.Unix(1, 0)}, "fee grant": {granter: []byte("granter")}} {
		p := newPool(Size{1000, 1 << 20})
		squatter.name, squatter.gas, squatter.fee, squatter.demand = "squatter", 10, 1e9, true
		require.Equal(t, maxRivals, admit(t, p, check, crowd(100, squatter)...), name)
		require.NoError(t, offer(p, check, tx{name: "honest", from: "owner", gas: 10, fee: 1, demand: true}), name)
	}
}
