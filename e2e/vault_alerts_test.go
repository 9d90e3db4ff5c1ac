package e2e

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// webhook notes the kind and the state of each alert. It refuses the first request.
type webhook struct {
	mutex    sync.Mutex
	requests int
	alerts   []string
}

func (h *webhook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	var alert struct{ Text, Kind, State string }
	if h.requests++; h.requests == 1 || json.NewDecoder(r.Body).Decode(&alert) != nil || alert.Text == "" {
		http.Error(w, r.RequestURI, http.StatusBadGateway)
		return
	}
	h.alerts = append(h.alerts, alert.Kind+" "+alert.State)
}

// of returns the alerts of one kind.
func (h *webhook) of(kind string) []string {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return slices.DeleteFunc(slices.Clone(h.alerts), func(alert string) bool { return !strings.HasPrefix(alert, kind) })
}

func testAlerts(t *testing.T, n *network) {
	home, dir := n.newVault(t, "--duration", "12s", "--every", "2s"), t.TempDir()
	require.NoError(t, os.Symlink(n.home(home), filepath.Join(dir, ".cumulus")))
	n.shell(dir, shellBlocks(t, "docs/alerts.md")...).wait().ok()
	logged, err := os.ReadFile(filepath.Join(dir, "alerts.log"))
	require.NoError(t, err)
	require.Regexp(t, `^Cumulus vault \w+: This is a test.*\n$`, string(logged))
	n.run(home, "vault", "keep", "--expect-every", "1d").fails("nobody to tell")

	// The owner's home knows when the last write was, and a timer's runs tell of it once.
	n.vault(home, "put", randomFile(t, "file", 1000), "file")
	record := filepath.Join(dir, "record")
	once := func(flags ...string) result {
		return n.run(home, append([]string{"vault", "keep", "--once", "--notify-command", `echo "$CUMULUS_ALERT_KIND $CUMULUS_ALERT_STATE" >> ` + record}, flags...)...)
	}
	for range 2 {
		once("--expect-every", "1ms").ok()
	}
	for range 2 {
		once("--patience", "0s", "--node", "tcp://"+loopback(n.basePort+78)).fails("node") // No node listens there.
	}
	once("--expect-every", "1d").ok()
	logged, err = os.ReadFile(record)
	require.NoError(t, err)
	require.NotContains(t, string(logged), "ok", "the recovery has not lasted yet")
	once("--expect-every", "1d", "--patience", "0s").ok()
	logged, err = os.ReadFile(record)
	require.NoError(t, err)
	require.Equal(t, "writes overdue\nnode unreachable\nnode ok\nwrites ok\n", string(logged))

	// A steward without coins sees the deals run out.
	hook, steward := new(webhook), home+"-steward"
	server := httptest.NewServer(hook)
	defer server.Close()
	n.vault(home, "steward", n.home(steward))
	n.vault(home, "withdraw")
	keep := func(receiver string) *process {
		return n.start(steward, "vault", "keep", "--notify", receiver, "--patience", "2s")
	}
	first := keep(server.URL + "/SECRET")

	// An owner's daemon that cannot open the main account's key does not count on that account's coins.
	keyless := n.start(home, "vault", "keep", "--notify-command", "true", "--keyring-backend", "memory")
	eventually(t, "an alert about the coins", func() bool { return strings.Contains(keyless.stderr.String(), "kind=coins state=running_out") })
	keyless.stop(syscall.SIGTERM).ok()

	eventually(t, "an alert about the health", func() bool {
		return len(hook.of("health")) > 0 && strings.Contains(first.stderr.String(), "kind=health")
	})
	log := first.stop(syscall.SIGTERM).ok().stderr
	require.Contains(t, log, "502")
	require.NotContains(t, log, "SECRET")

	keep("@" + savedAs(t, "webhook.txt", server.URL+"/SECRET\n"))
	n.vault(home, "init", "--duration", "1h")
	n.vault(home, "fund", "1000000000000ucml")
	eventually(t, "all to be well again", func() bool {
		return slices.Contains(hook.of("health"), "health ok") && slices.Contains(hook.of("deals"), "deals ok") && slices.Contains(hook.of("coins"), "coins ok")
	})
	require.Equal(t, []string{"health degraded", "health ok"}, hook.of("health"))
	require.Equal(t, []string{"deals running_out", "deals ok"}, hook.of("deals"))
	require.Contains(t, hook.of("coins"), "coins running_out")
}
