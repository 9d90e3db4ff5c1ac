package history

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const day = 24 * time.Hour

// start is a Monday.
var start = time.Date(2030, 1, 7, 0, 0, 0, 0, time.UTC)

// line returns changes of one home, each of which saw the one before, at some times after start.
func line(times ...time.Duration) (changes []volume.Change) {
	var seen volume.Seen
	for i, at := range times {
		c := volume.Change{ID: volume.ChangeID{Home: volume.WriterID{1}, Counter: uint64(i + 1)}, Saw: seen, Time: start.Add(at)}
		changes, seen = append(changes, c), seen.With(c)
	}
	return changes
}

func historyOf(changes []volume.Change, now time.Time, snapshots ...volume.Snapshot) *History {
	heads := Heads{{}: {Chain: "test", History: volume.History{Changes: changes, Snapshots: snapshots}}}
	return New(heads, Summarize(heads), now)
}

func TestRetain(t *testing.T) {
	// The changes are on January 8, 13, 14, 22 and 31, and on February 1 and 9. It is Sunday, February 10.
	changes, now := line(day, 7*day-1, 7*day, 15*day, 24*day, 25*day, 33*day), start.Add(34*day+time.Hour)
	for name, test := range map[string]struct {
		rules   volume.Retention
		named   []volume.Change
		partial []int
		kept    []uint64
	}{
		"the newest is always kept":                       {kept: []uint64{7}},
		"so is the last complete one":                     {partial: []int{5, 6}, kept: []uint64{5, 7}},
		"an old change counts until it has a successor":   {rules: volume.Retention{Recent: 2 * day}, kept: []uint64{6, 7}},
		"weeks end with Sunday":                           {rules: volume.Retention{Weekly: 4}, kept: []uint64{2, 3, 4, 6, 7}},
		"months":                                          {rules: volume.Retention{Monthly: 12}, kept: []uint64{5, 7}},
		"a partial change is not the last of its month":   {rules: volume.Retention{Monthly: 1}, partial: []int{4}, kept: []uint64{4, 7}},
		"a name keeps a change, even one that is partial": {named: changes[:1], partial: []int{0}, kept: []uint64{1, 7}},
	} {
		marked := slices.Clone(changes)
		for _, i := range test.partial {
			marked[i].Partial = true
		}
		var kept []uint64
		for _, c := range Retain(marked, test.rules, test.named, now) {
			kept = append(kept, c.ID.Counter)
		}
		require.Equal(t, test.kept, kept, name)
	}
}

// TestRetainAgreesWithAModelThatKeepsEverything drops changes as time passes, as compactions do. At every moment
// that the rules promise, the changes that are left must give the same tree as all changes, and none may be left beyond that.
func TestRetainAgreesWithAModelThatKeepsEverything(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		rules := volume.Retention{Recent: time.Duration(random.IntN(4)*random.IntN(100)) * time.Hour, Weekly: random.IntN(5), Monthly: random.IntN(3)}
		var all, left, named []volume.Change
		var latest [3]volume.Seen
		// newest returns the changes up to a moment that no other change up to then has seen.
		newest := func(moment time.Time, withPartial bool) []volume.Change {
			upTo := slices.DeleteFunc(slices.Clone(all), func(c volume.Change) bool { return c.Time.After(moment) || c.Partial && !withPartial })
			return slices.DeleteFunc(slices.Clone(upTo), func(c volume.Change) bool {
				return slices.ContainsFunc(upTo, func(later volume.Change) bool { return later.Saw.Has(c.ID) })
			})
		}
		for now := start; len(all) < 60; {
			now = now.Add(time.Duration(1+random.IntN(1<<random.IntN(9))) * time.Hour)
			home := random.IntN(len(latest))
			for _, seen := range latest {
				if random.IntN(4) > 0 {
					latest[home] = latest[home].Join(seen)
				}
			}
			c := volume.Change{ID: volume.ChangeID{Home: volume.WriterID{byte(home)}, Counter: uint64(len(all) + 1)}, Saw: latest[home], Time: now, Partial: random.IntN(4) == 0}
			if all, left, latest[home] = append(all, c), append(left, c), latest[home].With(c); random.IntN(30) == 0 {
				named = append(named, c)
			}
			left = Retain(left, rules, named, now)

			want := slices.Clone(named)
			moments := []time.Time{now.Add(-rules.Recent)}
			for _, c := range all {
				if c.Time.After(moments[0]) {
					moments = append(moments, c.Time)
				}
			}
			for _, moment := range moments {
				want = slices.Concat(want, newest(moment, true), newest(moment, false))
			}
			for midnight, due := now.Truncate(day), rules; due.Weekly > 0 || due.Monthly > 0; midnight = midnight.Add(-day) {
				if midnight.Weekday() == time.Monday && due.Weekly > 0 {
					want, due.Weekly = append(want, newest(midnight.Add(-1), false)...), due.Weekly-1
				}
				if midnight.Day() == 1 && due.Monthly > 0 {
					want, due.Monthly = append(want, newest(midnight.Add(-1), false)...), due.Monthly-1
				}
			}
			require.Equal(t, Point(Distinct(want)).String(), Point(left).String(), "seed %d", seed)
		}
	}
}

