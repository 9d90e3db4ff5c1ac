package e2e

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

func TestServerComplainsOfAWrongSeedAndEarnsItsFee(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{noAuditor: true})
	misled := n.put(randomFile(t, "misled", 50_000), "--periods=2", "--rounds=2", serverPatience)
	n.run("auditor", "tx", "audit", "open-channel", misled, "--from=auditor", "--yes").ok()

	var keyFile struct{ Secp256k1 string }
	text, err := os.ReadFile(filepath.Join(n.home("auditor"), "config", "auditor_channel_key.json"))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &keyFile))
	channelKey, err := hex.DecodeString(keyFile.Secp256k1)
	require.NoError(t, err)
	conn, deal := n.dialServer(n.privateKeyOf("auditor")), n.deal(misled)
	askWithWrongSeed := func(signer *secp256k1.PrivKey) error {
		query, err := audit.SignQuery(signer, n.ChainID, audit.Round{DealID: deal.ID, Period: 1, Number: 1, Seed: make([]byte, 32)})
		require.NoError(t, err)
		encoded, err := query.Marshal()
		require.NoError(t, err)
		return conn.Invoke(t.Context(), storageService+"Prove", bytesField(1, encoded), new([]byte))
	}
	n.waitHeight(deal.RoundHeight(1))
	require.ErrorContains(t, askWithWrongSeed(secp256k1.GenPrivKey()), "did not sign")
	n.waitBlocks(3)
	require.Empty(t, n.deal(misled).Rulings)
	require.ErrorContains(t, askWithWrongSeed(&secp256k1.PrivKey{Key: channelKey}), "seed is not the chain's")

	deal = n.waitStatus(misled, audit.StatusCompleted)
	require.Len(t, deal.Rulings, 1)
	require.Equal(t, audit.FaultWrongQuery, deal.Rulings[0].Fault)
	require.Equal(t, 2*deal.Terms.ServerFee.Int64()+deal.Terms.AuditorBond.Int64()/2, deal.Paid.Server.Int64())
	require.Zero(t, n.provider("server").Faults)
	n.requireMetric("server", "complaints_total", 1)
}
