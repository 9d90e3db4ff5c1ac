package app

import (
	"maps"
	"slices"
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/cosmos-sdk/client"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"
)

func TestClientAndChainKnowTheSameModules(t *testing.T) {
	c := newChain(t)
	require.ElementsMatch(t, c.manager.ModuleNames(), slices.Collect(maps.Keys(c.Modules)))
	for name, state := range c.Modules.DefaultGenesis(c.Codec) {
		require.NotContains(t, string(state), `"stake"`, name)
	}
}

func TestCheckTxRefusesWhatCannotMakeTheNextBlock(t *testing.T) {
	for name, timeout := range map[string]struct {
		set  func(client.TxBuilder, int64)
		code uint32
	}{
		"height": {func(b client.TxBuilder, h int64) { b.SetTimeoutHeight(uint64(h)) }, sdkerrors.ErrTxTimeoutHeight.ABCICode()},
		"time":   {func(b client.TxBuilder, h int64) { b.SetTimeoutTimestamp(blockTime(h)) }, sdkerrors.ErrTxTimeout.ABCICode()},
	} {
		t.Run(name, func(t *testing.T) {
			c := newChain(t)
			until := func(blocks int64) []byte {
				return c.sign("owner", []sdk.Msg{send("owner")}, func(b client.TxBuilder) { timeout.set(b, c.LastBlockHeight()+blocks) })
			}
			require.Equal(t, timeout.code, c.check(until(0), abci.CheckTxType_New).Code)

			missed := until(1)
			require.Zero(t, c.check(missed, abci.CheckTxType_New).Code)
			c.block()
			require.Equal(t, timeout.code, c.check(missed, abci.CheckTxType_Recheck).Code)

			require.Zero(t, c.block(until(1))[0].Code, "the timeout's own block is in time")
		})
	}
}

func TestRestartedNodeAdmitsTransactionsBeforeItsNextBlock(t *testing.T) {
	c := newChain(t)
	c.restart()
	res := c.check(c.sign("server", []sdk.Msg{send("server")}), abci.CheckTxType_New)
	require.Zero(t, res.Code, res.Log)
}

func TestSimulationStopsAtOneBlocksGas(t *testing.T) {
	c := newChain(t)
	_, _, err := c.Simulate(c.sign("server", slices.Repeat([]sdk.Msg{send("server")}, 8000)))
	require.ErrorIs(t, err, sdkerrors.ErrOutOfGas)
}

func TestEstimateWithoutAFeeCoversPayingOne(t *testing.T) {
	c := newChain(t)
	msgs := []sdk.Msg{send("server")}
	estimate, _, err := c.Simulate(c.sign("server", msgs))
	require.NoError(t, err)
	res := c.block(c.sign("server", msgs, func(b client.TxBuilder) {
		b.SetGasLimit(estimate.GasUsed)
		b.SetFeeAmount(coins(1000))
	}))[0]
	require.Zero(t, res.Code, res.Log)
}

func TestGasThatBarelyCoversTheFeeIsRefused(t *testing.T) {
	c := newChain(t)
	c.do("server", send("server"))
	msgs := []sdk.Msg{send("server")}
	checks := uint64(c.check(c.sign("server", msgs, withGas(999_999)), abci.CheckTxType_New).GasUsed)
	c.block()
	require.Equal(t, sdkerrors.ErrOutOfGas.ABCICode(), c.check(c.sign("server", msgs, withGas(checks+spareGas)), abci.CheckTxType_New).Code)

	require.Empty(t, c.propose())
	require.False(t, c.pays(c.sign("server", msgs, withGas(checks+spareGas/2))))
	require.True(t, c.pays(c.sign("server", msgs, withGas(checks+2*spareGas))))
}

func TestBlockStopsAtItsGasLimit(t *testing.T) {
	c := newChain(t)
	var txs [][]byte
	for _, name := range []string{"server", "auditor"} {
		txs = append(txs, c.sign(name, slices.Repeat([]sdk.Msg{send(name)}, 3500), func(b client.TxBuilder) { b.SetGasLimit(MaxBlockGas) }))
	}
	results := c.block(txs...)
	require.Zero(t, results[0].Code, results[0].Log)
	require.Contains(t, results[1].Log, "block gas meter")
}

func TestEscrowAccountCannotBePaid(t *testing.T) {
	c := newChain(t)
	gift := banktypes.NewMsgSend(account("owner"), authtypes.NewModuleAddress("audit"), coins(1))
	require.Contains(t, c.block(c.sign("owner", []sdk.Msg{gift}))[0].Log, "not allowed to receive")
}

func TestExportAtAHeight(t *testing.T) {
	c := newChain(t)
	c.do("server", send("server"))
	const afterSend = `"999999999999"`

	before, err := c.Export(1)
	require.NoError(t, err)
	require.EqualValues(t, 2, before.Height)
	require.NotContains(t, string(before.AppState), afterSend)

	latest, err := c.Export(-1)
	require.NoError(t, err)
	require.EqualValues(t, 3, latest.Height)
	require.Contains(t, string(latest.AppState), afterSend)
	require.EqualValues(t, MaxBlockGas, latest.ConsensusParams.Block.MaxGas)

	_, err = c.Export(3)
	require.ErrorContains(t, err, "committed 2 blocks")
}
