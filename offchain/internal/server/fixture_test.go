package server

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The fixture is a home that version 1 of the formats wrote: a running deal in
// each suite, and half an upload. It is never rewritten.
const fixture = "testdata/home-v1"

func TestVersion1HomeOpens(t *testing.T) {
	r := newRig(t)
	dealt := []file{r.file("fixture"), newFile(t, "fixture type-a", types.SuiteTypeA, 5, 1)}
	half := r.file("fixture half")

	r.halt()
	r.home = t.TempDir()
	require.NoError(t, os.CopyFS(r.home, os.DirFS(fixture)))
	for _, secret := range []string{IdentityPath(r.home), daemon.ChannelKeyPath(r.home, Role)} {
		require.NoError(t, os.Chmod(secret, 0o600))
	}
	config, err := LoadConfig(r.home)
	require.NoError(t, err)
	r.identity, err = LoadIdentity(r.home)
	require.NoError(t, err)
	r.start(config)
	require.NoError(t, r.unready)
	r.node.provider.Server.ChannelKey = r.key.Public()

	for i, f := range dealt {
		reports, err := r.scrubBeside(uint64(i + 1))
		require.NoError(t, err)
		require.NoError(t, reports[0].Err)
		require.Zero(t, reports[0].Damaged)
		r.requireHolds(f)

		deal := r.open(types.Receipt{Offer: f.offer})
		answer, err := r.client.ProveRound(t.Context(), deal.ID, 1, 3)
		require.NoError(t, err)
		require.NoError(t, verify(deal, f.offer.PublicKey, 3, answer.Proof))

		record, _ := r.Catalog.Get(f.id)
		require.True(t, record.Paid)
		receipt, err := r.signature(record, record.Receipts[0])
		require.NoError(t, err)
		require.Equal(t, record.Receipts[0].Hash, receipt.Offer.Hash(chainID))
	}
	require.Equal(t, testPack, r.resumeAt(half))
	require.NoError(t, r.send(r.client.Upload, half, half.chunks[testPack:]))
	_, err = r.commit(half)
	require.NoError(t, err)
}
