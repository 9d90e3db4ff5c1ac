package e2e

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestLocalnetRefusals(t *testing.T) {
	t.Parallel()
	dir, base := t.TempDir(), reservePorts(t)
	localnet := func(flags ...string) result {
		return cumulusd(t, append([]string{"localnet", "--dir", dir, "--base-port", strconv.Itoa(base)}, flags...)...)
	}
	localnet("--validators", "0").fails("--validators")
	localnet("--servers", "0").fails("--servers")
	localnet("--servers", "8", "--validators", "20").fails("ports")
	localnet("--base-port", "65500").fails("--base-port")
	localnet("--block-time", "0s").fails("--block-time")
	localnet("--gas-price", "1uatom").fails("--gas-price")

	busy, err := net.Listen("tcp", loopback(base+13))
	require.NoError(t, err)
	localnet().fails(loopback(base + 13))
	require.NoError(t, busy.Close())
	require.NoDirExists(t, filepath.Join(dir, "owner"))

	require.NoError(t, os.Mkdir(filepath.Join(dir, "server"), 0o700))
	localnet().fails("is in the way")
	require.DirExists(t, filepath.Join(dir, "server"))
}

func TestLocalnetLifecycle(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{})
	info := filepath.Join(n.dir, "localnet.json")
	children := func() []int { return append([]int{n.PIDs.Server, n.PIDs.Auditor}, n.PIDs.Validators...) }

	cumulusd(t, "localnet", "--dir", n.dir).fails("already running")
	require.FileExists(t, info)

	mnemonic := filepath.Join(n.home("owner"), "mnemonic.txt")
	stat, err := os.Stat(mnemonic)
	require.NoError(t, err)
	require.EqualValues(t, 0o600, stat.Mode().Perm())
	words, err := os.Open(mnemonic)
	require.NoError(t, err)
	recovery := n.command("recovered", "keys", "add", "owner", "--recover", "--keyring-backend", "test")
	recovery.Stdin = words
	require.Contains(t, startProcess(t, recovery).wait().ok().stdout, n.address("owner"))
	require.NoError(t, words.Close())

	n.stop()
	require.NoFileExists(t, info)
	for _, pid := range children() {
		require.ErrorIs(t, syscall.Kill(pid, 0), syscall.ESRCH)
	}
	cumulusd(t, "localnet", "--dir", n.dir, "--validators", "2").fails("made with --validators 1")

	// With no flags it has the ports it was made with.
	plain := startProcess(t, n.command("unused", "localnet", "--dir", n.dir, "--no-auditor"))
	eventually(t, "the summary", func() bool { return strings.Contains(plain.stdout.String(), "owner put") || !plain.running() })
	stdout := plain.stop(syscall.SIGTERM).ok().stdout
	for _, text := range []string{n.REST + "/dashboard/", n.REST + "/swagger/", "cumulusd auditor start"} {
		require.Contains(t, stdout, text)
	}

	if runtime.GOOS != "linux" {
		return
	}
	n.resume()
	for _, pid := range append(children(), n.localnet.Process.Pid) {
		ports := listeningPorts(t, pid)
		require.NotEmpty(t, ports)
		for _, port := range ports {
			require.True(t, port >= n.basePort && port < n.basePort+100, "port %d", port)
		}
	}
	require.ErrorContains(t, n.localnet.Stop(syscall.SIGKILL), "killed")
	for _, pid := range children() {
		eventually(t, "an orphan to die", func() bool {
			_, err := os.Readlink(fmt.Sprintf("/proc/%d/exe", pid)) // a zombie has none
			return err != nil
		})
	}
}

func TestLocalnetResumesWithoutADestroyedServer(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{servers: 3})
	before := slices.Clone(n.Servers)
	require.Len(t, before, 3)
	require.Equal(t, n.PIDs.Server, before[0].PID)
	require.Equal(t, n.home("server3"), before[2].Home)
	providers := n.run("owner", "query", "audit", "providers").ok().stdout
	for _, server := range before {
		require.Contains(t, providers, server.Address)
	}

	n.stop()
	cumulusd(t, "localnet", "--dir", n.dir, "--servers", "2").fails("made with --servers 3")
	require.NoError(t, os.RemoveAll(before[1].Home))
	n.resume()
	for i, server := range n.Servers {
		require.Equal(t, before[i].Address, server.Address)
		require.Equal(t, i == 1, server.PID == 0)
	}
}

// listeningPorts returns the TCP ports of a process, and requires them to be on 127.0.0.1.
func listeningPorts(t *testing.T, pid int) (ports []int) {
	descriptors, err := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid))
	require.NoError(t, err)
	open := map[string]bool{}
	for _, path := range descriptors {
		if target, err := os.Readlink(path); err == nil {
			open[target] = true
		}
	}
	for _, name := range []string{"tcp", "tcp6"} {
		table, err := os.ReadFile(fmt.Sprintf("/proc/%d/net/%s", pid, name))
		if os.IsNotExist(err) {
			continue
		}
		require.NoError(t, err)
		for line := range strings.Lines(string(table)) {
			const local, state, inode, listening = 1, 3, 9, "0A"
			if row := strings.Fields(line); row[state] == listening && open["socket:["+row[inode]+"]"] {
				var port int
				_, err := fmt.Sscanf(row[local], "0100007F:%X", &port)
				require.NoError(t, err, "%s is not on loopback", row[local])
				ports = append(ports, port)
			}
		}
	}
	return ports
}
