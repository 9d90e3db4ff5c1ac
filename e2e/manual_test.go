package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// shellBlocks returns the commands of a page, block by block.
func shellBlocks(t testing.TB, page string) (blocks []string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("..", page))
	require.NoError(t, err)
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllSubmatch(text, -1) {
		blocks = append(blocks, string(block[1]))
	}
	require.NotEmpty(t, blocks)
	return blocks
}

// localize gives each address in the manual's commands one of this network's ports.
func (n *network) localize(script string) string {
	n.t.Helper()
	offsets := map[string]int{
		"127.0.0.1:26657": 0, "127.0.0.1:26659": 2, "10.0.0.2:26657": 10,
		"0.0.0.0:9470": 60, "storage.example.org:9470": 60, "127.0.0.1:9466": 61, "127.0.0.1:9000": 76,
	}
	return regexp.MustCompile(`[\w.]+:\d{4,5}`).ReplaceAllStringFunc(script, func(address string) string {
		require.Contains(n.t, offsets, address)
		return loopback(n.basePort + offsets[address])
	})
}

// shell starts commands of the manual in dir, which is also $HOME, and answers yes to a question.
func (n *network) shell(dir string, blocks ...string) *process {
	n.t.Helper()
	script := `cumulusd() { "$BINARY" "$@"; }` + "\n" + n.localize(strings.Join(blocks, ""))
	shell := exec.Command("bash", "-o", "pipefail", "-exc", script)
	shell.Dir, shell.Env, shell.Stdin = dir, append(os.Environ(), "BINARY="+binary, "HOME="+dir, "no_proxy=*"), strings.NewReader("y\n")
	return startProcess(n.t, shell)
}

// follow runs commands of the manual in dir, where the network is the folder net.
func (n *network) follow(dir string, blocks ...string) result {
	n.t.Helper()
	require.NoError(n.t, os.Symlink(n.dir, filepath.Join(dir, "net")))
	return n.shell(dir, blocks...).wait().ok()
}

func TestOwnerManualRunsAsWritten(t *testing.T) {
	readme := shellBlocks(t, "README.md")
	t.Parallel()
	for page, c := range map[string]struct {
		blocks []string
		says   string
	}{
		"README": {readme[len(readme)-1:], "COMPLETED"}, // The others build and start what this test has.
		"owner":  {shellBlocks(t, "docs/owner.md"), "Restored the owner secret for account"},
	} {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			n, stored := startNetwork(t, netOptions{}), randomFile(t, "README.md", 3000)
			dir := filepath.Dir(stored)
			require.NoError(t, os.CopyFS(filepath.Join(dir, "docs"), os.DirFS("../docs")))
			require.Contains(t, n.follow(dir, c.blocks...).stdout, c.says)
			require.Equal(t, fileHash(t, stored), fileHash(t, filepath.Join(dir, "copy.md")))
		})
	}
}

// Each provider starts on a new home, with nothing but a funded key and client settings.
func TestProviderManualsRunAsWritten(t *testing.T) {
	needProgram(t, "curl")
	t.Parallel()
	n := startNetwork(t, netOptions{noServer: true, noAuditor: true})
	start := func(role, commands string) (dir string) {
		dir = t.TempDir()
		n.follow(dir, "cumulusd config set chain-id cumulus-local\n",
			"cumulusd config set node tcp://127.0.0.1:26657\n",
			"cumulusd config set keyring-backend test\n",
			"cumulusd keys add "+role+" --recover < net/"+role+"/mnemonic.txt\n")
		setup, found := strings.CutSuffix(commands, "cumulusd "+role+" start\n")
		require.True(t, found, commands)
		n.shell(dir, setup).wait().ok()
		n.shell(dir, `exec "$BINARY" `+role+" start")
		return dir
	}
	auditor, operations := shellBlocks(t, "docs/auditor.md"), shellBlocks(t, "docs/operations.md")
	start("server", strings.Join(shellBlocks(t, "docs/server.md"), ""))
	dir := start("auditor", auditor[0])
	awaitListening(t, n.localize("0.0.0.0:9470"))

	stored := randomFile(t, "stored", 3000)
	id := n.put(stored, "--periods=1", "--rounds=2", "--interval=4")
	n.waitStatus(id, audit.StatusCompleted)
	n.requireFetches(id, stored)
	said := n.shell(dir, slices.Concat(auditor[1:], operations)...).wait().ok().stdout
	require.Regexp(t, `(?s)valid.*"healthy":true`, said)
	require.FileExists(t, filepath.Join(dir, "deal-1.json"))
}

func TestClientManualRunsAsWritten(t *testing.T) {
	needProgram(t, "curl")
	t.Parallel()
	// TestStandardClients and the dashboard's tests do what the blocks with other programs do.
	blocks := slices.DeleteFunc(shellBlocks(t, "docs/clients.md"), regexp.MustCompile(`(?m)^grpcurl |^npm | go test `).MatchString)
	n, dir := startNetwork(t, netOptions{}), filepath.Dir(randomFile(t, "README.md", 3000))
	n.follow(dir, blocks[0])
	n.waitStatus("1", audit.StatusCompleted)
	said := n.shell(dir, append([]string{`curl() { command curl --fail "$@"; }` + "\n"}, blocks[1:]...)...).wait().ok().stdout
	require.Regexp(t, `(?s)DEAL_STATUS_COMPLETED.*"swagger".*MsgCreateDeal.*"txs".*MsgCreateDeal.*total_count`, said)
}
