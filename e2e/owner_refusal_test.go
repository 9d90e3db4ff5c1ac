package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/testproxy"
)

// Gas has a price here, so that even a failed transaction would show in a balance.
func TestOwnerRefusalsNameTheCauseAndCostNothing(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{gasPrice: "0.01ucml"})
	path, dir := randomFile(t, "file", 1000), t.TempDir()

	var quote struct {
		Price           int64 `json:",string"`
		Periods, Rounds int
		Every           float64 `json:"every_seconds"`
		Duration        float64 `json:"duration_seconds"`
	}
	n.runJSON(&quote, "owner", "owner", "put", path, "--dry-run", "--duration", "30 Days", "--every", "1H")
	require.Equal(t, []int{30, 24}, []int{quote.Periods, quote.Rounds})
	require.InEpsilon(t, 3600, quote.Every, 0.01)
	require.InEpsilon(t, 30*24*3600, quote.Duration, 0.01)

	// One account has nothing, and one has the price but not the gas.
	var short struct{ Address string }
	n.run("owner", "keys", "add", "broke").ok()
	n.runJSON(&short, "owner", "keys", "add", "short")
	n.runJSON(&quote, "owner", "owner", "put", path, "--dry-run", "--from", "broke")
	n.run("owner", "tx", "bank", "send", "owner", short.Address, fmt.Sprint(quote.Price, n.Denom), "--yes").ok()
	before := n.purses()

	for cause, args := range map[string][]string{
		"is a folder":                          {dir},
		"no such file":                         {filepath.Join(dir, "missing")},
		"not a regular file":                   {os.DevNull},
		"is 0ucml":                             {path, "--from", "broke"},
		"insufficient funds":                   {path, "--from", "short"},
		"not a registered server":              {path, "--server", " " + strings.ToUpper(n.address("auditor")) + "\r\n"},
		"not a registered auditor":             {path, "--auditor", n.address("server")},
		"rounds is 257":                        {path, "--rounds", "257"},
		"whole number from 1":                  {path, "--periods", "0"},
		"not both":                             {path, "--periods", "2", "--duration", "1h"},
		"not a length of time":                 {path, "--duration", "30"},
		"the chain allows at most":             {path, "--every", "1y"},
		"is not bls12-381, succinct or type-a": {path, "--suite", "rsa"},
		"the limit is 953":                     {path, "--name", strings.Repeat("n", 954)},
		"cannot reach the chain":               {path, "--node", fmt.Sprint("tcp://127.0.0.1:", n.basePort+60)},
	} {
		require.Empty(t, n.startPut(args[0], args[1:]...).wait().fails(cause).stdout)
	}
	n.run("owner", "owner", "put", path).fails("pass --yes")
	declined := n.feed(strings.NewReader("n\n"), "owner", "owner", "put", path).fails("cancelled")
	for _, line := range []string{"Total price", "Bonds", "Stored size", "1% loss"} {
		require.Contains(t, declined.stderr, line)
	}
	n.run("owner", "owner", "get", "7", filepath.Join(dir, "out")).fails("no deal 7")

	free := n.provider("auditor").Deposit
	n.run("auditor", "tx", "audit", "withdraw", free.String()+n.Denom, "--from", "auditor", "--yes").ok()
	n.startPut(path).wait().fails("free deposit of 0ucml")
	n.run("auditor", "tx", "audit", "deposit", free.String()+n.Denom, "--from", "auditor", "--yes").ok()
	n.kill("server")
	n.startPut(path).wait().fails("unreachable")

	require.Equal(t, before[0], n.balance("owner"))
	require.Equal(t, quote.Price, n.balance(short.Address))
	require.Empty(t, n.ownerDeals())
	require.NoFileExists(t, filepath.Join(n.home("owner"), "config", "owner_secret.txt"))
	requireEntries(t, dir)
}

func TestNodesMayBeAList(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{noServer: true, noAuditor: true})
	up := n.rpcURL()
	down := testproxy.New(t, up)
	down.Set(testproxy.Down)

	n.run("owner", "owner", "ls", "--node", down.URL).fails("cannot reach the chain")
	n.run("owner", "owner", "ls", "--node", down.URL+", "+up).ok()
	n.run("owner", "owner", "ls", "--node", down.URL, "--node", up).ok()
	n.run("owner", "query", "audit", "params", "--node", up+","+down.URL).ok()
	n.run("owner", "config", "set", "node", down.URL+", "+up).ok()
	n.run("owner", "owner", "ls").ok()
	n.run("owner", "config", "set", "node", up+" "+down.URL).ok()
	n.run("owner", "query", "audit", "params").ok()
}
