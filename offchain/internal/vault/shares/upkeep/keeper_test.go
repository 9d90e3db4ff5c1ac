package upkeep_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

const day = 24 * time.Hour

// keep runs a pass in a new process, with a day's patience.
func keep(t *testing.T, v *placementtest.Vault) upkeep.Report {
	t.Helper()
	v.Restart()
	report, err := upkeep.New(v.Client, upkeep.Config{Patience: day}).Pass(t.Context())
	require.NoError(t, err)
	return report
}

// requireKeeps runs a pass that does just what is expected, leaves the vault well, and needs no other.
func requireKeeps(t *testing.T, v *placementtest.Vault, want upkeep.Done) upkeep.Report {
	t.Helper()
	report := keep(t, v)
	require.Empty(t, report.Failures)
	require.Equal(t, want, report.Done)
	require.Equal(t, upkeep.OK, report.Health)
	for _, volume := range report.Volumes {
		v.RequireSettled(volume.ID)
	}
	require.Zero(t, keep(t, v).Done)
	return report
}

func requireWarns(t *testing.T, report upkeep.Report, text string) {
	t.Helper()
	require.ErrorContains(t, errors.Join(report.Warnings...), text)
}

func TestOnePassSetsItRight(t *testing.T) {
	for name, c := range map[string]struct {
		happen  func(v *placementtest.Vault, id placement.VolumeID)
		want    upkeep.Done
		uploads int64
	}{
		"nothing": {happen: func(v *placementtest.Vault, _ placement.VolumeID) { v.Advance(69 * day) }},
		"near the end": {
			happen: func(v *placementtest.Vault, _ placement.VolumeID) { v.Advance(71 * day) },
			want:   upkeep.Done{Renewed: 6, Ended: 6},
		},
		"all ran out": {
			happen: func(v *placementtest.Vault, _ placement.VolumeID) { v.Advance(placementtest.Duration + 3*day) },
			want:   upkeep.Done{Renewed: 6},
		},
		"an auditor is dismissed": {
			happen: func(v *placementtest.Vault, _ placement.VolumeID) {
				v.Set(v.Auditors[0], placementtest.Down)
				v.Advance(day / 2)
			},
			want: upkeep.Done{Renewed: 3, Ended: 3},
		},
		"a renewal is refused, and another too dear": {
			happen: func(v *placementtest.Vault, id placement.VolumeID) {
				v.Set(v.Holder(id, 1), placementtest.Refusing)
				v.SetFee(v.Holder(id, 4), 3*placementtest.Fee)
				v.Advance(71 * day)
			},
			want: upkeep.Done{Renewed: 6, Ended: 6}, uploads: 2,
		},
		"two deals fail": {
			happen: func(v *placementtest.Vault, id placement.VolumeID) {
				v.Destroy(v.Holder(id, 0))
				v.Destroy(v.Holder(id, 5))
				v.Advance(2 * placementtest.Period)
			},
			want: upkeep.Done{Rebuilt: 2}, uploads: 2,
		},
		"all deals fail while the servers are away": {
			happen: func(v *placementtest.Vault, _ placement.VolumeID) {
				for _, behavior := range []placementtest.Behavior{placementtest.Down, placementtest.Honest} {
					for _, server := range v.Servers {
						v.Set(server, behavior)
					}
					v.Advance(day)
				}
			},
			want: upkeep.Done{Rebuilt: 6}, uploads: 6,
		},
		"a server retires": {
			happen: func(v *placementtest.Vault, id placement.VolumeID) { v.Set(v.Holder(id, 2), placementtest.Retiring) },
			want:   upkeep.Done{Rebuilt: 1, Ended: 1}, uploads: 1,
		},
		"two servers leave the policy": {
			happen: func(v *placementtest.Vault, _ placement.VolumeID) { v.SetPolicy(v.Servers[2:]) },
			want:   upkeep.Done{Rebuilt: 2, Ended: 2}, uploads: 2,
		},
		"damage on more servers than the spread makes up for": {
			happen: func(v *placementtest.Vault, id placement.VolumeID) {
				for share := range 3 {
					v.Damage(v.Holder(id, share))
				}
			},
			want: upkeep.Done{Repaired: 3},
		},
		"damage after the deals ran out": {
			happen: func(v *placementtest.Vault, id placement.VolumeID) {
				v.Damage(v.Holder(id, 0))
				v.Advance(placementtest.Duration + day)
			},
			want: upkeep.Done{Renewed: 6},
		},
	} {
		t.Run(name, func(t *testing.T) {
			v := placementtest.NewVault(t, 8)
			c.happen(v, v.Put(4000))
			v.Traffic()
			require.Len(t, requireKeeps(t, v, c.want).Volumes, 1)
			require.Equal(t, c.uploads*1000, v.Traffic().Uploaded)
		})
	}
}

