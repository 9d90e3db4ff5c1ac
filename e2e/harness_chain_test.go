package e2e

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	rpchttp "github.com/cometbft/cometbft/rpc/client/http"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/cosmos/gogoproto/proto"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/app"
	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

var encoding = sync.OnceValue(func() app.Encoding {
	enc, err := app.NewEncoding()
	if err != nil {
		panic(err)
	}
	return enc
})

// httpGet returns the status and body at url.
func httpGet(url string) (int, []byte, error) {
	res, err := (&http.Client{Timeout: patience}).Get(url)
	if err != nil {
		return 0, nil, err
	}
	body, err := io.ReadAll(res.Body)
	return res.StatusCode, body, errors.Join(err, res.Body.Close())
}

// query reads a REST path into the response type of its query. It rides out a node that is restarting.
func (n *network) query(path string, response proto.Message) {
	n.t.Helper()
	eventually(n.t, "an answer to "+path, func() bool {
		status, body, err := httpGet(n.REST + path)
		if err != nil || status == http.StatusServiceUnavailable {
			return false
		}
		require.Equal(n.t, http.StatusOK, status, "%s: %s", path, body)
		require.NoError(n.t, encoding().Codec.UnmarshalJSON(body, response))
		return true
	})
}

// rpc returns a CometBFT client for n.RPC or one of n.Nodes.
func (n *network) rpc(address string) *rpchttp.HTTP {
	n.t.Helper()
	client, err := rpchttp.New(address, "/websocket")
	require.NoError(n.t, err)
	return client
}

// height returns the last committed height.
// rpcURL is the RPC endpoint as a plain HTTP client needs it.
func (n *network) rpcURL() string { return strings.Replace(n.RPC, "tcp://", "http://", 1) }

func (n *network) height() int64 {
	n.t.Helper()
	var res audit.QueryDealsResponse
	n.query("/cumulus/audit/v1/deals?pagination.limit=1", &res)
	return res.Height
}

func (n *network) waitHeight(height int64) {
	n.t.Helper()
	eventually(n.t, fmt.Sprint("block ", height), func() bool { return n.height() >= height })
}

func (n *network) waitBlocks(count int64) { n.t.Helper(); n.waitHeight(n.height() + count) }

// address returns a role's address, and anything else as it is.
func (n *network) address(who string) string {
	if address, ok := n.Addresses[who]; ok {
		return address
	}
	return who
}

// balance returns the bank balance of a role or address. A provider's deposit is not part of it.
func (n *network) balance(who string) int64 {
	n.t.Helper()
	var res banktypes.QueryBalanceResponse
	n.query("/cosmos/bank/v1beta1/balances/"+n.address(who)+"/by_denom?denom="+n.Denom, &res)
	return res.Balance.Amount.Int64()
}

// provider returns the record of a role or address, with its deposit.
func (n *network) provider(who string) audit.Provider {
	n.t.Helper()
	var res audit.QueryProviderResponse
	n.query("/cumulus/audit/v1/providers/"+n.address(who), &res)
	return res.Provider
}

func (n *network) deal(id string) audit.Deal {
	n.t.Helper()
	var res audit.QueryDealResponse
	n.query("/cumulus/audit/v1/deals/"+id, &res)
	return res.Deal
}

// waitDeal returns the deal once it satisfies done, and fails if it ends without.
func (n *network) waitDeal(id, what string, done func(audit.Deal) bool) (deal audit.Deal) {
	n.t.Helper()
	eventually(n.t, "deal "+id+": "+what, func() bool {
		deal = n.deal(id)
		if done(deal) {
			return true
		}
		require.Zero(n.t, deal.EndedHeight, "deal %s ended as %s before %s; rulings: %v", id, deal.Status, what, deal.Rulings)
		return false
	})
	return deal
}

func (n *network) waitStatus(id string, status audit.DealStatus) audit.Deal {
	n.t.Helper()
	return n.waitDeal(id, status.String(), func(d audit.Deal) bool { return d.Status == status })
}

// put stores a file as the owner and returns the deal's id.
func (n *network) put(path string, flags ...string) string {
	n.t.Helper()
	var out struct {
		DealID string `json:"deal_id"`
	}
	n.runJSON(&out, "owner", append([]string{"owner", "put", path, "--yes"}, flags...)...)
	return out.DealID
}

// requireFetches gets a deal's file as the owner and compares it with the file at path.
func (n *network) requireFetches(id, path string) result {
	n.t.Helper()
	out := filepath.Join(n.t.TempDir(), "fetched")
	res := n.run("owner", "owner", "get", id, out).ok()
	require.Equal(n.t, fileHash(n.t, path), fileHash(n.t, out), "the fetched file differs")
	return res
}

// randomFile writes size bytes, which depend only on name, to a new file of that name.
func randomFile(t testing.TB, name string, size int64) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), name))
	require.NoError(t, err)
	_, err = io.CopyN(file, rand.NewChaCha8(sha256.Sum256([]byte(name))), size)
	require.NoError(t, errors.Join(err, file.Close()))
	return file.Name()
}

func fileHash(t testing.TB, path string) string {
	t.Helper()
	file, err := os.Open(path)
	require.NoError(t, err)
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	require.NoError(t, errors.Join(err, file.Close()))
	return fmt.Sprintf("%x", hash.Sum(nil))
}
