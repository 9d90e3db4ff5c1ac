package e2e

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// Deal 1 runs throughout, and deal 2 has completed. Only the last test makes a third.
func TestStandardClients(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{gasPrice: "0.001"})
	n.put(randomFile(t, "running", 1000), "--periods=1", "--rounds=256", "--interval=100")
	n.waitStatus(n.put(randomFile(t, "completed", 1000), "--periods=1", "--rounds=2", "--interval=1"), audit.StatusCompleted)

	t.Run("reflection", func(t *testing.T) { reflectionDescribesTheModule(n.in(t)) })
	t.Run("search", func(t *testing.T) { searchFindsADealsTransactions(n.in(t)) })
	t.Run("CosmJS", func(t *testing.T) { cosmJSDepositsAndReads(t, n.in(t)) })
	t.Run("OpenAPI", func(t *testing.T) { openAPIMatchesTheNode(n.in(t)) })
}

func searchFindsADealsTransactions(n *network) {
	created, opened := sdk.MsgTypeURL(&audit.MsgCreateDeal{}), sdk.MsgTypeURL(&audit.MsgOpenChannel{})
	for id, want := range map[int][]string{1: {created, opened}, 2: {created, opened, sdk.MsgTypeURL(&audit.MsgCloseChannel{})}, 3: nil} {
		query := fmt.Sprint("audit.deal_id=", id)
		var got []string
		eventually(n.t, "the index to catch up with "+query, func() bool {
			var found struct {
				Txs []struct {
					Tx struct {
						Body struct {
							Messages []struct {
								Type string `json:"@type"`
							}
						}
					}
				}
			}
			n.runJSON(&found, "owner", "query", "txs", "--query", query)
			got = nil
			for _, tx := range found.Txs {
				got = append(got, tx.Tx.Body.Messages[0].Type)
			}
			return len(got) >= len(want)
		})
		require.Equal(n.t, want, got, query)

		var overREST txtypes.GetTxsEventResponse
		n.query("/cosmos/tx/v1beta1/txs?query="+url.QueryEscape(query), &overREST)
		require.Len(n.t, overREST.Txs, len(want), query)
	}
}

func cosmJSDepositsAndReads(t *testing.T, n *network) {
	node := needProgram(t, "node")
	example := filepath.Join("..", "examples", "cosmjs")
	if _, err := os.Stat(filepath.Join(example, "node_modules", ".package-lock.json")); err != nil {
		lacks(t, "the packages of examples/cosmjs, with npm ci,")
	}
	run := func(flags ...string) result {
		args := []string{filepath.Join(example, "main.js"), "--rpc", n.RPC, "--mnemonic", filepath.Join(n.home("owner"), "mnemonic.txt")}
		return startProcess(t, exec.Command(node, append(args, flags...)...)).wait()
	}
	run("--deal=3").fails("deal 3 does not exist")

	var deposited int64
	for sign, mode := range map[string]signing.SignMode{"direct": signing.SignMode_SIGN_MODE_DIRECT, "amino": signing.SignMode_SIGN_MODE_LEGACY_AMINO_JSON} {
		var out struct {
			Tx   string
			Deal struct{ ID, Status, Server string }
		}
		run("--sign", sign, "--amount=1234", "--deal=2").ok().decode(&out)
		require.Equal(t, []string{"2", "DEAL_STATUS_COMPLETED", n.address("server")}, []string{out.Deal.ID, out.Deal.Status, out.Deal.Server})
		deposited += 1234
		require.Equal(t, deposited, n.provider("owner").Deposit.Int64())

		var sent txtypes.GetTxResponse
		n.query("/cosmos/tx/v1beta1/txs/"+out.Tx, &sent)
		require.Equal(t, mode, sent.Tx.AuthInfo.SignerInfos[0].ModeInfo.GetSingle().Mode)
	}
}