// placeOn puts a volume's shares on the first few servers only.
func placeOn(t *testing.T, v *placementtest.Vault, servers int, replaces ...placement.VolumeID) placement.VolumeID {
	v.Process.Intercept(func(c placementtest.Call) error {
		if c.Method == "Upload" && !slices.Contains(v.Servers[:servers], c.Server) {
			return placementtest.ErrCrash
		}
		return nil
	})
	sealed := v.Seal(4000, replaces...)
	require.Error(t, v.Client.Place(t.Context(), sealed, nil))
	v.Restart()
	return sealed.ID
}

func TestAnInterruptedReplacementIsFinished(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	old := v.Put(100)
	id := placeOn(t, v, 4, old)
	before := v.Balance(v.Client.Account())
	report := requireKeeps(t, v, upkeep.Done{Rebuilt: 2, Ended: 6})
	require.Len(t, report.Volumes, 1)
	require.Equal(t, id, report.Volumes[0].ID)
	const deal, notice = int64(placementtest.Duration / placementtest.Period * placementtest.Fee), 2 * placementtest.Fee
	require.Equal(t, before-2*deal+6*(deal-notice)-8*placementtest.Gas, v.Balance(v.Client.Account()), "the dead volume's coins come back")
}

func TestAVolumeThatCannotBeCompletedIsEndedAfterAWeek(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	placeOn(t, v, 3, v.Put(100))
	v.Advance(6 * day)
	requireKeeps(t, v, upkeep.Done{})
	v.Advance(2 * day)
	require.Len(t, requireKeeps(t, v, upkeep.Done{Ended: 3}).Volumes, 1)
}

func TestPatienceCountsAcrossRuns(t *testing.T) {
	for behavior, state := range map[placementtest.Behavior]upkeep.ShareState{placementtest.Withholding: upkeep.Withheld, placementtest.Lying: upkeep.Damaged} {
		v := placementtest.NewVault(t, 7)
		id := v.Put(4000)
		server := v.Holder(id, 3)
		for _, acts := range []placementtest.Behavior{behavior, placementtest.Honest, behavior, behavior} {
			v.Set(server, acts)
			report := keep(t, v)
			require.Zero(t, report.Done.Rebuilt)
			require.Equal(t, acts == behavior, report.Volumes[0].Shares[3].State == state)
			v.Advance(13 * time.Hour)
		}
		requireKeeps(t, v, upkeep.Done{Rebuilt: 1, Ended: 1})
		require.NotEqual(t, server, v.Holder(id, 3))
	}
}

func TestALuckyProbeDoesNotRenewPatience(t *testing.T) {
	v := placementtest.NewVault(t, 7)
	id := v.Put(4000)
	server, probes := v.Holder(id, 3), 0
	v.Process.Intercept(func(c placementtest.Call) error {
		if c.Method == "Probe" && c.Server == server && !c.After {
			if probes++; probes%3 == 1 {
				return placement.ErrRefused
			}
		}
		return nil
	})
	for range 5 {
		_, err := upkeep.New(v.Client, upkeep.Config{Patience: day}).Pass(t.Context())
		require.NoError(t, err)
		v.Advance(7 * time.Hour)
	}
	require.NotEqual(t, server, v.Holder(id, 3))
}

