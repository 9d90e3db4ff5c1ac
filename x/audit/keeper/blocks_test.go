package keeper_test

import (
	"testing"

	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/stretchr/testify/require"

	consensustypes "github.com/cosmos/cosmos-sdk/x/consensus/types"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const roomyBytes = 2 << 20

// resize has governance vote for new limits of a block, and reports whether they apply.
func (c *chain) resize(gas, bytes int64) bool {
	c.t.Helper()
	current, block := c.app.GetConsensusParams(c.ctx()), cmtproto.BlockParams{MaxGas: gas, MaxBytes: bytes}
	current.Evidence.MaxBytes, c.txGas = 1000, 1_000_000
	c.govern(&consensustypes.MsgUpdateParams{Authority: governance.String(), Block: &block, Evidence: current.Evidence, Validator: current.Validator})
	return block.Equal(c.app.GetConsensusParams(c.ctx()).Block)
}

// blockFor is the least gas of a block in which the deal could be made.
func (d deal) blockFor() int64 {
	state := d.state()
	return 4 * int64(types.GasOf(state.Terms, state.File).BlockGas())
}

func TestBlocksKeepRoomForTheProofsOfEveryDeal(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	cheap := c.start(func(o *types.Offer) { o.Terms.Window = 100 })
	dear := c.propose(schemes()["type-a/private"], func(o *types.Offer) { o.Expiry += 30 })
	require.Greater(t, dear.blockFor(), cheap.blockFor())

	require.True(t, c.resize(-1, -1))
	require.False(t, c.resize(app.MaxBlockGas, 1<<20-1))
	require.False(t, c.resize(0, roomyBytes))
	require.False(t, c.resize(dear.blockFor()-1, roomyBytes))
	require.True(t, c.resize(dear.blockFor(), 1<<20))

	c.through(dear.state().Expiry)
	require.False(t, c.resize(cheap.blockFor()-1, roomyBytes))
	require.True(t, c.resize(cheap.blockFor(), roomyBytes))
	cheap.settle()
	cheap.settle()
	require.True(t, c.resize(1_000_000, roomyBytes))
	cheap.requireFaults()
}

func TestBlocksThatShrankUnderVersion1MayGrow(t *testing.T) {
	t.Parallel()
	c := newChain(t, version1)
	d := c.start(func(o *types.Offer) { o.Terms.Window = 100 })
	require.True(t, c.resize(d.blockFor()-400, 500_000))
	c.upgrade()
	require.False(t, c.resize(d.blockFor()-800, 500_000))
	require.True(t, c.resize(d.blockFor()-200, 500_000))
}
