package chain

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/types/query"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/app/apptest"
	"github.com/cumulusnet/cumulus/internal/testproxy"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// withStatus changes one field of a node's status, and fails the test if the node is then used.
func withStatus(t *testing.T, section, field string, value any) testproxy.Fault {
	return func(_ context.Context, call testproxy.Call) *testproxy.Reply {
		if call.Method != "status" {
			t.Errorf("the node was asked for %s", call.Method)
			return nil
		}
		reply := call.Forward()
		if reply != nil {
			reply.Result[section].(map[string]any)[field] = value
		}
		return reply
	}
}

func TestFailover(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]testproxy.Fault{
		"down":          testproxy.Down,
		"hung":          testproxy.Hung,
		"behind":        stuckAt(1),
		"another chain": withStatus(t, "node_info", "network", "other"),
		"catching up":   withStatus(t, "sync_info", "catching_up", true),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newPayer(t, realNode.URL)
			p.proxy.Set(fault)
			must(p.client.WaitHeight(t.Context(), p.height()))
			p.pay(5)
			p.requirePaid(5)
			require.Equal(t, realNode.URL, p.client.ranked()[0].name)
		})
	}
}

func TestFailoverWhileATransactionIsPending(t *testing.T) {
	t.Parallel()
	p := newPayer(t, realNode.URL)
	p.proxy.Set(firstCalls(1, isBroadcast, func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
		p.proxy.Set(testproxy.Down)
		return swallow(ctx, call)
	}))
	p.pay(5)
	p.requirePaid(5)
}

func TestNodeThatPassesNothingOn(t *testing.T) {
	t.Parallel()
	p := newPayer(t, realNode.URL)
	p.proxy.Set(firstCalls(math.MaxInt64, isBroadcast, swallow))
	p.pay(5)
	p.requirePaid(5)
}

func TestNoAnswerIsOlderThanAnEarlierOne(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	before := p.height()
	p.pay(5)
	p.proxy.Set(stuckAt(before))
	_, err := p.client.Balance(t.Context(), p.payee, denom)
	require.ErrorIs(t, err, ErrUnavailable)
	require.ErrorContains(t, err, "it is behind")

	p.proxy.Set(firstCalls(2, func(testproxy.Call) bool { return true }, stuckAt(before)))
	require.Greater(t, must(p.client.Height(t.Context())), before)
}

func TestNodeThatIsBehindCannotSayNotFound(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	_, err := p.client.Deal(t.Context(), 99_999)
	require.ErrorIs(t, err, ErrNotFound)
	require.EqualError(t, err, "deal 99999 does not exist")

	p.proxy.Set(stuckAt(1))
	_, err = p.client.Deal(t.Context(), 99_999)
	require.ErrorIs(t, err, ErrUnavailable)
	require.NotErrorIs(t, err, ErrNotFound)
}

func TestUnavailableNamesEachNodeButNoPassword(t *testing.T) {
	t.Parallel()
	down, other := testproxy.New(t, realNode.URL), testproxy.New(t, realNode.URL)
	down.Set(testproxy.Down)
	other.Set(withStatus(t, "node_info", "network", "other"))
	_, err := connect(t, strings.Replace(down.URL, "://", "://user:hunter2@", 1), other.URL).Height(t.Context())
	require.ErrorIs(t, err, ErrUnavailable)
	require.ErrorContains(t, err, strings.TrimPrefix(down.URL, "http://"))
	require.ErrorContains(t, err, `it is on chain "other"`)
	require.NotContains(t, err.Error(), "hunter2")
}

func TestWatchOutlastsAnOutage(t *testing.T) {
	t.Parallel()
	p := newPayer(t)
	ctx, cancel := context.WithCancel(t.Context())
	var heights []int64
	p.client.Watch(ctx, p.Address(), types.PartyAuditor, func(snapshot Snapshot) {
		switch heights = append(heights, snapshot.Height); len(heights) {
		case 2:
			p.proxy.Set(firstCalls(3, func(testproxy.Call) bool { return true }, testproxy.Down))
		case 4:
			cancel()
		}
	})
	require.Len(t, heights, 4)
	require.IsIncreasing(t, heights)
}

func TestChainFacts(t *testing.T) {
	t.Parallel()
	client := connect(t, realNode.URL)
	require.Equal(t, denom, must(client.Params(t.Context())).Denom)
	require.EqualValues(t, types.DefaultBlockGas, must(client.BlockGas(t.Context())))
	require.Greater(t, must(client.BlockTime(t.Context())), apptest.BlockTime/4)
}

func TestBlockTimeLeavesOutAHalt(t *testing.T) {
	require.Equal(t, 2*time.Second, typicalGap([]time.Duration{time.Second, time.Hour, 3 * time.Second, 2 * time.Second}))
	require.Equal(t, time.Millisecond, typicalGap([]time.Duration{0}))
}

func TestPagesAreReadAtOneHeight(t *testing.T) {
	asked, err := allPages(latest, func(at int64, page *query.PageRequest) ([]int64, *query.PageResponse, int64, error) {
		if len(page.Key) == 2 {
			return []int64{at}, nil, 7, nil
		}
		return []int64{at}, &query.PageResponse{NextKey: append(page.Key, 0)}, 7, nil
	})
	require.NoError(t, err)
	require.Equal(t, []int64{latest, 7, 7}, asked)
}

func TestAccountPrintsAsItsAddress(t *testing.T) {
	account := NewAccount(realNode.FundedKey())
	require.Equal(t, account.Address(), fmt.Sprintf("%+v", account))
	require.Equal(t, account.Address(), slog.AnyValue(account).Resolve().String())
}

func TestBadConfiguration(t *testing.T) {
	for cause, config := range map[string]Config{
		"no chain id": {Nodes: []string{realNode.URL}},
		"no node":     {ChainID: "a"},
		"not a URL":   {ChainID: "a", Nodes: []string{"http://"}},
	} {
		_, err := New(config)
		require.ErrorContains(t, err, cause)
	}
	for _, price := range []string{"cheap", "-1ucml", "0.5", "1ucml,1stake"} {
		_, err := ParseGasPrice(price)
		require.ErrorContains(t, err, "write it like", price)
	}
}