func TestALostConnectionIsNotTakenForLostServers(t *testing.T) {
	v := placementtest.NewVault(t, 8)
	id := v.Put(4000)
	cutOff := func(servers ...string) upkeep.Report {
		v.Process.Intercept(func(c placementtest.Call) error {
			if slices.Contains(servers, c.Server) {
				return placement.ErrSilent
			}
			return nil
		})
		report, err := upkeep.New(v.Client, upkeep.Config{Patience: day}).Pass(t.Context())
		require.NoError(t, err)
		require.Zero(t, report.Done)
		return report
	}
	requireWarns(t, cutOff(v.Servers...), "this machine's connection")
	v.Advance(3 * day)
	require.Equal(t, upkeep.Degraded, cutOff(v.Holder(id, 0)).Health)
}

func TestALostVolumeIsKeptAndEndsNothing(t *testing.T) {
	v := placementtest.NewVault(t, 12)
	old := v.Put(100)
	id := v.Put(4000, old)
	for share := range 3 {
		v.Set(v.Holder(id, share), placementtest.Withholding)
	}
	keep(t, v)
	v.Advance(71 * day)
	report := keep(t, v)
	require.Equal(t, upkeep.Lost, report.Health)
	require.Equal(t, -1, report.Margin)
	require.Equal(t, upkeep.Done{Renewed: 3}, report.Done)

	v.Set(v.Holder(id, 0), placementtest.Honest)
	requireKeeps(t, v, upkeep.Done{Renewed: 1, Rebuilt: 2, Ended: 12})
}

func TestWithNoOtherServerAShareGoesBack(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	id := v.Put(4000)
	server := v.Holder(id, 2)
	v.Destroy(server)
	v.Advance(day)
	report := keep(t, v)
	require.ErrorIs(t, errors.Join(report.Failures...), placement.ErrServers)
	requireWarns(t, report, "no server to spare")
	v.Set(server, placementtest.Honest)
	requireKeeps(t, v, upkeep.Done{Rebuilt: 1})

	v.Set(server, placementtest.Withholding)
	deals := v.Deals()
	for range 6 {
		keep(t, v)
		v.Advance(2 * day)
	}
	require.Equal(t, deals+1, v.Deals(), "one that hands nothing over is not paid again and again")
}

// optimistic is a budget that promises more than the account holds.
type optimistic struct{}

func (optimistic) Funds(context.Context, placement.Spender) (placement.Funds, error) {
	return placement.Funds{Coins: sdk.NewInt64Coin(placementtest.Denom, placementtest.Funds)}, nil
}

func (optimistic) Cover(context.Context, placement.Spender, sdk.Coin) error { return nil }

func (optimistic) TopUpWhile(_ context.Context, _ placement.Spender, _ sdk.Coin, try func() bool) error {
	try()
	return nil
}

func (optimistic) Pay(_ context.Context, _ placement.Spender, _ sdk.Coin, makeDeal func() error) error {
	return makeDeal()
}

func TestFewCoinsRenewAllSharesForAShorterTime(t *testing.T) {
	for _, covered := range []bool{false, true} {
		v := placementtest.NewVault(t, 8)
		v.Put(100)
		v.Put(100)
		v.SetBalance(v.Client.Account(), 20_000)
		requireWarns(t, keep(t, v), "account holds")
		if covered {
			// The means are not all to be had, as when the month's limit is partly used.
			v.Config.Budget = optimistic{}
		}
		v.Advance(placementtest.Duration)
		report := requireKeeps(t, v, upkeep.Done{Renewed: 12})
		requireWarns(t, report, "instead of 100d")
		require.Greater(t, report.PaidUntil.Sub(v.Now()), 6*day)
	}
}

func TestAShortenedRenewalEndsNoLongerDeal(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	v.Put(100)
	v.SetBalance(v.Client.Account(), 2000)
	v.Advance(71 * day)
	report := requireKeeps(t, v, upkeep.Done{})
	require.Greater(t, report.PaidUntil.Sub(v.Now()), 28*day)
	requireWarns(t, report, "account holds")
	v.Advance(28*day + 23*time.Hour)
	requireKeeps(t, v, upkeep.Done{Renewed: 6})
}

