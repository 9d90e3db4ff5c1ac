package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/owner"
	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// sendTogether puts a role's messages in one transaction.
func (n *network) sendTogether(role string, msgs []sdk.Msg) {
	n.t.Helper()
	builder := encoding().TxConfig.NewTxBuilder()
	builder.SetGasLimit(audit.DefaultBlockGas * 9 / 10)
	require.NoError(n.t, builder.SetMsgs(msgs...))
	unsigned, err := encoding().TxConfig.TxJSONEncoder()(builder.GetTx())
	require.NoError(n.t, err)
	path := filepath.Join(n.t.TempDir(), "tx.json")
	require.NoError(n.t, os.WriteFile(path, unsigned, 0o600))
	signed := n.run(role, "tx", "sign", path, "--from", role).ok().stdout
	require.NoError(n.t, os.WriteFile(path, []byte(signed), 0o600))
	n.run(role, "tx", "broadcast", path).ok()
}

func TestServerAnswersEveryChallengeThatOwnerAndAuditorCanMake(t *testing.T) {
	t.Parallel()
	const deals = 20
	n := startNetwork(t, netOptions{noAuditor: true})
	n.proposeMany(deals, 1000, owner.Request{Rounds: 5, Interval: 1, Window: 400})
	var opens []sdk.Msg
	challenges := map[string][]sdk.Msg{}
	for id := uint64(1); id <= deals; id++ {
		opens = append(opens, &audit.MsgOpenChannel{Auditor: n.address("auditor"), DealID: id})
		for i, role := range []string{"owner", "owner", "auditor", "auditor", "auditor"} {
			challenges[role] = append(challenges[role], &audit.MsgChallenge{Challenger: n.address(role), DealID: id, Period: 1, Round: uint32(i + 1)})
		}
	}
	n.sendTogether("auditor", opens)
	n.waitHeight(n.waitStatus("1", audit.StatusActive).LastRoundHeight())
	n.sendTogether("owner", challenges["owner"])
	n.sendTogether("auditor", challenges["auditor"])

	var slowest int64
	for id := 1; id <= deals; id++ {
		n.requireServerPaid(fmt.Sprint(id))
		answered := n.endedPeriods(fmt.Sprint(id))[0].Challenges
		require.Len(t, answered, 5)
		for _, c := range answered {
			slowest = max(slowest, c.AnsweredHeight-c.Height)
		}
	}
	t.Logf("the slowest of %d answers took %d blocks", 5*deals, slowest)
}
