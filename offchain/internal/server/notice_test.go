package server

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/admit"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func (r *rig) registerFeatures() {
	r.node.set(func(n *node) {
		info := *n.provider.Server
		info.Features = types.FeaturesAt(types.Version2)
		n.provider.Server = &info
	})
}

func TestSignsANoticeOnceItIsRegistered(t *testing.T) {
	r := newRig(t)
	f := r.file("with notice")
	f.offer.Terms.Periods, f.offer.Terms.Notice = 10, 1
	require.ErrorContains(t, r.client.Check(t.Context(), f.offer), "has not registered the feature notice")

	r.registerFeatures()
	receipt := r.put(f)
	require.EqualValues(t, 1, receipt.Offer.Terms.Notice)
	require.NoError(t, receipt.VerifySignature(chainID, r.key.Public()))
	r.restart()
	again, err := r.commit(f)
	require.NoError(t, err)
	require.Equal(t, receipt, again)

	// Another notice at the same height is another receipt, under a hash of its own.
	f.offer.Terms.Notice = 2
	other, err := r.client.Renew(t.Context(), f.offer)
	require.NoError(t, err)
	require.EqualValues(t, 2, other.Offer.Terms.Notice)
	require.NoError(t, other.VerifySignature(chainID, r.key.Public()))
	require.NotEqual(t, receipt.Offer.Hash(chainID), other.Offer.Hash(chainID))
}

func TestNoRenewalWaitsBehindPeriodsThatCanBeDropped(t *testing.T) {
	r := newRig(t)
	r.registerFeatures()
	renewAt := func(f file, openFrom int64) error {
		f.offer.OpenFrom = openFrom
		checked := r.client.Check(t.Context(), f.offer)
		_, err := r.client.Renew(t.Context(), f.offer)
		require.Equal(t, checked, err)
		return err
	}
	long := func(name string, notice uint32) (file, types.Deal) {
		f := r.file(name)
		f.offer.Terms.Periods, f.offer.Terms.Notice = 5000, notice
		return f, r.open(r.put(f))
	}

	f, deal := long("binding", 0)
	require.NoError(t, renewAt(f, deal.EarliestEnd(r.node.height)))

	f, deal = long("endable", 1)
	latest := deal.LastRoundHeight() + deal.Terms.PeriodBlocks() + admit.MaxReceiptBlocks
	require.ErrorContains(t, renewAt(f, deal.EarliestEnd(r.node.height)), "no period that the owner can still drop")
	require.ErrorIs(t, renewAt(f, latest+1), channel.ErrRefused)
	require.NoError(t, renewAt(f, latest))
}

func TestOnlyGuaranteedFeesPayForAGap(t *testing.T) {
	r := newRig(t, func(c *Config) { c.Price.PerGiBBlock = 1 << 30 })
	r.registerFeatures()
	f := r.file("idle")
	f.offer.Terms = f.offer.Terms.Priced(f.offer.File, r.config.Price.Price(), types.NewPrice(10_000, 100, 0))
	r.end(r.open(r.put(f)), types.StatusCompleted)
	r.after(0)

	f.offer.OpenFrom, f.offer.Terms.Periods, f.offer.Terms.Notice = r.node.height+admit.MaxReceiptBlocks, 6000, 1
	_, err := r.client.Renew(t.Context(), f.offer)
	require.ErrorIs(t, err, channel.ErrNotice)
	require.ErrorIs(t, err, channel.ErrRefused)
	f.offer.Terms.Notice = 100
	_, err = r.client.Renew(t.Context(), f.offer)
	require.NoError(t, err)
}

func TestARetiringServerSignsNothingAndKeepsItsWord(t *testing.T) {
	r := newRig(t)
	kept, begun, unseen := r.file("kept"), r.file("begun"), r.file("unseen")
	deal := r.open(r.put(kept))
	r.begin(begun)
	require.NoError(t, r.send(r.client.Upload, begun, begun.chunks))

	r.node.set(func(n *node) { n.provider.ServerRetired = true })
	_, beginErr := r.client.Begin(t.Context(), unseen.offer, unseen.provingKey)
	_, commitErr := r.commit(begun)
	_, renewErr := r.client.Renew(t.Context(), kept.offer)
	for _, err := range []error{r.client.Check(t.Context(), unseen.offer), beginErr, commitErr, renewErr} {
		require.ErrorContains(t, err, "it is retiring")
	}
	answer, err := r.client.ProveRound(t.Context(), deal.ID, 1, 1)
	require.NoError(t, err)
	require.NoError(t, verify(deal, kept.offer.PublicKey, 1, answer.Proof))
	r.requireHolds(kept)

	r.node.set(func(n *node) { n.provider.ServerRetired = false })
	_, err = r.commit(begun)
	require.NoError(t, err)
}

// An owner of version 1 does not see the mark, and would else learn of it only after the upload.
func TestTakesNoUploadForARetiringAuditor(t *testing.T) {
	r := newRig(t)
	f := r.file("audited")
	r.node.set(func(n *node) { n.provider.AuditorRetired = true })
	_, beginErr := r.client.Begin(t.Context(), f.offer, f.provingKey)
	for _, err := range []error{r.client.Check(t.Context(), f.offer), beginErr} {
		require.ErrorIs(t, err, channel.ErrRefused)
		require.ErrorContains(t, err, auditor.address()+" is retiring")
	}
	r.node.set(func(n *node) { n.provider.AuditorRetired = false })
	r.put(f)
}

func TestSaysHowLongItKeepsAFile(t *testing.T) {
	r := newRig(t)
	f := r.file("graced")
	requireKept := func(client *channel.Client, want time.Duration) {
		t.Helper()
		// The last id is in a second call.
		left, err := client.Kept(t.Context(), append(make([]por.FileID, 1000), f.id))
		require.NoError(t, err)
		require.Equal(t, append(make([]time.Duration, 1000), want), left)
	}
	inventory := func() Inventory {
		held, err := TakeInventory(r.home, r.config.Store, r.now(), r.node.height)
		require.NoError(t, err)
		return held
	}
	receipt, size := r.put(f), f.offer.File.StoredBytes(f.offer.Terms.Suite)
	require.Equal(t, Inventory{Files: 1, Bytes: size, Receipts: 1}, inventory())

	// The grace period starts when the deal ends, however many periods were agreed.
	deal := r.open(receipt)
	r.after(30 * day)
	requireKept(r.client, 7*day)
	r.end(deal, types.StatusCompleted)
	r.after(time.Hour)
	r.after(2 * day)
	requireKept(r.client, 5*day)
	requireKept(r.dial(stranger), 0)
	require.EqualValues(t, 1, inventory().InGrace)
	require.WithinDuration(t, r.now().Add(5*day), inventory().GraceEnd, 0)

	r.after(6 * day)
	requireKept(r.client, 0)
	require.Zero(t, inventory())
}
