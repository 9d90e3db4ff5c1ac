package chain

import (
	"context"
	"math"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/app/apptest"
	"github.com/cumulusnet/cumulus/internal/testproxy"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// noRoom is the application's refusal, where CometBFT's own is an error.
func noRoom(context.Context, testproxy.Call) *testproxy.Reply {
	return &testproxy.Reply{Result: map[string]any{"code": sdkerrors.ErrMempoolIsFull.ABCICode(), "codespace": sdkerrors.RootCodespace, "hash": "00"}}
}

func TestTroubleNamesItsCauseAndEndsByItself(t *testing.T) {
	t.Parallel()
	for cause, fault := range map[string]testproxy.Fault{
		"validators may ask more": testproxy.BelowValidators("1ucml"),
		"mempool is full":         firstCalls(math.MaxInt64, isBroadcast, noRoom),
		`set type = "flood"`:      testproxy.Without("broadcast_tx_sync", "not allowed with `nop` mempool"),
		"Tx too large":            testproxy.Without("broadcast_tx_sync", "Tx too large. Max size is 10, but got 300"),
		"request body too large":  testproxy.Without("broadcast_tx_sync", "http: request body too large"),
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			p := newPayer(t)
			p.proxy.Set(fault)
			_, err := p.SendBy(t.Context(), p.height()+3*troubleBlocks, p.payment(5))
			require.ErrorContains(t, err, cause)
			must(p.client.WaitHeight(t.Context(), p.height()+troubleBlocks))
			p.Check(t.Context(), true)
			require.ErrorContains(t, p.Trouble(), cause)

			for p.proxy.Set(nil); p.Trouble() != nil; {
				p.Check(t.Context(), true)
			}
			p.Check(t.Context(), true)
			require.EqualValues(t, 1, must(p.direct.account(t.Context(), p.Address())).sequence, "one payment to itself, and no more")
			p.requirePaid(0)
		})
	}
}

func TestRefusedMessageIsNoTrouble(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	_, err := p.Send(t.Context(), &types.MsgOpenChannel{Auditor: p.Address(), DealID: 99_999})
	require.ErrorIs(t, err, types.ErrDealNotFound)
	must(p.client.WaitHeight(t.Context(), p.height()+troubleBlocks))
	p.Check(t.Context(), true)
	require.NoError(t, p.Trouble())
	require.EqualValues(t, apptest.Funds, p.balance(p.Address()))
}

// A server may send nothing for months, and then has one window for its response.
func TestQuietSenderWithBondsLearnsOfTroubleBeforeADeadline(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	p.proxy.Set(testproxy.BelowValidators("1ucml"))
	p.record.drill = p.height()
	p.Check(t.Context(), false)
	_, tried := p.record.standing()
	require.False(t, tried, "it has nothing at stake")
	for range 2 { // Each waits for minLifetime blocks.
		p.Check(t.Context(), true)
	}
	require.ErrorContains(t, p.Trouble(), "validators may ask more")
}

// The room that one message lacks may be kept for the next.
func TestMessageThatWaitsForRoomHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	refused := make(chan struct{}, 1)
	p.proxy.Set(func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
		if call.Sends(&banktypes.MsgMultiSend{}) {
			select {
			case refused <- struct{}{}:
			default:
			}
			return noRoom(ctx, call)
		}
		return call.Forward()
	})
	var waiting errgroup.Group
	waiting.Go(func() error {
		coins := sdk.NewCoins(sdk.NewInt64Coin(denom, 5))
		_, err := p.Send(t.Context(), &banktypes.MsgMultiSend{
			Inputs: []banktypes.Input{{Address: p.Address(), Coins: coins}}, Outputs: []banktypes.Output{{Address: p.payee, Coins: coins}},
		})
		return err
	})
	<-refused
	p.pay(7)
	p.proxy.Set(nil)
	require.NoError(t, waiting.Wait())
	p.requirePaid(12)
}
