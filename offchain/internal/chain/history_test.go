package chain

import (
	"context"
	"math"
	"sync/atomic"
	"testing"
	"time"

	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/testproxy"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The test node has no index, so nothing makes up for these gaps.
var gaps = map[string]struct {
	fault testproxy.Fault
	named string
}{
	"results discarded": {testproxy.DiscardingResults, "discard_abci_responses = false"},
	"blocks pruned":     {testproxy.Without("block", "height 7 is not available, lowest height is 900"), "min-retain-blocks"},
	"block missing": {firstCalls(math.MaxInt64, isBlock, func(context.Context, testproxy.Call) *testproxy.Reply {
		return &testproxy.Reply{Result: map[string]any{"block": nil}}
	}), "state-synced"},
	"blocks cut off by a proxy": {firstCalls(math.MaxInt64, isBlock, testproxy.Down), "EOF"},
}

func isBlock(call testproxy.Call) bool { return call.Method == "block" }

func TestGapInHistoryIsNamedAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	for name, gap := range gaps {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newPayer(t)
			p.proxy.Set(gap.fault)
			result, err := p.Send(t.Context(), p.payment(5))
			require.ErrorIs(t, err, ErrNoResult)
			require.NotErrorIs(t, err, ErrUnavailable, "which would say that nothing was sent")
			require.ErrorContains(t, err, gap.named)
			require.Positive(t, result.Height)
			require.NoError(t, p.Trouble())
			p.proxy.Set(nil)
			p.pay(7)
			p.requirePaid(12)
		})
	}
}

func TestAnotherNodeFillsAGapInHistory(t *testing.T) {
	t.Parallel()
	for name, gap := range gaps {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newPayer(t, realNode.URL)
			p.proxy.Set(gap.fault)
			require.Positive(t, p.pay(5).GasUsed)
			p.requirePaid(5)
		})
	}
}

func TestLostTransactionIsReplacedWithoutReadingHistory(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	first := holdFirst(make(chan testproxy.Call, 1))
	p.proxy.Set(func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
		if isBlock(call) {
			return gaps["blocks pruned"].fault(ctx, call)
		}
		return first(ctx, call)
	})
	_, err := p.Send(t.Context(), p.payment(5))
	require.ErrorIs(t, err, ErrNoResult)
	p.requirePaid(5)
}

func TestManyDealsAreWatchedWithoutResults(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	p.proxy.Set(testproxy.DiscardingResults)
	height := p.height()
	read := reader{client: p.client, party: p.Address(), role: types.PartyAuditor, wholeAt: math.MaxInt64}
	next, err := read.snapshot(t.Context(), Snapshot{Height: height - 1, Deals: make([]types.Deal, fewDeals+1)}, height)
	require.NoError(t, err)
	require.Equal(t, Snapshot{Height: height}, next)
}

func TestSettingThatFailsAQueryIsNamed(t *testing.T) {
	t.Parallel()
	for setting, answer := range map[string]map[string]any{
		"pruning-keep-recent": {"code": sdkerrors.ErrNotFound.ABCICode(), "log": "failed to load state at height 2; version does not exist (latest height: 9): not found"},
		"query-gas-limit":     {"code": sdkerrors.ErrPanic.ABCICode(), "codespace": sdkerrors.ErrPanic.Codespace(), "log": "{ReadFlat}: panic"},
	} {
		if answer["codespace"] == nil {
			answer["codespace"] = sdkerrors.RootCodespace
		}
		proxy := testproxy.New(t, realNode.URL)
		proxy.Set(firstCalls(math.MaxInt64, func(call testproxy.Call) bool { return call.Method == "abci_query" },
			func(context.Context, testproxy.Call) *testproxy.Reply {
				return &testproxy.Reply{Result: map[string]any{"response": answer}}
			}))
		_, err := connect(t, proxy.URL).Params(t.Context())
		require.ErrorContains(t, err, setting)
		must(connect(t, proxy.URL, realNode.URL).Params(t.Context()))
	}
}

// A node that has just state-synced holds one block or none.
func TestBlockTimeWaitsForANodeWithNoHistory(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	var asked atomic.Int64
	p.proxy.Set(func(_ context.Context, call testproxy.Call) *testproxy.Reply {
		if call.Method == "blockchain" && asked.Add(1) == 1 {
			return testproxy.Failure("min height 9 can't be greater than max height 0")
		}
		return call.Forward()
	})
	require.Positive(t, must(p.client.BlockTime(t.Context())))
}

func TestHaltIsToldOnceAMinute(t *testing.T) {
	var p pulse
	start := time.Now()
	at := func(height int64, seconds int) string {
		return p.beat(height, start.Add(time.Duration(seconds)*time.Second))
	}
	require.Empty(t, at(7, 0)+at(7, 9))
	require.Contains(t, at(7, 11), "no block has followed 7 for 11s: the chain has halted")
	require.Empty(t, at(7, 70))
	require.NotEmpty(t, at(7, 72))
	require.Empty(t, at(8, 100)+at(9, 130)+at(9, 170), "these blocks are just slow")
}

func TestWaitOnAHaltedChainSaysSo(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	height := p.height()
	p.proxy.Set(stuckAt(height))
	must(p.client.Height(t.Context()))
	p.client.pulse.due = time.Now()
	ctx, stop := context.WithCancel(t.Context())
	var told string
	p.client.notice = func(text string) { told = text; stop() }
	_, err := p.client.WaitHeight(ctx, height+1)
	require.ErrorIs(t, err, context.Canceled)
	require.Contains(t, told, "the chain has halted")
}
