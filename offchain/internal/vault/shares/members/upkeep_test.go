package members_test

import (
	"errors"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func (v vault) putMany(count int) (volumes []placement.VolumeID) {
	for range count {
		volumes = append(volumes, v.Put(small))
	}
	return volumes
}

func TestSharesAreRenewedWithNoUpload(t *testing.T) {
	for name, age := range map[string]func(vault){
		"near its end": func(v vault) { v.Advance(due) },
		"ended":        func(v vault) { v.Advance(placementtest.Duration + day) },
		"without its auditor": func(v vault) {
			v.Set(v.Auditors[0], placementtest.Down)
			v.Set(v.Auditors[1], placementtest.Down)
			v.Advance(day)
			v.Set(v.Auditors[1], placementtest.Honest)
		},
		"failed": func(v vault) {
			for _, server := range v.Servers {
				v.Set(server, placementtest.Down)
			}
			v.Advance(day)
			for _, server := range v.Servers {
				v.Set(server, placementtest.Honest)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			v := newVault(t, 7)
			volumes := v.putMany(3)
			age(v)
			v.Traffic()
			require.Equal(t, 18, v.keep(day).Done.Renewed)
			require.Zero(t, v.Traffic().Uploaded)
			v.Advance(day)
			v.requireAtRest(6, volumes...)
		})
	}
}

func TestTheLedgerDoesNotGrowWithRenewals(t *testing.T) {
	v := newVault(t, 6)
	id := v.Put(small)
	for range 20 {
		v.Advance(due)
		v.keep(day)
	}
	v.Advance(day)
	ledger, err := v.Process.Ledger(t.Context())
	require.NoError(t, err)
	require.Len(t, ledger.Deals, 1)
	require.Len(t, ledger.Sets, 6)
	require.Len(t, ledger.Members, 6)
	v.requireAtRest(6, id)
}

func TestUpkeepMayBeKilledAtAnyStep(t *testing.T) {
	for steps := 0; ; steps += 3 {
		v := newVault(t, 7)
		v.Config.Serial = true
		v.Restart()
		volumes := v.putMany(2)
		v.Advance(due)
		v.Set(v.Servers[0], placementtest.Withholding)
		v.Process.CrashAfter(steps)
		report, err := upkeep.New(v.Client, upkeep.Config{}).Pass(t.Context())
		v.Restart()
		for _, id := range volumes {
			v.RequireReads(id)
		}
		v.keep(0)
		v.requireAtRest(6, volumes...)
		if err == nil && len(report.Failures) == 0 {
			return
		}
	}
}

// Each upkeep takes turns with the other at random calls, so that a failure can be replayed.
func TestTwoUpkeepsRenewAFullSetAtOnce(t *testing.T) {
	for seed := range uint64(40) {
		v := newVault(t, 6)
		v.Config.Serial = true
		v.SetRoom(20)
		volumes := v.putMany(map[bool]int{true: 20, false: 3}[seed%8 == 0])
		v.Advance(due)
		v.Traffic()
		var (
			turn    sync.Mutex
			changed = sync.NewCond(&turn)
			random  = rand.New(rand.NewPCG(seed, 0))
			running = 0
			done    [2]bool
			both    sync.WaitGroup
		)
		for who := range 2 {
			keeper := v.Twin()
			wait := func() {
				for changed.Broadcast(); running != who && !done[1-who]; {
					changed.Wait()
				}
			}
			keeper.Process.Intercept(func(placementtest.Call) error {
				if random.IntN(6) == 0 {
					running = 1 - who
					wait()
				}
				return nil
			})
			both.Go(func() {
				turn.Lock()
				defer turn.Unlock()
				wait()
				report, err := upkeep.New(keeper.Client, upkeep.Config{Patience: day}).Pass(t.Context())
				assert.NoError(t, errors.Join(append(report.Failures, err)...), "seed %d", seed)
				done[who] = true
				changed.Broadcast()
			})
		}
		both.Wait()
		state := v.state()
		for _, id := range volumes {
			for share := range 6 {
				require.True(t, state.Good(state.Placement(id).Shares[share][0]), "seed %d", seed)
			}
		}
		for range 2 {
			v.Advance(day)
			v.keep(day)
		}
		require.Zero(t, v.Traffic().Uploaded, "seed %d", seed)
		v.requireAtRest(map[bool]int{true: 12, false: 6}[len(volumes) == 20], volumes...)
	}
}

func TestTheNextSetIsOpenedEarlyAndSparseSetsAreMerged(t *testing.T) {
	v := newVault(t, 6)
	v.SetRoom(80)
	volumes := v.putMany(76)
	v.keep(day)
	v.Advance(3 * day)
	v.requireAtRest(12, volumes...)

	deals := v.Deals()
	volumes = append(volumes, v.putMany(6)...)
	require.Equal(t, deals, v.Deals(), "no write has waited for a set")
	kept := append([]placement.VolumeID{}, volumes[80:]...)
	for i := 0; i < 80; i += 16 {
		kept = append(kept, v.Put(small, volumes[i:i+16]...))
	}
	v.Client.Release(volumes[:80])
	v.keep(day)
	v.Advance(day)
	v.keep(day)
	v.requireAtRest(6, kept...)
}

func TestASetThatAnotherUpkeepFillsIsNoReasonToMoveShares(t *testing.T) {
	v := newVault(t, 7)
	v.Config.Serial = true
	v.SetRoom(2)
	v.putMany(2)
	v.Advance(due)
	v.Traffic()
	twin := vault{v.Twin(), t}
	v.before("Sign", func(placementtest.Call) { require.Equal(t, 12, twin.keep(day).Done.Renewed) })
	require.Zero(t, v.keep(day).Done.Rebuilt)
	require.Zero(t, v.Traffic().Uploaded)
}

func TestTwoSparseSetsAreMerged(t *testing.T) {
	v := newVault(t, 6)
	first := v.Put(small)
	v.Rot(v.member(first, 0), placementtest.Scrubbed, 0)
	second := v.Put(small)
	require.Len(t, v.sets(), 7)
	require.Equal(t, 1, v.keep(day).Done.Renewed)
	v.requireAtRest(6, first, second)
}

func TestOneRottenChunkIsRepairedFromItsRows(t *testing.T) {
	for share := range 6 {
		v := newVault(t, 6)
		id := v.Put(large)
		member := v.member(id, share)
		v.Rot(member, placementtest.Sampled, 1)
		v.Traffic()
		require.Equal(t, upkeep.Done{Repaired: 1}, v.keep(day).Done)
		traffic := v.Traffic()
		require.EqualValues(t, layout3.Payload, traffic.Uploaded)
		require.LessOrEqual(t, traffic.Fetched, int64(5*layout3.Payload))
		v.Advance(day)
		require.Equal(t, types.StatusActive, v.Status(member.ID))
		v.requireAtRest(6, id)
	}
}

func TestASetsOwnFileIsRepaired(t *testing.T) {
	v := newVault(t, 6)
	id := v.Put(small)
	v.Rot(v.sets()[0].Deal, placementtest.Sampled, 0)
	require.Equal(t, upkeep.Done{Repaired: 1}, v.keep(day).Done)
	v.Advance(day)
	v.requireAtRest(6, id)
}

func TestReportedDamageLeadsToASpotCheck(t *testing.T) {
	v := newVault(t, 6)
	first, second := v.Put(large), v.Put(large)
	v.Rot(v.member(second, 0), placementtest.Unnoticed, 2)
	require.Zero(t, v.keep(day).Done)
	v.Rot(v.member(first, 0), placementtest.Scrubbed, 1)
	require.Equal(t, 2, v.keep(day).Done.Repaired)
	findings, err := upkeep.Verify(t.Context(), v.Client, []placement.VolumeID{first, second}, 1, nil)
	require.NoError(t, err)
	require.Empty(t, findings)
}

func TestWhatVerifyFindsUpkeepRepairs(t *testing.T) {
	v := newVault(t, 6)
	id := v.Put(large)
	v.Rot(v.member(id, 4), placementtest.Unnoticed, 1, 2)
	findings, err := upkeep.Verify(t.Context(), v.Client, []placement.VolumeID{id}, 1, nil)
	require.NoError(t, err)
	require.Equal(t, []upkeep.Finding{{Volume: id, Share: 4, Server: v.Holder(id, 4), Chunks: 2}}, findings)
	v.Restart()
	require.Equal(t, upkeep.Done{Repaired: 1}, v.keep(day).Done)
	v.requireAtRest(6, id)
}

func TestDamageThatARenewalMeetsIsRepaired(t *testing.T) {
	v := newVault(t, 6)
	id := v.Put(large)
	v.Rot(v.member(id, 1), placementtest.Unnoticed, 2)
	v.Advance(due)
	done := v.keep(day).Done
	require.Equal(t, []int{6, 1, 0}, []int{done.Renewed, done.Repaired, done.Rebuilt})
	v.requireAtRest(6, id)
}

func TestASecondFailedProofWithinAMonthMovesTheShares(t *testing.T) {
	for gap, moves := range map[int]bool{29: true, 31: false} {
		v := newVault(t, 7)
		id := v.Put(large)
		server := v.Holder(id, 0)
		v.Rot(v.member(id, 0), placementtest.Sampled, 1)
		require.Equal(t, upkeep.Done{Repaired: 1}, v.keep(day).Done)
		for range gap {
			v.Advance(day)
		}
		v.Restart()
		v.Rot(v.member(id, 0), placementtest.Sampled, 2)
		require.Equal(t, 1, v.keep(day).Done.Repaired)
		require.Equal(t, moves, v.Holder(id, 0) != server)
		v.requireAtRest(6, id)
	}
}

func TestOneOutageThatFailsTwoSetsIsOneIncident(t *testing.T) {
	v := newVault(t, 7)
	v.SetRoom(1)
	volumes := v.putMany(2)
	v.Set(v.Servers[0], placementtest.Down)
	v.Advance(2 * placementtest.Period)
	v.Set(v.Servers[0], placementtest.Honest)
	done := v.keep(day).Done
	require.Equal(t, []int{2, 0}, []int{done.Renewed, done.Rebuilt})
	require.Equal(t, v.Servers[0], v.Holder(volumes[0], 0))
}

func TestAServerThatDeletesOneShareLosesItsBond(t *testing.T) {
	v := newVault(t, 7)
	volumes := v.putMany(20)
	deleted := v.member(volumes[7], 3)
	v.Delete(deleted)
	require.Zero(t, v.keep(day).Done)
	v.Advance(day)
	require.Equal(t, types.StatusActive, v.Status(deleted.ID), "no audit has found it")
	done := v.keep(day).Done
	require.Equal(t, []int{1, 1}, []int{done.Rebuilt, done.Demanded})
	v.Advance(placementtest.Period)
	require.Equal(t, types.StatusFailed, v.Status(deleted.ID))
	v.keep(day)
	v.requireAtRest(7, volumes...)
}

func TestAServerThatWithholdsAndPublishesLosesTheShareButNoBond(t *testing.T) {
	v := newVault(t, 7)
	id := v.Put(large)
	withheld := v.member(id, 0)
	v.Set(withheld.Server, placementtest.Withholding)
	require.Equal(t, 3, v.keep(0).Done.Demanded)
	v.Advance(day)
	require.Equal(t, types.StatusCompleted, v.Status(withheld.ID))
	v.requireAtRest(6, id)
}

func TestAServerThatWillNotRenewLosesItsShares(t *testing.T) {
	for _, behavior := range []placementtest.Behavior{placementtest.Refusing, placementtest.Retiring, placementtest.Bondless, placementtest.Down} {
		v := newVault(t, 7)
		volumes := v.putMany(2)
		v.Advance(due)
		v.Set(v.Servers[1], behavior)
		require.Equal(t, 2, v.keep(0).Done.Rebuilt, behavior)
		v.Advance(day)
		v.keep(0)
		v.requireAtRest(6, volumes...)
	}
}

func TestANewerMemberThatIsBadIsFollowedByAGoodOne(t *testing.T) {
	v := newVault(t, 7)
	id := v.Put(small)
	v.Set(v.Servers[0], placementtest.Withholding)
	v.before("Drop", func(placementtest.Call) { v.SetBalance(v.Client.Account(), 0) })
	v.try(0)
	require.Len(t, v.Placement(id).Shares[0], 2)
	v.SetBalance(v.Client.Account(), placementtest.Funds)
	v.Set(v.Servers[0], placementtest.Honest)
	v.Set(v.Servers[6], placementtest.Withholding)

	require.Zero(t, v.keep(day).Done.Dropped, "the good member is not dropped behind a bad one")
	v.keep(0)
	v.requireAtRest(6, id)
}

func TestALostVolumeIsRenewedAndNothingOfItIsDropped(t *testing.T) {
	v := newVault(t, 9)
	old := v.Put(small)
	id := v.Put(small, old)
	v.Client.Release([]placement.VolumeID{old})
	for share := range 3 {
		v.Set(v.Holder(id, share), placementtest.Withholding)
	}
	v.Advance(due)
	report := v.keep(0)
	require.Equal(t, upkeep.Lost, report.Health)
	require.Equal(t, upkeep.Done{Renewed: 3}, report.Done)
	for _, server := range v.Servers {
		v.Set(server, placementtest.Honest)
	}
	v.RequireReads(old)
	v.keep(0)
	v.requireAtRest(6, id)
}

func TestFewCoinsShortenTheNewSets(t *testing.T) {
	v := newVault(t, 6)
	id := v.Put(small)
	v.Advance(placementtest.Duration - day)
	v.SetBalance(v.Client.Account(), v.keepPrice()/4)
	report := v.keep(day)
	require.Equal(t, 6, report.Done.Renewed)
	require.ErrorIs(t, report.Warnings[len(report.Warnings)-1], upkeep.ErrShortDeals)
	require.Greater(t, report.PaidUntil.Sub(v.Now()), 15*day)
	v.RequireSettled(id)
}

func (v vault) keepPrice() int64 {
	renewal, err := v.Client.Renewal(v.t.Context())
	require.NoError(v.t, err)
	return renewal.Quote.Total().Amount.Int64()
}

func TestARepairThatGetsNoAnswerIsTriedAgain(t *testing.T) {
	for _, how := range []placementtest.Discovery{placementtest.Unnoticed, placementtest.Scrubbed} {
		v := newVault(t, 6)
		id := v.Put(small)
		v.Rot(v.member(id, 0), how, 0)
		v.Process.Intercept(func(call placementtest.Call) error {
			if call.Method == "RepairChunks" {
				return placement.ErrSilent
			}
			return nil
		})
		require.Len(t, v.try(day).Failures, 1)
		v.Restart()
		require.Equal(t, upkeep.Done{Repaired: 1}, v.keep(day).Done)
	}
}

func TestDamageThatIsReportedRightAfterARepairIsRepairedToo(t *testing.T) {
	v := newVault(t, 6)
	id := v.Put(large)
	member := v.member(id, 0)
	v.Rot(member, placementtest.Scrubbed, 1)
	repaired := false
	v.Process.Intercept(func(call placementtest.Call) error {
		if repaired && call.Method == "Ledger" {
			v.Rot(member, placementtest.Scrubbed, 2)
		}
		repaired = call.Method == "Check" || repaired && call.Method != "Ledger"
		return nil
	})
	require.Equal(t, upkeep.Degraded, v.keep(day).Health)
	v.Restart()
	require.Equal(t, upkeep.Done{Repaired: 1}, v.keep(day).Done)
}

func TestAReplacedVolumeIsRepairedWhileItIsAudited(t *testing.T) {
	v := newVault(t, 6)
	old := v.Put(small)
	v.Put(small, old)
	member := v.member(old, 0)
	v.Rot(member, placementtest.Sampled, 0)
	require.Equal(t, upkeep.Done{Repaired: 1}, v.keep(day).Done)
	v.Advance(day)
	require.Equal(t, types.StatusActive, v.Status(member.ID))
}

func TestAServerThatKeepsReportingDamageLosesItsShares(t *testing.T) {
	v := newVault(t, 7)
	id := v.Put(small)
	member := v.member(id, 0)
	for range 8 {
		require.Equal(t, member.Server, v.Holder(id, 0))
		v.Rot(member, placementtest.Scrubbed, 0)
		v.keep(day)
	}
	require.NotEqual(t, member.Server, v.Holder(id, 0))
}

func TestAServerThatDeletesAShareDoesNotGetOffByRetiring(t *testing.T) {
	v := newVault(t, 7)
	id := v.Put(small)
	member := v.member(id, 0)
	v.Delete(member)
	v.Set(member.Server, placementtest.Retiring)
	require.Equal(t, upkeep.Done{Rebuilt: 1}, v.keep(day).Done)
	v.Advance(day)
	require.Equal(t, 1, v.keep(day).Done.Demanded)
	v.Advance(placementtest.Period)
	require.Equal(t, types.StatusFailed, v.Status(member.ID))
}
