package e2e

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/testproxy"
	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// A server wants the account to cover the receipts that it signed before, and the account holds one volume's price.
func TestVaultWritesPastReceiptsThatItNeverUsed(t *testing.T) {
	t.Parallel()
	n, file := startNetwork(t, netOptions{servers: 1}), randomFile(t, "file", 1000)
	n.vault("owner", "init", "--format", "1", "--spread", "1/1")

	node, proposed := testproxy.New(t, n.rpcURL()), make(chan struct{}, 1)
	node.Set(func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
		if !call.Sends(&audit.MsgCreateDeal{}) {
			return call.Forward()
		}
		proposed <- struct{}{}
		return testproxy.Hung(ctx, call)
	})
	put := n.start("owner", "vault", "put", file, "file", "--yes", "--node", node.URL)
	eventually(t, "a receipt", func() bool { return len(proposed) > 0 })
	put.kill()

	// Without its record of the upload, the vault has no use for the receipt.
	records, err := filepath.Glob(n.home("owner/vault/*/shelf/uploads/*"))
	require.NoError(t, err)
	require.Len(t, records, 1)
	require.NoError(t, os.Remove(records[0]))

	n.vault("owner", "put", file, "file")
	n.requireVaultHolds("owner", "file", file)
}
