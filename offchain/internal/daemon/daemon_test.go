package daemon

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
)

// newOptions names a node that is down.
func newOptions(t *testing.T) Options {
	node := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(node.Close)
	options := Options{
		Role: role, Home: t.TempDir(), ChainID: "test", Account: chain.NewAccount(secp256k1.GenPrivKey()),
		Config: DefaultConfig(), LogOutput: io.Discard,
	}
	options.Config.Chain.Nodes, options.Config.Metrics.Listen = []string{node.URL}, "127.0.0.1:0"
	_, err := InitChannelKey(options.Home, role)
	require.NoError(t, err)
	return options
}

func TestRunHoldsTheHomeUntilItStops(t *testing.T) {
	options, broken := newOptions(t), errors.New("broken")
	ctx, cancel := context.WithCancel(t.Context())
	require.NoError(t, Run(ctx, options, func(ctx context.Context, _ *Daemon) error {
		require.ErrorIs(t, Run(ctx, options, nil), ErrLocked)
		cancel()
		<-ctx.Done()
		return ctx.Err()
	}))
	require.ErrorIs(t, Run(t.Context(), options, func(context.Context, *Daemon) error { return broken }), broken)
}

func TestHealthAndMetrics(t *testing.T) {
	registry := prometheus.NewRegistry()
	d, err := assemble(newOptions(t), registry)
	require.NoError(t, err)
	get := func(handler http.Handler) (int, string) {
		response := httptest.NewRecorder()
		handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/", nil))
		return response.Code, strings.TrimSpace(response.Body.String())
	}
	requireHealth := func(code int, part string) {
		t.Helper()
		got, body := get(http.HandlerFunc(d.monitor.serveHealth))
		require.Equal(t, code, got)
		require.Contains(t, body, part)
	}
	requireMetric := func(line string) {
		t.Helper()
		_, body := get(promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
		require.Contains(t, strings.Split(body, "\n"), line)
	}

	requireHealth(http.StatusServiceUnavailable, "none read yet")
	requireMetric("cumulus_auditor_deadline_blocks_left +Inf")
	d.Observe(Progress{Height: 100, Deals: 2, Deadline: 117})
	requireHealth(http.StatusOK, `{"healthy":true,"height":100,"deals":2,"deadline_blocks_left":17,"problems":[]}`)
	requireMetric("cumulus_auditor_deadline_blocks_left 17")
	require.False(t, d.monitor.health(time.Now().Add(2*stallAfter)).Healthy)

	d.SetProblem("chain", d.monitor.checkFunds(t.Context()))
	requireHealth(http.StatusServiceUnavailable, "cannot reach the chain")
	requireMetric("cumulus_auditor_problems 1")
	d.SetProblem("chain", nil)
	requireHealth(http.StatusOK, `"healthy":true`)
}
