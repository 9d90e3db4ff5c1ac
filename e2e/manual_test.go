package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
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

// follow runs commands of the manual in dir, where the network is the folder net, and answers yes to a question.
func (n *network) follow(dir string, blocks ...string) result {
	n.t.Helper()
	require.NoError(n.t, os.Symlink(n.dir, filepath.Join(dir, "net")))
	script := strings.ReplaceAll(strings.Join(blocks, ""), "tcp://127.0.0.1:26657", n.RPC)
	shell := exec.Command("bash", "-o", "pipefail", "-exc", `cumulusd() { "$BINARY" "$@"; }`+"\n"+script)
	shell.Dir, shell.Env, shell.Stdin = dir, append(os.Environ(), "BINARY="+binary), strings.NewReader("y\n")
	return startProcess(n.t, shell).wait().ok()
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