func TestResolve(t *testing.T) {
	changes, zone := line(time.Hour+time.Millisecond, 30*time.Hour, 50*time.Hour), time.FixedZone("", 2*3600)
	changes[2].Partial = true
	now := start.Add(60 * time.Hour).In(zone)
	h := historyOf(changes, now, volume.Snapshot{Name: "before the move", Stamp: volume.Stamp{Time: 1}, Changes: changes[:1]})
	for when, want := range map[string]int{
		FormatID(changes[2].ID): 2, strings.ToUpper(FormatID(changes[1].ID)[:8]): 1, " before the move ": 0,
		"now": 1, "2d": 0, "yesterday": 1, "2030-01-08 07:59": 0, "2030-01-08 08:00": 1, "2030-01-08T06:00:00Z": 1,
		FormatTime(changes[0].Time.In(zone)): 0,
	} {
		point, err := h.Resolve(when, now)
		require.NoError(t, err, when)
		require.Equal(t, Point{changes[want]}, point, when)
	}
	for when, cause := range map[string]string{
		"3d": "before the oldest, which is from 2030-01-07 03:00:01", "0123456789ab": "mistyped", "after the move": "no snapshot's name", "": "no snapshot's name", "1m": "month",
	} {
		_, err := h.Resolve(when, now)
		require.ErrorContains(t, err, cause, when)
	}
}

func TestCheckName(t *testing.T) {
	for _, name := range []string{"v1", "before the move", "before-2026-03-01", "été", "face", "weekly/12"} {
		require.NoError(t, CheckName(name), name)
	}
	for _, name := range []string{"", " x", "-x", "a\nb", "\xff", "\u202ex", strings.Repeat("x", 101), "2d", "1m", "yesterday", "now", "2026-03-01", "deadbeef"} {
		require.Error(t, CheckName(name), name)
	}
}

func TestPurgesHideAPathAndAllBelowIt(t *testing.T) {
	stamp := volume.Stamp{Time: 5}
	purges := Purges{"a/b": stamp, "folder/": stamp}
	for path, hidden := range map[string]bool{"a/b": true, "a/b/": true, "a/b//c": true, "a/bc": false, "a/": false, "folder/x": true, "folder": false} {
		require.Equal(t, hidden, purges.Hide(volume.Record{Path: path}), path)
		require.False(t, purges.Hide(volume.Record{Path: path, Stamp: volume.Stamp{Time: 6}}), path)
		require.True(t, Purges{"": stamp}.Hide(volume.Record{Path: path}), path)
	}
}

func TestADeletedNameStaysDeleted(t *testing.T) {
	headWith := func(stamp int64, changes []volume.Change) volume.Head {
		return volume.Head{History: volume.History{Snapshots: []volume.Snapshot{{Name: "n", Stamp: volume.Stamp{Time: stamp}, Changes: changes}}}}
	}
	heads := Heads{{1}: headWith(1, line(0)), {2}: headWith(2, nil)}
	_, exists := Summarize(heads).Snapshot("n")
	require.False(t, exists)
	require.Len(t, Summarize(heads).Pruned(heads, start).Snapshots, 1, "an old index still has the name")
	delete(heads, volume.ID{1})
	require.Len(t, Summarize(heads).Pruned(heads, time.Unix(0, 0)).Snapshots, 1, "such an index may still come")
	require.Empty(t, Summarize(heads).Pruned(heads, start).Snapshots)
}
