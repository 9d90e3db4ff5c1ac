package e2e

import (
	"slices"
	"strconv"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// wrongResponse has the owner challenge round 1, and returns a file with an unsigned transaction in
// which the server answers with a plain proof that decodes but does not verify.
func wrongResponse(t *testing.T, n *network, id string) string {
	n.waitHeight(n.waitStatus(id, audit.StatusActive).RoundHeight(1))
	n.run("owner", "tx", "audit", "challenge", id, "1", "--yes").ok()

	_, _, generator, _ := bls.Generators()
	point := generator.Bytes()
	dealID, err := strconv.ParseUint(id, 10, 64)
	require.NoError(t, err)
	builder := encoding().TxConfig.NewTxBuilder()
	builder.SetGasLimit(5_000_000)
	require.NoError(t, builder.SetMsgs(&audit.MsgRespond{
		Server: n.address("server"), DealID: dealID, Period: 1, Round: 1, Proof: slices.Concat(point[:], point[:], make([]byte, 32)),
	}))
	text, err := encoding().TxConfig.TxJSONEncoder()(builder.GetTx())
	require.NoError(t, err)
	return savedAs(t, "unsigned.json", string(text))
}

func TestPenalizedSenderExitsWithAnError(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{})
	file := randomFile(t, "doomed", 100)
	terms := []string{"--mode", "plain", "--rounds", "256", "--window", "500"}
	direct, delegated := n.put(file, terms...), n.put(file, terms...)
	n.waitStatus(delegated, audit.StatusActive)
	n.kill("auditor")
	n.kill("server")

	requirePenalty := func(id string, r result) {
		var out txOutcome
		r.fails(n.address("server") + " penalized in deal " + id).decode(&out)
		require.Zero(t, out.Code)
		require.Equal(t, out.Height, n.waitStatus(id, audit.StatusFailed).EndedHeight)
	}
	unsigned := wrongResponse(t, n, direct)
	signed := n.run("server", "tx", "sign", unsigned, "--from", "server").ok().stdout
	requirePenalty(direct, n.run("server", "tx", "broadcast", savedAs(t, "signed.json", signed), "--output", "json"))

	n.run("server", "tx", "authz", "grant", n.address("owner"), "generic", "--msg-type", sdk.MsgTypeURL(&audit.MsgRespond{}), "--yes").ok()
	requirePenalty(delegated, n.run("owner", "tx", "authz", "exec", wrongResponse(t, n, delegated), "--yes", "--output", "json"))
}
