package chain

import (
	"context"
	"testing"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/app/apptest"
	"github.com/cumulusnet/cumulus/internal/testproxy"
)

func (p payer) price() string { return priceText(must(p.gasPrice(p.t.Context()))) }

func TestPriceRisesToItsCapAndCools(t *testing.T) {
	for name, c := range map[string]struct {
		fixed, node, limit string
		steps              []string
	}{
		"the node's":     {node: "0.002ucml", steps: []string{"0.002", "0.004", "0.008", "0.016", "0.02", "0.02"}},
		"a free node's":  {node: "0ucml", steps: []string{"0", "0.001", "0.002", "0.004", "0.008", "0.01"}},
		"a set one":      {fixed: "1ucml", steps: []string{"1", "2", "4", "8", "10"}},
		"set to nothing": {fixed: "0ucml", steps: []string{"0", "0"}},
		"a set cap":      {fixed: "0", limit: "0.003ucml", steps: []string{"0", "0.001", "0.002", "0.003", "0.003"}},
		"capped at once": {node: "5ucml", limit: "1ucml", steps: []string{"1", "1"}},
	} {
		var prices gasPrices
		require.NoError(t, prices.fix(c.fixed))
		require.NoError(t, prices.letRise(c.limit))
		start := must(ParseGasPrice(c.fixed + c.node))
		for _, want := range c.steps {
			r := prices.rangeAt(start, 1)
			require.Equal(t, want+denom, priceText(r.coin(r.going)), name)
			prices.outbid(r.going, 1)
			prices.outbid(r.going, 1) // Another that expired with it.
		}
		r := prices.rangeAt(start, 1+coolingBlocks*(maxHalvings+1))
		require.Equal(t, c.steps[0]+denom, priceText(r.coin(r.going)), name)
	}
	require.ErrorContains(t, CheckMaxGasPrice("2ucml", "1ucml"), "1ucml is not at least the gas price of 2ucml")
	require.Error(t, CheckMaxGasPrice("2ucml", "3stake"))
}

func TestFeeRisesUntilValidatorsTakeIt(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	require.NoError(t, p.RaiseFeesUpTo(""))
	p.proxy.Set(testproxy.BelowValidators("0.003ucml"))
	must(p.SendBy(t.Context(), p.height()+1000, p.payment(5)))
	require.NoError(t, p.Trouble())
	require.GreaterOrEqual(t, must(p.gasPrice(t.Context())).Amount.MustFloat64(), 0.004, "the next one starts where this one landed")
	p.requirePaid(5)
}

func TestLastChancePaysTheCap(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	require.NoError(t, p.RaiseFeesUpTo("9ucml"))
	p.pay(1)
	// The chain stands still for the sender, so that a slow machine cannot miss the deadline.
	height := must(p.client.Height(t.Context()))
	p.proxy.Set(stuckAt(height))
	offered := func(blocksLeft int64) string {
		d := draft{msgs: []sdk.Msg{p.payment(1)}, gas: 200_000}
		return priceText(must(p.offer(t.Context(), &d, order{deadline: height + blocksLeft, lifetime: maxLifetime})).price)
	}
	require.Equal(t, "0.001ucml", offered(minLifetime), "nothing speaks against the usual price")
	p.record.delay(height, errLost)
	require.Equal(t, "0.001ucml", offered(minLifetime+1))
	require.Equal(t, "9ucml", offered(minLifetime))
}

func TestRiseThatCannotBePaidIsLeftOut(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	require.NoError(t, p.RaiseFeesUpTo("1000000000ucml"))
	p.prices.raise(sdkmath.LegacyNewDec(1e9), p.height())
	p.pay(5)
	p.requirePaid(5)
}

func TestSetPriceMeetsTheNodeWithinItsCap(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	p.Sender = must(NewSender(p.client, p.account, "0.0002ucml"))
	require.NoError(t, p.RaiseFeesUpTo(""))
	p.pay(5)

	p.Sender = must(NewSender(p.client, p.account, "0.00002ucml"))
	require.NoError(t, p.RaiseFeesUpTo(""))
	p.Check(t.Context(), true)
	require.ErrorContains(t, p.Trouble(), "the node asks 0.001ucml for gas", "known before anything is sent")
}

func TestPriceOfANodeWithoutGRPC(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	p.proxy.Set(testproxy.WithoutGRPC)
	must(p.client.Height(t.Context()))
	require.Equal(t, apptest.GasPrice, p.price())
	p.pay(5)
	p.requirePaid(5)
	require.EqualValues(t, 1, must(p.direct.account(t.Context(), p.Address())).sequence)

	p.Sender = must(NewSender(p.client, p.account, ""))
	p.proxy.Set(func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
		if call.Method == "check_tx" {
			return testproxy.Failure("forbidden")
		}
		return testproxy.WithoutGRPC(ctx, call)
	})
	_, err := p.Send(t.Context(), p.payment(1))
	require.ErrorContains(t, err, "set one, or enable gRPC")
}
