package server

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/admit"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestCommitIsSafeToRepeat(t *testing.T) {
	r := newRig(t)
	f := r.file("repeated")
	first := r.put(f)
	again := func() types.Receipt {
		r.restart()
		require.Equal(t, 10, r.resumeAt(f))
		receipt, err := r.commit(f)
		require.NoError(t, err)
		return receipt
	}
	r.node.set(func(n *node) { n.height = first.Offer.Expiry - 1 })
	require.Equal(t, first, again())

	r.node.set(func(n *node) { n.height++ })
	second := again()
	require.Greater(t, second.Offer.Expiry, first.Offer.Expiry, "one that expired unused is replaced")

	r.open(second)
	r.node.set(func(n *node) { n.height += 1000 })
	require.Equal(t, second, again(), "one that became a deal is not")

	f.offer.Terms.Periods++
	_, err := r.client.Begin(t.Context(), f.offer, f.provingKey)
	require.ErrorIs(t, err, channel.ErrExists)
}

func TestNewTermsNeedNoNewUpload(t *testing.T) {
	r := newRig(t)
	f := r.file("repriced")
	r.put(f)
	for range admit.MaxReceipts - 1 {
		f.offer.Terms.Periods++
		require.Equal(t, 10, r.resumeAt(f))
		receipt, err := r.commit(f)
		require.NoError(t, err)
		require.Equal(t, f.offer.Terms.Periods, receipt.Offer.Terms.Periods)
	}
	f.offer.Terms.Periods++
	r.resumeAt(f)
	_, err := r.commit(f)
	require.ErrorContains(t, err, "which is the limit")
}

func TestRenew(t *testing.T) {
	r := newRig(t)
	f := r.file("renewed")
	f.offer.Terms.Periods = 5000
	deal := r.open(r.put(f))
	offer := f.offer
	offer.Auditor, offer.OpenFrom = stranger.address(), deal.EarliestEnd(0)
	renew := func(change func(*types.Offer)) (types.Receipt, error) {
		changed := offer
		change(&changed)
		return r.client.Renew(t.Context(), changed)
	}

	for cause, change := range map[string]func(*types.Offer){
		"does not describe the file": func(o *types.Offer) { o.PublicKey = r.file("other").offer.PublicKey },
		"not describe":               func(o *types.Offer) { o.File.Chunks++ },
		"too low":                    func(o *types.Offer) { o.Terms.ServerFee = o.Terms.ServerFee.SubRaw(1) },
		"waits until":                func(o *types.Offer) { o.OpenFrom += admit.MaxReceiptBlocks + 1 },
	} {
		_, err := renew(change)
		require.ErrorContains(t, err, cause)
	}

	require.NoError(t, r.client.Check(t.Context(), offer))
	r.flip(r.pack(f, 2), 0)
	_, err := renew(func(*types.Offer) {})
	require.ErrorIs(t, err, channel.ErrLost)
	r.flip(r.pack(f, 2), 0)

	receipt, err := renew(func(*types.Offer) {})
	require.NoError(t, err)
	offer.Expiry = offer.OpenFrom + 100
	require.Equal(t, offer.SignBytes(chainID), receipt.Offer.SignBytes(chainID))
	require.NoError(t, receipt.VerifySignature(chainID, r.key.Public()))
	repeated, err := renew(func(*types.Offer) {})
	require.NoError(t, err)
	require.Equal(t, receipt, repeated)
	require.Equal(t, channel.Newcomer, r.Standing(stranger.address()), "the new auditor may query")
}

func TestUnusedReceiptsBuyNoStorage(t *testing.T) {
	r := newRig(t)
	f := r.file("squatter")
	r.put(f)
	r.wait(25 * time.Hour)
	f.offer.Terms.Periods++
	_, err := r.client.Renew(t.Context(), f.offer)
	require.ErrorContains(t, err, "time has run out")
}
