package e2e

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func rottenChunkIsRepaired(n *network, servers []*tappedServer) {
	const size = 24 << 20
	servers = servers[:6]
	v, honest := n.newVault("4/6", servers), servers[0]
	set, deposit := v.openSet(honest, schedule{periods: 1000, rounds: 2, interval: 10, window: longWindow}), n.provider(honest.Address).Deposit
	volume := v.put("file", size)
	member, steward := v.on(honest, v.holders(volume)), v.steward()
	probes := measure(servers, func() { require.Equal(n, kept{Health: "ok"}, steward.keep()) })

	rotUntilChallenged := func() types.Deal {
		pack, err := os.OpenFile(filepath.Join(honest.folderOf(member.File), "00000000.pack"), os.O_WRONLY, 0)
		require.NoError(n, err)
		_, err = pack.WriteAt([]byte("rotten bytes"), 5*layout3.ChunkSize/2)
		require.NoError(n, errors.Join(err, pack.Close()))
		return n.waitDeal(set.ID, "a challenge", func(d types.Deal) bool { return len(d.OpenChallenges()) > 0 })
	}
	requirePasses := func(challenged types.Deal) {
		passed := n.waitDeal(set.ID, "the next period", func(d types.Deal) bool { return d.Period > challenged.Period })
		require.Empty(n, passed.Rulings)
		require.Equal(n, deposit.String(), n.provider(honest.Address).Deposit.String())
		require.Equal(n, member.File, v.on(honest, v.holders(volume)).File)
	}

	// A single pass shows how few bytes a repair moves.
	challenged := rotUntilChallenged()
	n.eventually("a report of damage", func() bool {
		damage, err := v.parts.Network.Damage(n.Context(), honest.Address, func(file por.FileID) bool { return file == member.File })
		require.NoError(n, err)
		return len(damage) > 0
	})
	moved := measure(servers, func() { require.Equal(n, kept{Health: "ok", Repaired: 1}, steward.keep()) })
	// The spot check that follows a repair fetches 2,048 chunks, or all that the server has if those are fewer.
	spotCheck := layout3.StoredSize(volume.ShareSize())
	require.Greater(n, moved[0].sent, spotCheck)
	repair := sum(moved).received + sum(moved).sent - sum(probes).received - sum(probes).sent - spotCheck
	n.Logf("the repair moved %d bytes, the probes %d, and the spot check %d; by server: %v", repair, sum(probes).received+sum(probes).sent, spotCheck, moved)
	require.Less(n, repair, int64(5_000_000))
	requirePasses(challenged)

	// The daemon is in time by itself, even if the chunk rots just after a pass, and the policy's rounds are an hour apart.
	// It runs in another home, since the first would move the share after a second incident.
	daemon := v.steward().begin("keep")
	logged := func(text string) func() bool {
		return func() bool { return strings.Contains(daemon.stderr.String(), text) }
	}
	n.eventually("the warning that ends the first pass", logged("no server to spare"))
	requirePasses(rotUntilChallenged())
	n.eventually("the daemon to log its repair", logged("Repaired share"))
	daemon.kill()

	v.giveNotice(set.ID)
	n.requireCompletes(set)
}

func withholderLosesTheShare(n *network, servers []*tappedServer) {
	v, withholding := n.newVault("2/3", servers[:4]), servers[0]
	volume := v.put("file", smallFile)
	member, deposit := v.on(withholding, v.holders(volume)), n.provider(withholding.Address).Deposit
	n.withhold(withholding)
	require.Equal(n, kept{Health: "degraded"}, v.keep(), "within the patience")

	done := v.keepUntilRebuilt()
	require.Equal(n, []any{"ok", 1, 1}, []any{done.Health, done.Rebuilt, done.Demanded})
	v.requireAvoids(withholding, volume)
	set := n.waitDeal(member.ID, "the demanded chunk", func(d types.Deal) bool { return len(d.OpenDemands()) == 0 })
	require.Less(n, set.DemandsLeft(), set.Terms.Set.MaxDemands)
	require.Empty(n, set.Rulings)
	require.True(n, set.UnderNotice())
	require.Equal(n, deposit.String(), n.provider(withholding.Address).Deposit.String())
	v.requireHolds("file", smallFile)
}

func demandsFetchASmallFile(n *network, servers []*tappedServer) {
	v := n.newVault("4/6", servers[:6])
	volume := v.put("file", smallFile)
	recovered, account := v.recovered(), v.parts.Client.Account()
	for _, s := range servers[:3] {
		n.withhold(s)
	}
	sequence := n.transactions(account)
	for _, home := range []string{v.home, recovered.home} {
		n.spawn(home, "", "vault", "get", "file", "-").fails("--demand")
		n.spawn(home, "", "vault", "get", "file", "-", "--demand").fails("pass --yes")
		declined := n.spawn(home, "n\n", "vault", "get", "file", "-", "--demand").fails("cancelled")
		require.Contains(n, declined.stderr.String(), "1 chunk from")
		require.Regexp(n, `Price +at most \d+ucml, and up to [1-9]\d*ucml for gas\nWait +usually a few blocks, and at most about [1-9]\d*[dhm]`, declined.stderr.String())
		require.Empty(n, declined.stdout.String())
	}
	require.Equal(n, sequence, n.transactions(account), "nothing is demanded without consent")

	agreed := n.spawn(v.home, "y\n", "vault", "get", "file", "-", "--demand").ok()
	require.Equal(n, string(contentOf("file", smallFile)), agreed.stdout.String())
	recovered.requireHolds("file", smallFile, "--demand")
	require.Equal(n, sequence+2, n.transactions(account))
	for _, member := range v.holders(volume) {
		require.Empty(n, n.deal(member.ID).Rulings)
	}
}
