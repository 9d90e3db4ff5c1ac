package auditor

import (
	"context"
	"slices"
	"testing"
	"time"

	sdkmath "cosmossdk.io/math"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// daily is a deal with a period of a day and a window of 12 hours, in blocks of 2 seconds.
func daily() proposalCase {
	p := defaultProposal()
	p.means.blockTime, p.deal.Terms.Interval, p.deal.Terms.Window = 2*time.Second, 1800, 21_600
	return p
}

// fill admits copies of a deal until one is refused for load or there are most, and counts them.
func (p proposalCase) fill(present load, deal types.Deal, most int) (load, int) {
	count := 0
	for ; count < most && p.config.Policy.fits(present, present.with(deal), p.means); count++ {
		present = present.with(deal)
	}
	return present, count
}

func TestOneShortWindowDoesNotFillTheAuditor(t *testing.T) {
	p := daily()
	short := p.deal
	short.Terms.Window = 20

	full, count := p.fill(load{}.with(short), p.deal, 9999)
	require.Equal(t, 9999, count, "as many as policy.max_deals allows")
	require.Less(t, p.config.Policy.share(full, p.means), 0.25)

	full, _ = p.fill(load{}, p.deal, 9999)
	require.Nil(t, p.config.judge(short, full, p.means), "in either order")
}

func TestShortWindowsLeaveRoomForLongOnes(t *testing.T) {
	p := daily()
	short := p.deal
	short.Terms.Window = 20
	short.Terms.Suite = types.SuiteTypeA
	p.deal.Terms.Suite = types.SuiteBLS12381Succinct
	full, count := p.fill(load{}, short, 1000)
	require.Less(t, count, 1000)
	_, count = p.fill(full, p.deal, 1000)
	require.Equal(t, 1000, count)
}

// Whatever terms one deal has, an auditor that opens it still opens ordinary ones.
func TestNoOneDealFillsTheAuditor(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := daily()
		p.means.cores = rapid.IntRange(1, 8).Draw(t, "cores")
		p.means.blockTime = time.Duration(rapid.IntRange(100, 6000).Draw(t, "block time")) * time.Millisecond
		deal := p.deal
		deal.Terms.Suite = rapid.SampledFrom(p.means.params.Suites).Draw(t, "suite")
		deal.Terms.Window = rapid.OneOf(rapid.Uint32Range(2, 100), rapid.Uint32Range(2, 100_000)).Draw(t, "window")
		deal.Terms.Rounds, deal.Terms.Interval = rapid.Uint32Range(1, 256).Draw(t, "rounds"), rapid.Uint32Range(1, 50).Draw(t, "interval")
		deal.Terms.Samples = rapid.Uint32Range(1, 4096).Draw(t, "samples")
		if present, count := p.fill(load{}, deal, 1); count == 1 {
			require.LessOrEqual(t, p.config.Policy.share(present, p.means), 0.5+roundingSlack)
			if deal.Terms.Window >= p.config.Policy.MinWindow {
				_, count = p.fill(present, p.config.ordinaryDeal(types.SuiteBLS12381Succinct, p.means), 500)
				require.Equal(t, 500, count)
			}
		}
	})
}

// The sender works at just the rate that admission supposes, first come first
// served. Every deal sends again as soon as its last transaction is through, which
// is the worst that colluders can arrange.
func TestPacedTransactionsAreInTimeForEveryWindow(t *testing.T) {
	type sender struct {
		window uint32
		gas    uint64
		job    *job
		asked  int64
		left   float64
	}
	rapid.Check(t, func(t *rapid.T) {
		var work line
		var senders []*sender
		for range rapid.IntRange(1, 4).Draw(t, "kinds") {
			window, gas := rapid.Uint32Range(20, 1500).Draw(t, "window"), rapid.Uint64Range(1, 25).Draw(t, "gas")
			for range rapid.IntRange(1, 40).Draw(t, "deals") {
				senders = append(senders, &sender{window: window, gas: gas})
				work.add(window, float64(window)*queueShare, float64(gas))
			}
		}
		var p pacer
		var queue []*sender
		collect := func() {
			for _, s := range senders {
				select {
				case <-s.job.entered:
					if s.left == 0 {
						s.left, queue = float64(s.gas), append(queue, s)
					}
				default:
				}
			}
		}
		p.update(0, work)
		for _, s := range senders {
			s.job = p.join(classOf(s.window), s.gas)
		}
		collect()
		for height := int64(1); height <= 400; height++ {
			for budget := work.rate() + 1e-6; len(queue) > 0 && budget > 0; {
				s := queue[0]
				done := min(budget, s.left)
				if budget, s.left = budget-done, s.left-done; s.left == 0 {
					p.leave(classOf(s.window), s.job)
					queue, s.asked, s.job = queue[1:], height, p.join(classOf(s.window), s.gas)
					collect()
				}
			}
			p.update(height, work)
			collect()
			for _, s := range senders {
				if waited := float64(height - s.asked); waited > float64(s.window)*queueShare {
					t.Fatalf("a deal with a window of %d has waited %.0f blocks", s.window, waited)
				}
			}
		}
	})
}

