package e2e

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// firstRelease holds what the first release stored. The README there says how it was made.
const firstRelease = "testdata/first-release"

var (
	// firstReleasePurses is what the owner, the server and the auditor held before the first deal.
	firstReleasePurses = [3]int64{1e15, 9e14, 9e14}

	firstReleaseEndings = map[string]ending{
		"1": {audit.StatusCompleted, 1, 1, 0},                      // was completed
		"2": {audit.StatusFailed, 0, 0, audit.FaultFalseComplaint}, // had failed
		"3": {audit.StatusCompleted, 2, 0, audit.FaultWrongQuery},  // had lost its auditor
		"4": {audit.StatusCompleted, 2, 2, 0},                      // was challenged, in the suite type-a
		"5": {audit.StatusCompleted, 1, 1, 0},                      // was closed, with a challenge open
		"6": {audit.StatusCompleted, 2, 2, 0},                      // was running
		"7": {audit.StatusCompleted, 1, 1, 0},                      // was proposed
		"8": {audit.StatusExpired, 0, 0, 0},                        // was about to expire
	}
)

func readJSON(t *testing.T, path string, value any) {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, value))
}

// unpackFirstRelease returns a stopped localnet that the first release made. It gets the test's own ports and quicker blocks.
func unpackFirstRelease(t *testing.T, archive string) *network {
	t.Helper()
	needProgram(t, "xz")
	n := newNetwork(t, netOptions{validators: 2, noServer: true, noAuditor: true})
	out, err := exec.Command("tar", "-xJf", filepath.Join(firstRelease, archive), "-C", n.dir, "--no-same-owner").CombinedOutput()
	require.NoError(t, err, "%s", out)

	var made struct {
		BasePort int `json:"base_port"`
	}
	readJSON(t, filepath.Join(n.dir, "settings.json"), &made)
	changes := []string{
		fmt.Sprint(`"base_port": `, made.BasePort), fmt.Sprint(`"base_port": `, n.basePort),
		`"block_time_ns": 1000000000`, `"block_time_ns": 250000000`,
		`timeout_commit = "1s"`, `timeout_commit = "250ms"`,
	}
	for offset := range 100 {
		changes = append(changes, loopback(made.BasePort+offset), loopback(n.basePort+offset))
	}
	replacer := strings.NewReplacer(changes...)
	require.NoError(t, filepath.WalkDir(n.dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".toml") && filepath.Base(path) != "settings.json" {
			return err
		}
		text, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		return os.WriteFile(path, []byte(replacer.Replace(string(text))), 0o600)
	}))
	return n
}

// requireFirstReleaseDealsEnd restarts the network with this build, whose daemons must finish the fixture's deals at version 3.
func requireFirstReleaseDealsEnd(t *testing.T, n *network) {
	t.Helper()
	n.waitStatus("8", audit.StatusExpired) // The auditor's daemon would open it.
	n.restartAtVersion3()
	require.Positive(t, n.upgradedAt(audit.UpgradeV2))
	require.Greater(t, n.upgradedAt(audit.UpgradeV3), n.upgradedAt(audit.UpgradeV2))
	n.requireEndings(firstReleaseEndings)
	n.requireFetches("6", randomFile(t, "letter", 5000))
}

func TestFirstReleaseFolderThatHaltedForV2(t *testing.T) {
	t.Parallel()
	n := unpackFirstRelease(t, "halted.tar.xz")
	var plan struct{ Height int64 }
	readJSON(t, filepath.Join(n.home("validator0"), "data", "upgrade-info.json"), &plan)
	n.resume()
	require.Equal(t, plan.Height, n.upgradedAt(audit.UpgradeV2))
	// The deadlines of these two lie just beyond the halt.
	n.requireEnding("9", ending{audit.StatusFailed, 0, 0, audit.FaultNoResponse})
	n.requireEnding("10", ending{audit.StatusExpired, 0, 0, 0})
	require.GreaterOrEqual(t, min(n.deal("9").EndedHeight, n.deal("10").EndedHeight), plan.Height)
	requireFirstReleaseDealsEnd(t, n)
	n.requireOnlyDealsMovedCoins(firstReleasePurses)
}

// The emptied node at the end replays the blocks of three binaries, and the upgrade that the second one made.
func TestFirstReleaseFolderByWayOfTheLatestRelease(t *testing.T) {
	released := releasedBinary(t)
	t.Parallel()
	n := unpackFirstRelease(t, "running.tar.xz")
	n.options.binary = released
	n.resume()
	require.Equal(t, audit.Version2, n.version())
	requireFirstReleaseDealsEnd(t, n)
	n.requireOnlyDealsMovedCoins(firstReleasePurses)
	requireReplays(t, n, 1)
}

func TestFirstReleaseExport(t *testing.T) {
	t.Parallel()
	n := unpackFirstRelease(t, "running.tar.xz")
	genesis, err := os.ReadFile(filepath.Join(firstRelease, "export.json"))
	require.NoError(t, err)
	n.replaceGenesis(genesis)
	n.resume()
	requireFirstReleaseDealsEnd(t, n)
	n.requireOnlyDealsMovedCoins(firstReleasePurses)
}
