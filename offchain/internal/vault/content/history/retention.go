package history

import (
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// CheckRetention refuses rules that an index cannot hold.
func CheckRetention(rules volume.Retention) error {
	if rules.Recent < 0 {
		return fmt.Errorf("history cannot last %s: use 0 to keep only the current files", rules.Recent)
	}
	for _, count := range []int{rules.Weekly, rules.Monthly} {
		if count < 0 || count > volume.MaxPeriods {
			return fmt.Errorf("changes can be kept for 0 to %d weeks or months, and not for %d", volume.MaxPeriods, count)
		}
	}
	return nil
}

// Retain returns the changes that are kept at some time, in their given order. A change is kept if:
//
//   - it was the newest at any moment within rules.Recent, or the newest that is not partial;
//   - it was the newest that is not partial at the end of one of the last rules.Weekly weeks or rules.Monthly months; or
//   - it is in named.
//
// Changes that homes made at the same time are all the newest, until a later one has seen them.
// Weeks end with Sunday. Weeks and months are in UTC, so that all homes agree.
func Retain(changes []volume.Change, rules volume.Retention, named []volume.Change, now time.Time) []volume.Change {
	kept := make(map[volume.ChangeID]bool)
	keep := func(some []volume.Change) {
		for _, c := range some {
			kept[c.ID] = true
		}
	}
	keep(named)

	cutoff := now.Add(-rules.Recent)
	moments := append(periodEnds(rules, now), cutoff)
	slices.SortFunc(moments, time.Time.Compare)
	rest := slices.SortedFunc(slices.Values(changes), func(a, b volume.Change) int { return a.Time.Compare(b.Time) })
	var newest, newestComplete Point
	for _, moment := range moments {
		for ; len(rest) > 0 && !rest[0].Time.After(moment); rest = rest[1:] {
			if newest = newest.with(rest[0]); !rest[0].Partial {
				newestComplete = newestComplete.with(rest[0])
			}
		}
		if keep(newestComplete); moment.Equal(cutoff) {
			keep(newest)
			keep(rest)
		}
	}
	return slices.DeleteFunc(slices.Clone(changes), func(c volume.Change) bool { return !kept[c.ID] })
}

// periodEnds returns the last moments of the weeks and months whose last changes are kept.
func periodEnds(rules volume.Retention, now time.Time) (ends []time.Time) {
	year, month, day := now.UTC().Date()
	monday := day - (int(now.UTC().Weekday())+6)%7
	for i := range rules.Weekly {
		ends = append(ends, time.Date(year, month, monday-7*i, 0, 0, 0, -1, time.UTC))
	}
	for i := range rules.Monthly {
		ends = append(ends, time.Date(year, month-time.Month(i), 1, 0, 0, 0, -1, time.UTC))
	}
	return ends
}
