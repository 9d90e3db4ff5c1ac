package e2e

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// fullSet is how many shares a set holds beside its own file.
const fullSet = types.MaxMembers - 1

func TestFullSetIsPassedRenewedAndWatched(t *testing.T) {
	n, servers := startTappedServers(t, 3)
	v, host := n.newVault("1/2", servers), servers[0]
	stewards := []vault{v.steward(), v.steward()}
	full := v.openSet(host, unaudited(longWindow))
	first := v.put("first", smallFile)
	v.fill(full.ID)

	t.Log("a write goes through")
	second := v.put("second", smallFile)
	overflow := v.on(host, v.holders(second))
	require.NotEqual(t, full.ID, overflow.ID)

	t.Log("two upkeeps renew every share at once")
	next := v.openSet(host, unaudited(50))
	v.giveNotice(full.ID)
	v.giveNotice(overflow.ID)
	renewed := 0
	moved := measure(servers, func() {
		for _, pass := range []*command{stewards[0].beginKeep(), stewards[1].beginKeep()} {
			var done kept
			pass.ok().decode(&done)
			require.Zero(t, done.Rebuilt+done.Repaired, tail(pass.stderr.String()))
			renewed += done.Renewed
		}
	})
	t.Logf("the servers received %d bytes and sent %d", sum(moved).received, sum(moved).sent)
	require.GreaterOrEqual(t, renewed, fullSet+1)
	require.Less(t, sum(moved).received, fullSet*layout3.StoredSize(1)/50, "shares were uploaded")
	state := v.state()
	require.Len(t, state.Volumes, fullSet+1)
	for _, p := range state.Placements() {
		for _, deals := range p.Shares {
			require.Len(t, deals, 1)
			require.True(t, state.Good(deals[0]))
		}
	}

	t.Log("the server deletes one small share of the large set")
	name, victim := "first", first
	if v.on(host, v.holders(first)).ID != next.ID {
		name, victim = "second", second
	}
	member, deposit := v.on(host, v.holders(victim)), n.provider(host.Address).Deposit
	set, _ := state.Set(member.ID)
	require.Equal(t, next.ID, set.ID)
	require.Greater(t, set.Staying(), fullSet/2)
	require.NoError(t, os.RemoveAll(host.folderOf(member.File)))
	done := stewards[0].keepUntilRebuilt()
	require.Equal(t, []int{1, 1}, []int{done.Rebuilt, done.Demanded})
	failed := n.waitDeal(next.ID, "its failure", func(d types.Deal) bool { return d.Status == types.StatusFailed })
	ruling := failed.Rulings[0]
	require.Equal(t, types.FaultNoHandOver, ruling.Fault)
	require.True(t, ruling.Forfeit.GT(next.Terms.ServerBond), "the bonds of the members are lost too")
	require.Equal(t, deposit.Sub(ruling.Forfeit).String(), n.provider(host.Address).Deposit.String())
	v.requireAvoids(host, victim)
	v.requireHolds(name, smallFile)
}

// fill adds empty volumes of one share each to a set until it is full, and checks the gas that is quoted for each batch.
func (v vault) fill(id uint64) {
	ctx, network, state := v.Context(), v.parts.Network, v.state()
	set, _ := state.Set(id)
	v.awaitPolicyDeal()
	for batch := range slices.Chunk(make([]placement.Candidate, set.Room), channel.MaxCandidates) {
		var uploads errgroup.Group
		uploads.SetLimit(4)
		for i := range batch {
			uploads.Go(func() (err error) {
				batch[i], err = v.sendEmptyVolume(ctx, set, state.Policy)
				return err
			})
		}
		require.NoError(v, uploads.Wait())
		quote, err := network.PriceMembers(ctx, set, state.Policy, batch)
		require.NoError(v, err)
		signed, err := network.Sign(ctx, set, state.Policy, batch)
		require.NoError(v, err)
		var receipts []types.MemberReceipt
		for _, verdict := range signed {
			require.NoError(v, verdict.Err)
			receipts = append(receipts, verdict.Receipt)
		}
		sequence := v.transactions(network.Account())
		require.NoError(v, network.Add(ctx, receipts))
		v.requireCloseAbove("the gas of a batch", quote.Gas.Amount.Int64(), v.gasFees(network.Account(), sequence))
	}
	set, _ = v.state().Set(id)
	require.Equal(v, []int{fullSet, 0}, []int{set.Shares, set.Room})
}

func (v vault) sendEmptyVolume(ctx context.Context, set placement.Set, policy placement.Policy) (placement.Candidate, error) {
	id := volume.NewID()
	var sealed bytes.Buffer
	index := volume.Index{Head: volume.Head{Chain: v.ChainID, Stamp: volume.Stamp{Time: 1}}}
	if err := volume.DeriveKey(*v.parts.Keys.Owner).NewWriter(id, &sealed).Finish(index); err != nil {
		return placement.Candidate{}, err
	}
	empty := placement.Volume{ID: id, Size: int64(sealed.Len()), Spread: placement.Spread{K: 1, N: 1}}
	defer v.parts.Network.ForgetUpload(empty.ID, 0)
	checksum, sent, err := v.parts.Network.Send(ctx, placement.Upload{
		Volume: empty, Policy: policy, Targets: []placement.Target{{Set: set}},
		Open: func(context.Context) io.ReadCloser { return io.NopCloser(bytes.NewReader(sealed.Bytes())) },
	})
	if err != nil {
		return placement.Candidate{}, err
	}
	label, err := manifest.Member{Volume: empty.ID, Size: empty.Size, Spread: empty.Spread, Checksum: checksum}.Label()
	return placement.Candidate{File: sent[0].File, Size: empty.ShareSize(), Digest: sent[0].Digest, Label: label}, cmp.Or(sent[0].Err, err)
}
