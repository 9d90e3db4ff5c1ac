package e2e

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/harness"
)

// vaultStatus is what `vault status` prints.
type vaultStatus struct {
	Account, Health string
	Volumes         []struct {
		ID     string
		Shares []vaultShare
	}
	text string
}

type vaultShare struct {
	DealID        string `json:"deal_id"`
	Server, State string
}

// vault runs a vault command that has to succeed.
func (n *network) vault(home string, args ...string) result {
	n.t.Helper()
	return n.run(home, append([]string{"vault", "--yes", "--node", n.RPC}, args...)...).ok()
}

func (n *network) vaultStatus(home string) (status vaultStatus) {
	n.t.Helper()
	r := n.run(home, "vault", "status", "--output", "json", "--node", n.RPC)
	r.decode(&status)
	require.Equal(n.t, status.Health == "ok", r.code == 0, r.stderr)
	status.text = r.stdout
	return status
}

// keepUntil runs passes of upkeep until the vault is healthy and as wanted.
func (n *network) keepUntil(home string, wanted func(vaultStatus) bool) (status vaultStatus) {
	n.t.Helper()
	eventually(n.t, "upkeep", func() bool {
		pass := n.run(home, "vault", "keep", "--once", "--patience", "1s")
		status = n.vaultStatus(home)
		n.t.Logf("keep: %s%s", pass.stdout, pass.stderr)
		return status.Health == "ok" && wanted(status)
	})
	return status
}

func (s vaultStatus) uses(server string) bool { return strings.Contains(fmt.Sprint(s.Volumes), server) }

// phraseHome makes a home that has nothing but the phrase of another.
func (n *network) phraseHome(of string) string {
	n.t.Helper()
	home, err := os.MkdirTemp(n.dir, "recovered")
	require.NoError(n.t, err)
	cmd := n.command(filepath.Base(home), "owner", "recover", "--keyring-backend", "test")
	cmd.Stdin = strings.NewReader(n.run(of, "owner", "phrase").ok().stdout)
	startProcess(n.t, cmd).wait().ok()
	return filepath.Base(home)
}

// requireVaultHolds gets a path and compares it with a local one.
func (n *network) requireVaultHolds(home, path, local string) {
	n.t.Helper()
	out := filepath.Join(n.t.TempDir(), "out")
	n.vault(home, "get", path, out)
	require.Equal(n.t, describeTree(n.t, local), describeTree(n.t, out))
}

func describeTree(t testing.TB, top string) map[string]string {
	t.Helper()
	tree := map[string]string{}
	require.NoError(t, filepath.Walk(top, func(path string, info fs.FileInfo, err error) error {
		require.NoError(t, err)
		content, _ := os.Readlink(path)
		if info.Mode().IsRegular() {
			content = fileHash(t, path)
		}
		tree[path[len(top):]] = fmt.Sprint(info.Mode(), info.ModTime().UnixNano(), content)
		return nil
	}))
	return tree
}

// serverHome is the name of the home of the server with an address.
func (n *network) serverHome(address string) string { return filepath.Base(n.server(address).Home) }

func (n *network) server(address string) harness.Server {
	n.t.Helper()
	for _, server := range n.Servers {
		if server.Address == address {
			return server
		}
	}
	require.Fail(n.t, "no such server", address)
	return harness.Server{}
}

func (n *network) signalServer(address string, signal syscall.Signal) {
	n.t.Helper()
	require.NoError(n.t, syscall.Kill(n.server(address).PID, signal))
}

// destroyServer ends a server of the localnet, and its files.
func (n *network) destroyServer(address string) {
	n.t.Helper()
	n.signalServer(address, syscall.SIGKILL)
	eventually(n.t, "the store to be gone", func() bool { return os.RemoveAll(filepath.Join(n.server(address).Home, "store")) == nil })
}

// requireNoTrace checks that no file below some folders holds any of some texts.
func requireNoTrace(t testing.TB, folders []string, texts ...string) {
	t.Helper()
	for _, folder := range folders {
		files := 0
		require.NoError(t, filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || !entry.Type().IsRegular() {
				return nil //nolint:nilerr // A running daemon removes files.
			}
			content, _ := os.ReadFile(path)
			for _, text := range texts {
				require.False(t, bytes.Contains(content, []byte(text)) || strings.Contains(path, text), "%s holds %q", path, text)
			}
			files++
			return nil
		}))
		require.Positive(t, files, folder)
	}
}