func entered(jobs []*job) (count int) {
	for _, j := range jobs {
		select {
		case <-j.entered:
			count++
		default:
		}
	}
	return count
}

func TestPacerHoldsBackOnlyLongWindowsAndOnlyForATurn(t *testing.T) {
	var work line
	for range 30 {
		work.add(200, 40, 10)
	}
	var alike, mixed pacer
	alike.update(100, work)
	work.add(20, 4, 10)
	mixed.update(100, work)
	var all, paced []*job
	for range 30 {
		all, paced = append(all, alike.join(classOf(200), 10)), append(paced, mixed.join(classOf(200), 10))
	}
	require.Equal(t, 30, entered(all))
	require.Equal(t, 3, entered(paced), "a tenth, since they may wait for ten turns")
	require.Equal(t, 1, entered([]*job{mixed.join(classOf(20), 10)}))

	mixed.leave(classOf(200), paced[0])
	require.Equal(t, 4, entered(paced))
	mixed.update(103, work)
	require.Equal(t, 4, entered(paced))
	mixed.update(104, work)
	require.Equal(t, 7, entered(paced[:7]), "those that are stuck no longer count")

	stopped, stop := context.WithCancel(t.Context())
	stop()
	require.ErrorIs(t, mixed.do(stopped, 200, 10, func() { t.Error("it ran out of turn") }), context.Canceled)
	require.True(t, slices.Equal(paced[7:], mixed.classes[classOf(200)].waiting))
}

// The owner and the server open a set of one chunk, and fill it without asking the auditor.
func TestASetCountsAtItsSignedMaximum(t *testing.T) {
	p := defaultProposal()
	p.deal.File, p.deal.Terms.Suite = types.File{Chunks: 1, Sectors: 4096}, types.SuiteBLS12381Succinct
	p.deal.Terms.Samples, p.deal.Terms.Carry, p.deal.Terms.Window, p.deal.Terms.Interval = 4096, 23*4096, 100, 100
	set, large := p.deal, p.deal
	set.Terms, large.File.Chunks = set.Terms.AsSet(sdkmath.ZeroInt()), types.MaxMembers*types.MaxMemberChunks

	_, plain := p.fill(load{}, p.deal, 5000)
	_, sets := p.fill(load{}, set, 5000)
	_, larges := p.fill(load{}, large, 5000)
	require.Positive(t, sets)
	require.LessOrEqual(t, sets, larges, "no more than of files as large as a full set")
	require.Greater(t, plain, 5*sets)

	// The fee covers the close of the one chunk, and not that of the full set.
	p.means.gasPrice = p.deal.Terms.AuditorFee.ToLegacyDec().QuoInt64(2 * int64(gasLimit(p.deal, 24)))
	require.Nil(t, p.config.judge(p.deal, load{}, p.means))
	require.Equal(t, "gas", p.config.judge(set, load{}, p.means).rule)
}

func TestAnswersToDemandsLeaveLessRoomForCloses(t *testing.T) {
	p := daily()
	p.deal.File.Sectors, p.deal.Terms = 4096, p.deal.Terms.AsSet(sdkmath.ZeroInt())
	p.deal.Terms.Window = 100
	sets, _ := p.fill(load{}, p.deal, 20)
	undemanded := sets
	undemanded.answers = 0
	require.InDelta(t, 1.5, p.config.Policy.share(sets, p.means)/p.config.Policy.share(undemanded, p.means), 0.01,
		"closes get half of a block in place of three quarters")
}