func TestAShareThatCannotMoveIsRenewedInPlace(t *testing.T) {
	v := placementtest.NewVault(t, 7)
	id, spare := v.Put(4000), v.Servers[6]
	v.SetPolicy(v.Servers[1:])
	v.Set(spare, placementtest.Refusing)
	v.Traffic()
	for _, want := range []upkeep.Done{{}, {Renewed: 6, Ended: 6}, {}, {Renewed: 6, Ended: 6}} {
		report := keep(t, v)
		require.Equal(t, want, report.Done)
		require.Equal(t, upkeep.Leaving, report.Volumes[0].Shares[0].State)
		require.ErrorIs(t, errors.Join(report.Failures...), placement.ErrServers)
		if want.Renewed == 0 {
			v.Advance(71 * day)
		}
	}
	require.Zero(t, v.Traffic().Fetched, "nothing is downloaded for a share that nobody would take")
	v.Set(spare, placementtest.Honest)
	requireKeeps(t, v, upkeep.Done{Rebuilt: 1, Ended: 1})
	require.Equal(t, spare, v.Holder(id, 0))
}

func TestAllThatIsLeftOfALostVolumeIsRenewed(t *testing.T) {
	v := placementtest.NewVault(t, 12)
	id := v.Put(4000)
	v.SetPolicy(v.Servers[1:])
	for share := 2; share < 6; share++ {
		v.Set(v.Holder(id, share), placementtest.Down)
	}
	v.Advance(day)
	v.Set(v.Holder(id, 2), placementtest.Honest)
	require.Equal(t, upkeep.Done{Renewed: 1}, keep(t, v).Done, "the share whose deal has failed")
	v.Advance(71 * day)
	require.Equal(t, upkeep.Done{Renewed: 3}, keep(t, v).Done, "also on the server that has left the policy")
}

// replaying has one server answer each renewal with the receipt of the old deal.
type replaying struct {
	placement.Network
	server string
}

func (r replaying) Renew(ctx context.Context, order placement.Order, old placement.Deal) (placement.Deal, error) {
	if old.Server == r.server {
		return old, nil
	}
	return r.Network.Renew(ctx, order, old)
}

func TestAnOldDealDoesNotPassForARenewal(t *testing.T) {
	v := placementtest.NewVault(t, 7)
	id := v.Put(4000)
	v.Advance(71 * day)
	_, err := upkeep.New(shares.New(replaying{v.Process, v.Holder(id, 0)}, v.Config), upkeep.Config{Patience: day}).Pass(t.Context())
	require.NoError(t, err)
	require.Greater(t, requireKeeps(t, v, upkeep.Done{}).PaidUntil.Sub(v.Now()), 99*day)
}

func TestProposalsDoNotPileUpWhileAuditorsAreDown(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	id := v.Put(100)
	v.Advance(71 * day)
	for _, auditor := range v.Auditors {
		v.Set(auditor, placementtest.Down)
	}
	for range 10 {
		require.ErrorIs(t, errors.Join(keep(t, v).Failures...), placement.ErrAuditors)
	}
	for _, deals := range v.Placement(id).Shares {
		require.LessOrEqual(t, len(deals), 1+len(v.Auditors))
	}
}

// unhurried takes its time over a deal that does not open, as a chain does.
type unhurried struct{ placement.Network }

func (u unhurried) Await(ctx context.Context, deal placement.Deal) (bool, error) {
	opened, err := u.Network.Await(ctx, deal)
	if !opened {
		time.Sleep(time.Minute)
	}
	return opened, err
}

func TestAServerWhoseDealsDoNotOpenHoldsUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := placementtest.NewVault(t, 7)
		for range 20 {
			v.Put(100)
		}
		v.Advance(71 * day)
		v.Set(v.Servers[0], placementtest.Bondless)
		report, err := upkeep.New(shares.New(unhurried{v.Process}, v.Config), upkeep.Config{Patience: day}).Pass(t.Context())
		require.NoError(t, err)
		require.Empty(t, report.Failures)
		require.Greater(t, report.PaidUntil.Sub(v.Now()), 99*day)
		for _, volume := range report.Volumes {
			v.RequireSettled(volume.ID)
		}
	})
}

func TestADamagedRecordOfOutagesStopsNothing(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	v.Put(100)
	require.NoError(t, os.WriteFile(filepath.Join(v.Config.Dir, "outages.json"), []byte("{"), 0o600))
	v.Advance(71 * day)
	requireKeeps(t, v, upkeep.Done{Renewed: 6, Ended: 6})
}

