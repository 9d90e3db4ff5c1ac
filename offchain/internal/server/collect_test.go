package server

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// after lets time pass and runs the daemon's housekeeping once.
func (r *rig) after(d time.Duration) {
	r.Helper()
	r.wait(d)
	height, err := r.node.Height(r.Context())
	require.NoError(r, err)
	require.NoError(r, r.keeper.Follow(r.Context(), height))
	require.NoError(r, r.keeper.Collect(r.Context()))
}

func TestAbandonedUploadIsCollected(t *testing.T) {
	r := newRig(t)
	f := r.file("abandoned")
	r.begin(f)
	r.after(23 * time.Hour)
	require.NoError(t, r.send(r.client.Upload, f, f.chunks[:testPack]))
	r.after(23 * time.Hour)
	require.Equal(t, testPack, r.resumeAt(f))
	r.after(2 * time.Hour)
	r.requireGone(f)
}

func TestFileIsKeptWhileItsReceiptCanBeUsed(t *testing.T) {
	r := newRig(t)
	f := r.file("unused")
	expiry := r.put(f).Offer.Expiry

	// A halted chain and a lagging node look alike: time passes and blocks do not.
	r.node.set(func(n *node) { n.height = expiry - 1 })
	r.after(1000 * day)
	r.requireHolds(f)

	r.node.set(func(n *node) { n.height, n.down = expiry, true })
	require.ErrorIs(t, r.keeper.Follow(t.Context(), expiry), chain.ErrUnavailable)
	require.NoError(t, r.keeper.Collect(t.Context()))
	r.requireHolds(f)

	r.node.set(func(n *node) { n.down = false })
	r.after(0)
	r.requireGone(f)
	require.Equal(t, channel.Stranger, r.Standing(owner.address()))
}

func TestGraceRunsFromTheEndOfTheLastDeal(t *testing.T) {
	for _, status := range []types.DealStatus{types.StatusCompleted, types.StatusFailed, types.StatusExpired} {
		t.Run(status.String(), func(t *testing.T) {
			r := newRig(t)
			f := r.file("kept")
			deal := r.open(r.put(f))
			r.node.set(func(n *node) { n.height += 1e6 })
			r.after(1000 * day)
			r.end(deal, status)
			r.after(0)
			r.restart()
			r.after(7*day - time.Second)
			r.requireHolds(f)

			renewal, err := r.client.Renew(t.Context(), f.offer)
			require.NoError(t, err)
			r.after(day)
			r.end(r.open(renewal), types.StatusCompleted)
			r.after(0)
			r.after(7*day - time.Second)
			r.requireHolds(f)
			r.after(2 * time.Second)
			r.requireGone(f)
		})
	}
}

func TestRestartedChainEndsNoDeal(t *testing.T) {
	r := newRig(t)
	f := r.file("from before")
	deal := r.open(r.put(f))
	r.after(0)
	r.node.changeDeal(deal.ID, func(d *types.Deal) { d.ReceiptHash, d.Status = nil, types.StatusCompleted })
	require.ErrorContains(t, r.keeper.Follow(t.Context(), r.node.height), "started afresh")
	r.wait(1000 * day)
	require.NoError(t, r.keeper.Collect(t.Context()))
	r.requireHolds(f)
}

func TestAnotherChainSaysNothingOfAFile(t *testing.T) {
	r := newRig(t)
	f := r.file("elsewhere")
	r.put(f)
	record, _ := r.Catalog.Get(f.id)
	record.ChainID = "another"
	require.NoError(t, r.Catalog.Save(record))
	r.node.set(func(n *node) { n.height += 1e6 })
	r.after(1000 * day)
	r.requireHolds(f)
}
