package server

import (
	"runtime"
	"strings"
	"testing"
	"time"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/admit"
	"github.com/cumulusnet/cumulus/offchain/internal/server/settings"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestUnsafeOffersAreRefused(t *testing.T) {
	const size = 10 * (2*31 + 48)
	type setup struct {
		*types.Offer
		*Config
		node *node
	}
	for cause, tc := range map[string]struct {
		kind   error
		change func(setup)
	}{
		"only an offer's owner":    {channel.ErrDenied, func(s setup) { s.Owner = stranger.address() }},
		"for another server":       {channel.ErrRefused, func(s setup) { s.Server = stranger.address() }},
		"in lower case":            {channel.ErrRefused, func(s setup) { s.Auditor = strings.ToUpper(s.Auditor) }},
		"neither the owner nor":    {channel.ErrRefused, func(s setup) { s.Auditor = s.Server }},
		"must be given":            {channel.ErrRefused, func(s setup) { s.Terms.ServerFee = math.NewInt(-1) }},
		"the chain allows at most": {channel.ErrRefused, func(s setup) { s.Terms.Samples = 5000 }},
		"does not take the suite":  {channel.ErrRefused, func(s setup) { s.Policy.Suites = []string{"type-a"} }},
		"too short; it needs 20":   {channel.ErrRefused, func(s setup) { s.Terms.Window = 19 }},
		"too low; its price is":    {channel.ErrRefused, func(s setup) { s.Terms.ServerFee = s.Terms.ServerFee.SubRaw(1) }},
		"too large for this fee":   {channel.ErrRefused, func(s setup) { s.Terms.ServerBond = s.Terms.ServerFee.MulRaw(10).AddRaw(1) }},
		"waits until 2100":         {channel.ErrRefused, func(s setup) { s.OpenFrom = 2101 }},
		"every challenge in time":  {channel.ErrRefused, func(s setup) { s.Policy.ReadRate = 1 }},
		"does not cover the bond":  {channel.ErrRefused, func(s setup) { s.node.provider.Deposit = s.Terms.ServerBond.SubRaw(1) }},
		"insufficient funds":       {channel.ErrRefused, func(s setup) { s.node.balance = s.Terms.TotalFees().Int64() - 1 }},
		"or fewer samples":         {channel.ErrRefused, func(s setup) { s.Policy.ReadLatency = settings.Duration(day) }},
		"4096 sectors in each":     {channel.ErrRefused, func(s setup) { s.File.Chunks = admit.MaxShortChunks + 1 }},
		"balance of 0ugas":         {channel.ErrRefused, func(s setup) { s.node.gasPrice = 1 }},
		"wait for a deal to open":  {channel.ErrNoSpace, func(s setup) { s.Limits.PendingFiles = 0 }},
		"not registered":           {channel.ErrRefused, func(s setup) { s.node.provider.Server = nil }},
		"not the one registered":   {channel.ErrRefused, func(s setup) { s.node.provider.Server.ChannelKey = stranger.PubKey().Bytes() }},
		"limit for one upload":     {channel.ErrNoSpace, func(s setup) { s.Limits.FileSize = size - 1 }},
		"limit for one owner":      {channel.ErrNoSpace, func(s setup) { s.Limits.OwnerSpace = size - 1 }},
		"for all files":            {channel.ErrNoSpace, func(s setup) { s.Limits.TotalSpace = size - 1 }},
		"at most 0 files":          {channel.ErrNoSpace, func(s setup) { s.Limits.Files = 0 }},
		"disk is too full":         {channel.ErrNoSpace, func(s setup) { s.Store.MinFree = 1 << 53 }},
		"cannot reach the chain":   {channel.ErrUnavailable, func(s setup) { s.node.down = true }},
	} {
		t.Run(cause, func(t *testing.T) {
			r := newRig(t, func(c *Config) { c.Limits.FileSize, c.Limits.OwnerSpace, c.Limits.TotalSpace = size, size, size })
			f := r.file("offered")
			require.NoError(t, r.client.Check(t.Context(), f.offer))
			r.halt()
			config := r.config
			tc.change(setup{&f.offer, &config, r.node})
			r.start(config)

			_, beginErr := r.client.Begin(t.Context(), f.offer, f.provingKey)
			for _, err := range []error{beginErr, r.client.Check(t.Context(), f.offer)} {
				require.ErrorIs(t, err, tc.kind)
				require.ErrorContains(t, err, cause)
			}
			r.requireGone(f)
		})
	}
}

func TestOwnersHaveTheirOwnSpace(t *testing.T) {
	r := newRig(t, func(c *Config) { c.Limits.OwnerSpace = 2000 })
	r.begin(r.file("first"))
	offer := r.file("second").offer
	require.ErrorIs(t, r.client.Check(t.Context(), offer), channel.ErrNoSpace)
	offer.Owner = stranger.address()
	require.NoError(t, r.dial(stranger).Check(t.Context(), offer))
}

func TestEachReceiptHasItsOwnBond(t *testing.T) {
	r := newRig(t)
	first, second, third := r.file("first"), r.file("second"), r.file("third")
	r.node.set(func(n *node) { n.provider.Deposit = first.offer.Terms.ServerBond.MulRaw(2) })
	r.begin(third)
	require.NoError(t, r.send(r.client.Upload, third, third.chunks))

	r.open(r.put(first))
	unused := r.put(second) // The first bond is now locked, and is not counted twice.
	r.restart()
	require.NoError(t, r.client.Check(t.Context(), second.offer), "it would get the same receipt again")
	_, err := r.commit(third)
	require.ErrorContains(t, err, "does not cover the bond")

	r.node.set(func(n *node) { n.height = unused.Offer.Expiry })
	_, err = r.commit(third)
	require.NoError(t, err)
}

func TestOwnerMustAffordAllHerReceipts(t *testing.T) {
	r := newRig(t)
	first, second := r.file("first"), r.file("second")
	r.node.set(func(n *node) { n.balance = first.offer.Terms.TotalFees().Int64() })
	receipt := r.put(first)
	require.ErrorContains(t, r.client.Check(t.Context(), second.offer), "insufficient funds")
	r.open(receipt)
	require.NoError(t, r.client.Check(t.Context(), second.offer))
}

// roomForOneDeal makes reading three rounds of 1100 bytes take 0.6 of what a window allows.
func roomForOneDeal(c *Config) {
	c.Policy.ReadRate, c.Policy.MaxLoadPercent = 1, uint32(100*3*1100/20*10/6/runtime.GOMAXPROCS(0))
}

func TestLoadAddsUpOverDeals(t *testing.T) {
	r := newRig(t, roomForOneDeal)
	deal := r.open(r.put(r.file("first")))
	offer := r.file("second").offer
	require.ErrorContains(t, r.client.Check(t.Context(), offer), "every challenge in time")

	patient := offer
	patient.Terms.Window *= 2
	require.NoError(t, r.client.Check(t.Context(), patient))
	r.end(deal, types.StatusCompleted)
	require.NoError(t, r.client.Check(t.Context(), offer))
}

func TestShortPeriodsMultiplyTheLoad(t *testing.T) {
	r := newRig(t)
	offer := r.file("offered").offer
	load := func(periods, interval uint32) float64 {
		terms := offer.Terms
		terms.Periods, terms.Rounds, terms.Interval, terms.Window = periods, 5, interval, 100
		return r.ChallengeLoad(terms, offer.File)
	}
	one := load(1, 1)
	require.InEpsilon(t, 3*one, load(3, 1), 1e-9)
	require.InEpsilon(t, 20*one, load(1000, 1), 1e-9, "twenty periods fit in a window")
	require.InEpsilon(t, one, load(1000, 40), 1e-9)
}

// Else one short deal after another would go first for ever, on the load of one.
func TestChallengedDealKeepsItsLoadUntilTheDeadline(t *testing.T) {
	r := newRig(t, roomForOneDeal)
	deal, offer := r.open(r.put(r.file("first"))), r.file("second").offer
	r.challenge(deal, 3, 500)
	r.answering()
	r.response(nil)
	patient := offer
	patient.Terms.Window *= 2
	require.NoError(t, r.client.Check(t.Context(), patient), "a running deal counts once")

	r.end(deal, types.StatusCompleted)
	r.node.set(func(n *node) { n.height = 500 })
	require.ErrorContains(t, r.client.Check(t.Context(), offer), "every challenge in time")
	r.node.set(func(n *node) { n.height++ })
	require.NoError(t, r.client.Check(t.Context(), offer))
}

func TestFullDiskStopsUploadsAndNotProofs(t *testing.T) {
	r := newRig(t)
	held, coming := r.file("held"), r.file("coming")
	deal := r.open(r.put(held))
	r.begin(coming)
	require.NoError(t, r.send(r.client.Upload, coming, coming.chunks[:testPack]))

	r.halt()
	full := r.config
	full.Store.MinFree = 1 << 53
	r.start(full)
	require.ErrorIs(t, r.send(r.client.Upload, coming, coming.chunks[testPack:]), channel.ErrNoSpace)
	answer, err := r.client.ProveRound(t.Context(), deal.ID, 1, 1)
	require.NoError(t, err)
	require.NoError(t, verify(deal, held.offer.PublicKey, 1, answer.Proof))
	require.Equal(t, testPack, r.resumeAt(coming))
}

func TestDealLongerThanThePolicyIsRefused(t *testing.T) {
	r := newRig(t, func(c *Config) { c.Policy.MaxDuration = settings.Duration(time.Hour) })
	f := r.file("long")
	f.offer.Terms.Periods = 1200 // of 3 blocks of a second
	r.open(r.put(f))
	f.offer.Terms.Periods++
	_, err := r.client.Renew(t.Context(), f.offer)
	require.ErrorContains(t, err, "it takes at most 1200 periods")
	f.offer.File.ID = nil
	require.ErrorContains(t, r.client.Check(t.Context(), f.offer), "it takes at most 1200 periods")
	f.offer.Terms.Periods, f.offer.Terms.Interval = 1, 4000
	f.offer.Terms.ServerFee = f.offer.Terms.ServerFee.MulRaw(2) // A longer period costs more.
	require.ErrorContains(t, r.client.Check(t.Context(), f.offer), "it takes none that lasts over 1h")
}