func TestTheLastCoinsGoToTheLeastMargin(t *testing.T) {
	v := placementtest.NewVault(t, 13)
	better, worse := v.Put(100), v.Put(100)
	v.Destroy(v.Holder(better, 0))
	v.Destroy(v.Holder(worse, 0))
	v.Destroy(v.Holder(worse, 1))
	v.Advance(day)
	v.SetBalance(v.Client.Account(), 2*(placementtest.Fee+placementtest.Gas))
	report := keep(t, v)
	require.ErrorIs(t, errors.Join(report.Failures...), placement.ErrCoins)
	require.Equal(t, []int{1, 2}, []int{report.Volumes[0].Margin, report.Volumes[1].Margin})
}

func TestAServerNearItsLimitIsNamed(t *testing.T) {
	v := placementtest.NewVault(t, 7)
	id := v.Put(4000)
	v.SetSpace(v.Holder(id, 0), 1200)
	v.SetSpace(v.Holder(id, 1), 1300)
	report, err := upkeep.Inspect(t.Context(), v.Client, day)
	require.NoError(t, err)
	require.Len(t, report.Warnings, 1)
	requireWarns(t, report, v.Holder(id, 0))
}

func TestTrustSparesProbesButNoServer(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	for range 3 {
		v.Put(100)
	}
	keeper := upkeep.New(v.Client, upkeep.Config{Patience: day, Trust: time.Hour})
	for _, want := range []int{18, 6, 18} {
		probes := 0
		v.Process.Intercept(func(c placementtest.Call) error {
			if c.Method == "Probe" && c.After {
				probes++
			}
			return nil
		})
		_, err := keeper.Pass(t.Context())
		require.NoError(t, err)
		require.Equal(t, want, probes)
		v.Advance(40 * time.Minute)
	}
}

func TestTrustEndsWithAServersFirstFailure(t *testing.T) {
	for _, behavior := range []placementtest.Behavior{placementtest.Down, placementtest.Withholding} {
		v := placementtest.NewVault(t, 6)
		v.Put(100)
		v.Put(100)
		keeper := upkeep.New(v.Client, upkeep.Config{Patience: day, Trust: time.Hour})
		_, err := keeper.Pass(t.Context())
		require.NoError(t, err)
		v.Set(v.Servers[0], behavior)
		report, err := keeper.Pass(t.Context())
		require.NoError(t, err)
		require.Equal(t, []int{1, 1}, []int{report.Volumes[0].Margin, report.Volumes[1].Margin})
	}
}

// troubled is a vault with work of every kind to be done.
func troubled(t *testing.T) (*placementtest.Vault, placement.VolumeID) {
	v := placementtest.NewVault(t, 9)
	id := v.Put(4000, v.Put(100))
	v.Destroy(v.Holder(id, 0))
	v.Set(v.Holder(id, 1), placementtest.Retiring)
	v.Damage(v.Holder(id, 2))
	v.Advance(71 * day)
	return v, id
}

func TestUpkeepMayBeKilledAtAnyStep(t *testing.T) {
	for steps, crashed := 0, true; crashed; steps++ {
		v, id := troubled(t)
		deals := v.Deals()
		v.Process.CrashAfter(steps)
		_, err := upkeep.New(v.Client, upkeep.Config{Patience: day}).Pass(t.Context())
		crashed = err != nil
		require.Equal(t, upkeep.OK, keep(t, v).Health)
		v.RequireSettled(id)
		require.Equal(t, deals+6, v.Deals(), "after step %d", steps)
	}
}

func TestTwoUpkeepsAtOnceLoseNothing(t *testing.T) {
	for range 50 {
		v, id := troubled(t)
		var both errgroup.Group
		for range 2 {
			v.Config.Dir = t.TempDir()
			v.Restart()
			v.Process.Intercept(func(placementtest.Call) error { runtime.Gosched(); return nil })
			keeper := upkeep.New(v.Client, upkeep.Config{Patience: day})
			both.Go(func() error { _, err := keeper.Pass(t.Context()); return err })
		}
		require.NoError(t, both.Wait())
		v.Advance(placementtest.Grace + day)
		v.RequireReads(id)
		require.Equal(t, upkeep.OK, keep(t, v).Health)
		v.RequireSettled(id)
	}
}
