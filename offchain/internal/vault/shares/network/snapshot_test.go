package network

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	sdkmath "cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// openOffline opens a network whose only node is down.
func openOffline(t *testing.T, secret layout.Secret, dir, chainID string) *Network {
	client, err := chain.New(chain.Config{ChainID: chainID, Nodes: []string{"unix://" + filepath.Join(t.TempDir(), "absent")}})
	require.NoError(t, err)
	n, err := Open(Config{Chain: client, Secret: secret, Dir: dir})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, n.Close()) })
	return n
}

var (
	sampleLedger = placement.Ledger{Height: 90, Time: time.Unix(1e9, 0).UTC(), BlockTime: time.Second, Deals: []placement.Deal{{
		ID: 7, Status: types.StatusActive, Server: "server", Auditor: "auditor", File: por.FileID{1, 2}, Suite: suite, Size: 1000,
		Label: []byte("label\xff"), Created: 10, Opened: 11, End: 500, Dismissed: true, Noticed: true, Endable: true, Refund: sdkmath.NewInt(5),
	}}}
	sampleServer = types.Provider{Address: "server", Server: &types.ServerInfo{Endpoint: "127.0.0.1:1", TLSPin: bytes.Repeat([]byte{9}, 32)}}
)

func requireStaleSample(t *testing.T, n *Network) {
	t.Helper()
	ledger, err := n.Ledger(t.Context())
	require.NoError(t, err)
	require.ErrorIs(t, ledger.Stale, chain.ErrUnavailable)
	ledger.Stale = nil
	require.Equal(t, sampleLedger, ledger)
}

func TestAHomeReadsButChangesNothingWithoutANode(t *testing.T) {
	content := []byte("content")
	earlier, deal, _ := serve(t, content)
	earlier.saveLedger(t.Context(), placement.Ledger{Height: 5, Deals: []placement.Deal{deal}})

	n := openOffline(t, earlier.config.Secret, earlier.config.Dir, "test")
	ledger, err := n.Ledger(t.Context())
	require.NoError(t, err)
	got := make([]byte, len(content))
	require.NoError(t, n.Read(t.Context(), ledger.Deals[0], got, 0))
	require.Equal(t, content, got)

	// Each refusal is the ledger's own error, so none of these calls asked a node or a server.
	_, storeErr := n.Store(t.Context(), placement.Order{}, placement.File{})
	_, renewErr := n.Renew(t.Context(), placement.Order{}, deal)
	for _, err := range []error{storeErr, renewErr, n.End(t.Context(), deal), n.Repair(t.Context(), deal, bytes.NewReader(content))} {
		require.Same(t, ledger.Stale, err)
	}
}

func TestOnlyAnIntactSnapshotOfThisVaultIsUsed(t *testing.T) {
	secret, dir := layout.GenerateSecret(), t.TempDir()
	path := filepath.Join(dir, snapshotName)
	requireNone := func(n *Network) {
		t.Helper()
		_, err := n.Ledger(t.Context())
		require.ErrorIs(t, err, chain.ErrUnavailable)
	}
	n := openOffline(t, secret, dir, "test")
	requireNone(n)
	openOffline(t, secret, dir, "test").snapshot.saveLedger(sampleLedger, nil)
	requireStaleSample(t, n)
	requireNone(openOffline(t, secret, dir, "another chain"))
	requireNone(openOffline(t, layout.GenerateSecret(), dir, "test"))

	intact, err := os.ReadFile(path)
	require.NoError(t, err)
	for i := range intact {
		flipped := bytes.Clone(intact)
		flipped[i] ^= 1
		for _, damaged := range [][]byte{flipped, intact[:i]} {
			require.NoError(t, os.WriteFile(path, damaged, 0o600))
			require.Zero(t, n.snapshot.read())
		}
	}
	requireNone(openOffline(t, secret, dir, "test"))
	openOffline(t, secret, dir, "test").snapshot.saveLedger(sampleLedger, nil)
	requireStaleSample(t, openOffline(t, secret, dir, "test"))
}

func TestASnapshotIsWrittenWhenItChangesAndCanBe(t *testing.T) {
	secret, dir := layout.GenerateSecret(), filepath.Join(t.TempDir(), "blocked")
	reopen := func() *Network { return openOffline(t, secret, dir, "test") }
	require.NoError(t, os.WriteFile(dir, nil, 0o600))
	n := reopen()
	n.snapshot.saveLedger(sampleLedger, []types.Provider{sampleServer})
	requireStaleSample(t, n)

	require.NoError(t, os.Remove(dir))
	n.snapshot.saveLedger(sampleLedger, nil)
	later := sampleLedger
	later.Height++
	reopen().snapshot.saveLedger(later, []types.Provider{sampleServer})
	requireStaleSample(t, reopen()) // A new height alone was not written.

	moved := types.Provider{Address: "server", Server: &types.ServerInfo{Endpoint: "127.0.0.1:2", TLSPin: sampleServer.Server.TLSPin}}
	reopen().remember(moved)
	saved, err := reopen().provider(t.Context(), "server")
	require.ErrorIs(t, err, chain.ErrUnavailable)
	require.Equal(t, moved, saved)
}

func TestVersion1SnapshotOpens(t *testing.T) {
	secret, err := layout.ParsePhrase("cumulus " + strings.Repeat("abandon ", 23) + "art")
	require.NoError(t, err)
	n := openOffline(t, secret, "testdata/snapshot-v1", "test")
	requireStaleSample(t, n)
	server, _ := n.snapshot.server("server")
	require.Equal(t, sampleServer, server)
}

func TestVersion1SnapshotWithMembersOpens(t *testing.T) {
	secret, err := layout.ParsePhrase("cumulus " + strings.Repeat("abandon ", 23) + "art")
	require.NoError(t, err)
	want := sampleLedger
	want.Members = []placement.Deal{{
		ID: 8, Status: types.StatusActive, Server: "server", File: por.FileID{3, 4}, Label: []byte("first\xff"),
		Member: true, Created: 20, Opened: 20, Refund: sdkmath.ZeroInt(),
	}, {
		ID: 9, Status: types.StatusFailed, Server: "another server", File: por.FileID{5, 6}, Label: []byte("second"),
		Member: true, Created: 30, Opened: 30, Refund: sdkmath.ZeroInt(),
	}}
	require.Equal(t, want, openOffline(t, secret, "testdata/snapshot-v1-with-members", "test").snapshot.ledger())
}

func TestANodeThatHangsIsWaitedForOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const timeout = 10 * time.Second
		var back atomic.Bool
		node := func() error {
			if back.Load() {
				time.Sleep(2 * recheckWait) // It is slower than a caller waits.
				return nil
			}
			time.Sleep(timeout)
			return chain.ErrUnavailable
		}
		o, began := &outage{ping: func(context.Context) error { return node() }}, time.Now()
		for range 100 {
			require.ErrorIs(t, o.ask(t.Context(), node), chain.ErrUnavailable)
		}
		require.Equal(t, timeout+recheckWait, time.Since(began))

		time.Sleep(timeout)
		back.Store(true)
		require.ErrorIs(t, o.ask(t.Context(), node), chain.ErrUnavailable)
		time.Sleep(timeout)
		require.NoError(t, o.ask(t.Context(), node))

		require.ErrorIs(t, o.ask(t.Context(), func() error { return errors.ErrUnsupported }), errors.ErrUnsupported)
		require.NoError(t, o.ask(t.Context(), node), "an error that a node answered with is no outage")
	})
}
