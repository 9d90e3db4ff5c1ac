package vaultcmd

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/alert"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/keys"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

var errNoNode = errors.New("no node answers")

// watched is a watcher in an owner's home. Its receiver notes each alert, and then runs a last command.
type watched struct {
	*watcher
	network *placementtest.Vault
	record  string
}

func newWatched(t *testing.T, lastCommand string) watched {
	network, dir := placementtest.NewVault(t, 6), t.TempDir()
	record := filepath.Join(dir, "record")
	receiver, err := alert.Command(`echo "$CUMULUS_ALERT_KIND:$CUMULUS_ALERT_STATE" >> ` + shellWord(record) + "; " + lastCommand)
	require.NoError(t, err)
	return watched{network: network, record: record, watcher: &watcher{
		vault:    &wiring.Vault{Config: wiring.Config{ChainID: "test-chain"}, Keys: keys.Of(layout.GenerateSecret()), Dir: dir, State: homestate.New(dir, nil), Client: network.Client},
		notifier: alert.New(alert.Config{Dir: dir, Receivers: []alert.Receiver{receiver}}),
		news:     make(chan struct{}, 1),
	}}
}

func (w watched) told() []string {
	text, _ := os.ReadFile(w.record) // There is no file before the first alert.
	return strings.Fields(string(text))
}

// start runs the watcher as a daemon does, until the test ends.
func (w watched) start(t *testing.T) {
	go func() {
		assert.ErrorIs(t, w.run(t.Context(), slog.New(slog.DiscardHandler), func(string, error) {}), context.Canceled)
	}()
}

func TestAHomeWhoseFilesCannotBeOpenedReportsNoRecovery(t *testing.T) {
	w := newWatched(t, "true")
	w.unreadable = true
	w.network.SetNodesDown(true)
	_, err := w.vault.KeepFiles(t.Context(), 0)
	require.ErrorIs(t, err, placementtest.ErrNodesDown)
	require.NoError(t, w.tellOnce(t.Context(), wiring.Kept{Status: wiring.Status{Report: upkeep.Report{Failures: []error{err}}}}, nil))
	require.Equal(t, []string{"health:lost", "sealing:failing"}, w.told())

	w.vault.Keys.Owner = nil
	_, err = w.vault.KeepFiles(t.Context(), 0)
	require.Equal(t, wiring.ErrSteward, err, "a steward has nothing to seal")
}

func TestAFailureIsToldWhileTheNextPassIsStillRunning(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWatched(t, "true")
		w.grace = maxGrace
		w.start(t)
		w.observePass(upkeep.Report{}, errNoNode)
		synctest.Wait()
		require.Empty(t, w.told())
		w.network.Advance(2 * maxGrace)
		time.Sleep(watchEvery)
		synctest.Wait()
		require.Equal(t, []string{"node:unreachable"}, w.told())
	})
}

func TestNewPassesDoNotShortenThePauseAfterAFailedDelivery(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWatched(t, "false")
		w.start(t)
		for range 3 {
			w.observePass(upkeep.Report{}, errNoNode)
			synctest.Wait()
		}
		require.Len(t, w.told(), 1)
		time.Sleep(firstAlertPause)
		synctest.Wait()
		require.Len(t, w.told(), 2)
	})
}
