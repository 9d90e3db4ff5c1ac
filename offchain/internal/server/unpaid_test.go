package server

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/admit"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// sized returns the offer for a file of so many GiB, at the default price.
func sized(offer types.Offer, gib uint64, rounds, window uint32) types.Offer {
	offer.File.Chunks, offer.File.Sectors = gib*10_621, 4096
	offer.Terms.Rounds, offer.Terms.Window = rounds, window
	offer.Terms = offer.Terms.Priced(offer.File, DefaultConfig().Price.Price(), types.NewPrice(10_000, 100, 0))
	return offer
}

func TestLongWindowsBuyNoStorage(t *testing.T) {
	r := newRig(t)
	small := r.file("windowed").offer
	check := func(offer types.Offer) error {
		_, err := r.CheckUpload(t.Context(), owner.address(), offer)
		return err
	}

	require.NoError(t, check(sized(small, 10, 1, 20)))
	require.NoError(t, check(sized(small, 1000, 24, 20)))
	require.ErrorContains(t, check(sized(small, 10, 1, 100_000)), "shorter window or a longer interval")
	small.Terms.Window = 100_000
	require.NoError(t, check(small))
}

func TestShortRenewalsBuyNoGrace(t *testing.T) {
	// At this price the file costs as much to keep as 10 GiB do by default.
	r := newRig(t, func(c *Config) { c.Price.PerGiBBlock = 1 << 30 })
	f := r.file("strung along")
	f.offer.Terms = f.offer.Terms.Priced(f.offer.File, r.config.Price.Price(), types.NewPrice(10_000, 100, 0))
	complete := func(receipt types.Receipt, idle time.Duration) {
		r.end(r.open(receipt), types.StatusCompleted)
		r.after(0)
		r.after(idle)
	}
	complete(r.put(f), 6*day)
	late := f.offer
	late.OpenFrom = r.node.height + admit.MaxReceiptBlocks
	require.ErrorContains(t, r.client.Check(t.Context(), late), "renew for longer")
	renewal, err := r.client.Renew(t.Context(), f.offer)
	require.NoError(t, err, "the first grace period is free")

	complete(renewal, 6*day)
	_, err = r.client.Renew(t.Context(), f.offer)
	require.ErrorContains(t, err, "unpaid for 432000 blocks")
	require.ErrorContains(t, r.client.Check(t.Context(), f.offer), "renew for longer")
	r.requireHolds(f)

	f.offer.Terms.Periods = 6000
	_, err = r.client.Renew(t.Context(), f.offer)
	require.NoError(t, err)
}

func TestOnlyADealThatOpenedMakesACustomer(t *testing.T) {
	r := newRig(t)
	requireStanding := func(ofOwner, ofAuditor channel.Standing) {
		t.Helper()
		r.after(time.Hour)
		r.restart()
		require.Equal(t, ofOwner, r.Standing(owner.address()))
		require.Equal(t, ofAuditor, r.Standing(auditor.address()))
	}
	f := r.file("standing")
	deal := r.open(r.put(f))
	r.end(deal, types.StatusProposed)
	requireStanding(channel.Newcomer, channel.Newcomer)
	r.end(deal, types.StatusExpired)
	requireStanding(channel.Newcomer, channel.Stranger)
	r.requireHolds(f)

	renewal, err := r.client.Renew(t.Context(), f.offer)
	require.NoError(t, err)
	deal = r.open(renewal)
	requireStanding(channel.Customer, channel.Customer)
	r.end(deal, types.StatusCompleted)
	requireStanding(channel.Customer, channel.Stranger)
}

func TestEmptyUploadsDoNotCrowdOutCustomers(t *testing.T) {
	r := newRig(t, func(c *Config) { c.Limits.Files, c.Limits.PendingFiles = 3, 2 })
	r.open(r.put(r.file("paid")))
	r.after(0)
	begin := func(as account, name string) error {
		f := r.file(name)
		f.offer.Owner = as.address()
		_, err := r.Begin(t.Context(), as.address(), f.offer, f.provingKey)
		return err
	}
	require.NoError(t, begin(named("first"), "a"))
	require.ErrorContains(t, begin(named("first"), "b"), "wait for a deal to open")
	require.NoError(t, begin(named("second"), "c"))
	require.ErrorContains(t, begin(named("third"), "d"), "wait for a deal to open")
	require.NoError(t, begin(owner, "e"))
}

func TestGasAddsUpOverDeals(t *testing.T) {
	r := newRig(t)
	first, second := r.file("first"), r.file("second")
	gas := int64(admit.ResponseGas(first.offer.Terms, first.offer.File))
	r.node.set(func(n *node) { n.gasPrice, n.funds = 1, 2*gas })
	r.begin(second)
	require.NoError(t, r.send(r.client.Upload, second, second.chunks))
	deal := r.open(r.put(first))
	require.NoError(t, r.client.Check(t.Context(), second.offer))

	r.node.set(func(n *node) { n.funds-- })
	_, err := r.commit(second)
	require.ErrorContains(t, err, "of gas that a period's challenges could cost")
	r.end(deal, types.StatusCompleted)
	_, err = r.commit(second)
	require.NoError(t, err)
}
