package single_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

func TestNowBelievesOnlyAClockThatIsNearTheChains(t *testing.T) {
	const year = 365 * 24 * time.Hour
	v := placementtest.NewVault(t, 6)
	_, err := v.Client.State(t.Context())
	require.NoError(t, err)
	for skew, want := range map[time.Duration]time.Duration{0: 0, time.Minute: time.Minute, -time.Hour: -time.Hour, 2 * time.Hour: 0, year: 0, -year: 0} {
		v.Process.SkewClock(skew)
		v.Advance(3 * time.Hour) // Even without another look at the chain.
		require.Equal(t, v.Now().Add(want), v.Client.Now())
		require.Equal(t, v.Now(), v.Client.ChainTime())
	}
}

func TestAWrongClockMakesNoLastingSuspect(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	id := v.Put(4000)
	v.Process.SkewClock(1000 * time.Hour)
	v.Set(v.Holder(id, 0), placementtest.Down)
	v.RequireRange(id, 0, 10)
	v.Set(v.Holder(id, 0), placementtest.Honest)
	v.Process.SkewClock(0)
	v.Advance(2 * time.Minute)
	v.Traffic()
	v.RequireRange(id, 0, 10)
	require.EqualValues(t, 10, v.Traffic().Fetched, "the share's own server is asked again")
}

func TestWithoutANodeVolumesAreReadAndNothingIsChanged(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	id, unfinished := v.Put(4000), v.Seal(4000)
	v.PlacePartly(unfinished, 4)
	volume, deals := v.Placement(id).Volume, v.Deals()
	v.SetNodesDown(true)
	v.Restart()

	state, err := v.Client.State(t.Context())
	require.NoError(t, err)
	require.ErrorIs(t, state.Stale, placementtest.ErrNodesDown)
	v.RequireReads(id)
	_, quoteErr := v.Client.Quote(t.Context(), []int64{1})
	for _, err := range []error{
		quoteErr, v.Client.Place(t.Context(), v.Seal(1), nil), v.Client.Complete(t.Context(), unfinished.ID), v.Client.SetPolicy(t.Context(), state.Policy),
	} {
		require.ErrorIs(t, err, placement.ErrStale)
	}
	require.Equal(t, deals, v.Deals())

	for _, server := range v.Servers[:3] {
		v.Set(server, placementtest.Down)
	}
	require.ErrorIs(t, v.Client.Read(t.Context(), volume, 0, volume.Size, io.Discard), placement.ErrStale, "the shares may have moved")
	v.SetNodesDown(false)
	_, err = v.Client.CurrentState(t.Context())
	require.NoError(t, err)
}

// interruptUploads leaves each share of a volume half uploaded, and returns the paths of the journal's records.
func interruptUploads(t *testing.T, v *placementtest.Vault, sealed placement.Sealed) []string {
	v.Process.Intercept(func(c placementtest.Call) error {
		if c.Method == "Store" {
			return placementtest.ErrCrash
		}
		return nil
	})
	require.ErrorIs(t, v.Client.Place(t.Context(), sealed, nil), placementtest.ErrCrash)
	v.Restart()
	records, err := filepath.Glob(filepath.Join(v.Config.Dir, "uploads", sealed.ID.String()+"*"))
	require.NoError(t, err)
	require.Len(t, records, 6)
	return records
}

// The world panics if a file id is used for two contents.
func TestADamagedJournalCostsAtMostAnUpload(t *testing.T) {
	damages := []func(own, other []byte) []byte{
		func(_, other []byte) []byte { return other },
		func(own, _ []byte) []byte { return slices.Concat(own[:1], make([]byte, 32), own[33:]) },
		func(own, _ []byte) []byte { return make([]byte, len(own)) },
	}
	for at := 0; at < 150; at += 7 {
		damages = append(damages, func(own, _ []byte) []byte { return own[:at] }, func(own, _ []byte) []byte {
			own = bytes.Clone(own)
			own[at] ^= 1
			return own
		})
	}
	for _, damage := range damages {
		v := placementtest.NewVault(t, 6)
		sealed := v.Seal(4000)
		paths := interruptUploads(t, v, sealed)
		var records [][]byte
		for _, path := range paths {
			record, err := os.ReadFile(path)
			require.NoError(t, err)
			records = append(records, record)
		}
		for i, path := range paths {
			require.NoError(t, os.WriteFile(path, damage(records[i], records[(i+1)%len(records)]), 0o600))
		}
		require.NoError(t, v.Client.Place(t.Context(), sealed, nil))
		v.RequireSettled(sealed.ID)
	}
}

func TestAJournalThatCannotBeWrittenStopsNoUpload(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	require.NoError(t, os.WriteFile(filepath.Join(v.Config.Dir, "uploads"), nil, 0o600))
	v.RequireSettled(v.Put(4000))
}

func TestOldAndFutureRecordsArePruned(t *testing.T) {
	v := placementtest.NewVault(t, 6)
	paths := interruptUploads(t, v, v.Seal(4000))
	for i, days := range []int{-8, 400, -6} {
		require.NoError(t, os.Chtimes(paths[i], time.Time{}, time.Now().AddDate(0, 0, days)))
	}
	_, err := upkeep.New(v.Client, upkeep.Config{}).Pass(t.Context())
	require.NoError(t, err)
	left, err := filepath.Glob(filepath.Join(v.Config.Dir, "uploads", "*"))
	require.NoError(t, err)
	require.Equal(t, paths[2:], left)
}
