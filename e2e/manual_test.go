package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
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
		"127.0.0.1:9470": 60, "127.0.0.1:9466": 61, "127.0.0.1:9000": 76,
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

// checkout returns a folder with what the manual's examples store: README.md and docs.
func checkout(t *testing.T) string {
	t.Helper()
	dir := filepath.Dir(randomFile(t, "README.md", 3000))
	require.NoError(t, os.CopyFS(filepath.Join(dir, "docs"), os.DirFS("../docs")))
	return dir
}

func TestReadmeRunsAsWritten(t *testing.T) {
	t.Parallel()
	n, dir, blocks := startNetwork(t, netOptions{servers: 6}), checkout(t), shellBlocks(t, "README.md")
	n.follow(dir, blocks[len(blocks)-1]) // The others build and start what this test has.
	require.Equal(t, describeTree(t, filepath.Join(dir, "docs")), describeTree(t, filepath.Join(dir, "copy")))
}

func TestOwnerManualRunsAsWritten(t *testing.T) {
	t.Parallel()
	n, dir := startNetwork(t, netOptions{}), checkout(t)
	require.Contains(t, n.follow(dir, shellBlocks(t, "docs/owner.md")...).stdout, "docs/owner.md")
	for _, fetched := range []string{"copy.md", "recovered.md"} {
		require.Equal(t, fileHash(t, filepath.Join(dir, "README.md")), fileHash(t, filepath.Join(dir, fetched)))
	}
	require.NotZero(t, n.deal("2").LastPeriod, "the deal was not ended")

	// The worked prices: a day of a file of 1 GiB, at the default prices and with blocks of 2 seconds.
	terms, file := audit.Terms{Suite: audit.SuiteBLS12381, Rounds: 24, Interval: 1800}, audit.File{Chunks: 8461 + 2160, Sectors: 4096}
	server := n.provider("server").Server.Price.FeeRoundedUp(terms, file).Int64()
	auditor := n.provider("auditor").Auditor.Price.FeeRoundedUp(terms, file).Int64()
	requireFigures(t, "docs/owner.md", server, auditor, 30*(server+auditor), server*3/8)
	requireFigures(t, "docs/server.md", server, server*3/4)
	requireFigures(t, "docs/auditor.md", auditor/2)
}

// requireFigures looks in a page for amounts, rounded to three digits.
func requireFigures(t *testing.T, page string, amounts ...int64) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("..", page))
	require.NoError(t, err)
	figures := regexp.MustCompile(`\d+`).FindAllString(strings.ReplaceAll(string(text), ",", ""), -1)
	for _, amount := range amounts {
		rounded, err := strconv.ParseFloat(fmt.Sprintf("%.2e", float64(amount)), 64)
		require.NoError(t, err)
		require.Contains(t, figures, fmt.Sprintf("%.0f", rounded), page)
	}
}

// Each provider starts on an empty home, sets a price, earns a fee and leaves.
func TestProviderManualsRunAsWritten(t *testing.T) {
	needProgram(t, "curl")
	t.Parallel()
	// follow returns once the guide has run to its end. The daemon is still up.
	follow := func(t *testing.T, role, listens string) (*network, string, audit.Provider) {
		n, dir, start := startNetwork(t, netOptions{}), checkout(t), "cumulusd "+role+" start\n"
		before, after, found := strings.Cut(strings.Join(shellBlocks(t, "docs/"+role+".md"), ""), start)
		require.True(t, found)
		n.follow(dir, before)
		n.shell(dir, `exec "$BINARY" `+role+" start")
		awaitListening(t, n.localize(listens))
		require.Regexp(t, `(?s)Earned +[1-9]\d*ucml.*retiring.*Safe to stop +yes`, n.shell(dir, after).wait().ok().stdout)

		address := strings.TrimSpace(n.shell(dir, "cumulusd keys show -a "+role).wait().ok().stdout)
		var res audit.QueryProviderResponse
		n.query("/cumulus/audit/v1/providers/"+address, &res)
		require.EqualValues(t, 1, res.Provider.PeriodsPassed)
		require.True(t, res.Provider.Deposit.IsZero(), "the deposit was not withdrawn")
		return n, dir, res.Provider
	}
	t.Run("server", func(t *testing.T) {
		t.Parallel()
		_, _, provider := follow(t, "server", "127.0.0.1:9470")
		require.EqualValues(t, 80, provider.Server.Price.PerGiBBlock.Int64())
	})
	t.Run("auditor", func(t *testing.T) {
		t.Parallel()
		n, dir, provider := follow(t, "auditor", "127.0.0.1:9466")
		require.EqualValues(t, 15000, provider.Auditor.Price.PerPeriod.Int64())
		require.Contains(t, n.shell(dir, shellBlocks(t, "docs/operations.md")...).wait().ok().stdout, `"healthy":true`)
	})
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
