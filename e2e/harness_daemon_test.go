package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/stretchr/testify/require"
)

// configure changes one setting in a daemon's file.
func (n *network) configure(role, key, value string) {
	n.t.Helper()
	n.setLine(role, key, key+" = "+value)
}

// setLine replaces the whole line of a setting.
func (n *network) setLine(role, key, replacement string) {
	n.t.Helper()
	path := filepath.Join(n.home(role), "config", strings.TrimRight(role, "0123456789")+".toml")
	text, err := os.ReadFile(path)
	require.NoError(n.t, err)
	line := regexp.MustCompile(`(?m)^` + key + ` = .*$`)
	require.Len(n.t, line.FindAll(text, -1), 1, key)
	require.NoError(n.t, os.WriteFile(path, line.ReplaceAllLiteral(text, []byte(replacement)), 0o600))
}

// metric returns one of a daemon's series, named with its labels, and false while it is not served.
func (n *network) metric(role, series string) (float64, bool) {
	_, body, err := httpGet(n.Metrics[role] + "/metrics")
	if err != nil {
		return 0, false
	}
	for line := range strings.Lines(string(body)) {
		if text, found := strings.CutPrefix(line, "cumulus_"+role+"_"+series+" "); found {
			value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
			return value, err == nil
		}
	}
	return 0, false
}

func (n *network) requireMetric(role, series string, want float64) {
	n.t.Helper()
	value, served := n.metric(role, series)
	require.True(n.t, served, series)
	require.Equal(n.t, want, value, series)
}

func (n *network) waitMetric(role, series string, done func(float64) bool) {
	n.t.Helper()
	eventually(n.t, "the metric "+series, func() bool {
		value, served := n.metric(role, series)
		return served && done(value)
	})
}

func equals(want float64) func(float64) bool { return func(got float64) bool { return got == want } }

func positive(value float64) bool { return value > 0 }

// waitHealth waits until a daemon's /healthz has a status and says part.
func (n *network) waitHealth(role string, want int, part string) {
	n.t.Helper()
	eventually(n.t, fmt.Sprintf("health %d saying %s", want, part), func() bool {
		status, body, err := httpGet(n.Metrics[role] + "/healthz")
		return err == nil && status == want && strings.Contains(string(body), part)
	})
}
