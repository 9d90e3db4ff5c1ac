package log

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

type (
	ids   = []volume.ID
	heads = map[volume.ID]volume.Head
)

var a, b, c, d = volume.ID{1}, volume.ID{2}, volume.ID{3}, volume.ID{4}

func TestResolve(t *testing.T) {
	whole := func(id volume.ID, replaces ...volume.ID) placement.Volume {
		return placement.Volume{ID: id, State: placement.Live, Whole: true, Replaces: replaces}
	}
	replaced := func(v placement.Volume) placement.Volume { v.State = placement.Replaced; return v }
	for name, test := range map[string]struct {
		chain                       []placement.Volume
		read                        heads
		live, unread, gone, leaving ids
	}{
		"a volume that never counted is ignored": {chain: []placement.Volume{{ID: a}}},
		"an unfinished volume is ignored, but what it will replace does not stay": {
			chain: []placement.Volume{whole(a), {ID: b, Completable: true, Replaces: ids{a}}}, read: heads{a: {}}, live: ids{a}, leaving: ids{a},
		},
		"a new volume is to be read": {chain: []placement.Volume{whole(a)}, unread: ids{a}},
		"an index names a volume that the chain hides": {
			chain: []placement.Volume{whole(b)}, read: heads{b: {Live: ids{a}}}, live: ids{b}, unread: ids{a},
		},
		"a replacement waits for all its shares": {
			chain: []placement.Volume{whole(a), {ID: b, State: placement.Live, Replaces: ids{a}}},
			read:  heads{a: {}, b: {Live: ids{a}, Replaces: ids{a}}}, live: ids{a, b}, leaving: ids{a},
		},
		"a replacement is for good": {
			chain: []placement.Volume{replaced(whole(a)), replaced(whole(b, a)), whole(c, b), whole(d)},
			read:  heads{c: {Replaces: ids{b}, Earlier: ids{a}}, d: {Live: ids{a}}}, live: ids{c, d}, gone: ids{a, b},
		},
		"a manifest alone replaces nothing": {
			chain: []placement.Volume{replaced(whole(a)), whole(b, a)}, read: heads{a: {}}, live: ids{a}, unread: ids{b},
		},
		"an index overrules its manifest": {
			chain: []placement.Volume{replaced(whole(a)), whole(b, a)}, read: heads{b: {Live: ids{a}}}, live: ids{b}, unread: ids{a},
		},
		"what a lost volume replaced is not read instead": {
			chain: []placement.Volume{replaced(whole(a)), replaced(whole(b, a)), whole(c, b), whole(d)},
			read:  heads{d: {Live: ids{a}}}, live: ids{d}, unread: ids{c},
		},
	} {
		s := Resolve(test.chain, test.read)
		live := Set{}
		for id := range s.Heads {
			live.Add(id)
		}
		require.Equal(t, []ids{test.live, test.unread, test.gone, test.leaving}, []ids{live.Sorted(), s.Unread.Sorted(), s.Replaced.Sorted(), s.nextReplaced.Sorted()}, name)
	}
}

func TestChoose(t *testing.T) {
	full := Size{Data: 1600, Index: 1600}
	choose := func(data ...[2]int64) (numbers []int) {
		var usages []Usage
		for i, sizes := range data {
			usages = append(usages, Usage{ID: volume.ID{byte(i)}, Stamp: volume.Stamp{Time: int64(i)}, Held: Size{sizes[0], 10}, Needed: Size{sizes[1], 10}})
		}
		for _, id := range Choose(usages, full) {
			numbers = append(numbers, int(id[0]))
		}
		return numbers
	}
	small, large := [2]int64{99, 99}, [2]int64{1600, 800}
	require.Empty(t, choose(small, large, small, small))
	require.Equal(t, []int{0, 2, 3, 4}, choose(small, large, small, small, small))
	require.Equal(t, []int{1, 0}, choose(small, [2]int64{1600, 799}))
	require.Equal(t, []int{0, 1}, choose([2]int64{1600, 700}, [2]int64{1600, 700}, [2]int64{1600, 700}), "one volume holds the result")
	require.Len(t, choose(make([][2]int64, 40)...), placement.MaxReplaced)
}

func TestCarry(t *testing.T) {
	now := time.Unix(0, 0).Add(MaxWriteDelay + time.Hour)
	at := func(in volume.ID, kind volume.Kind, stamp time.Duration, repeated bool) Copy {
		return Copy{In: in, Record: volume.Record{Kind: kind, Stamp: volume.Stamp{Time: int64(stamp)}, Repeated: repeated}}
	}
	const file, deleted = volume.File, volume.Deleted
	for name, test := range map[string]struct {
		copies           []Copy
		needed, repeated bool
	}{
		"a current record":                      {copies: []Copy{at(a, file, 2, false)}, needed: true},
		"a superseded record":                   {copies: []Copy{at(b, file, 2, false), at(a, file, 1, false)}},
		"a repeat of another volume's record":   {copies: []Copy{at(a, file, 2, true), at(b, file, 2, false)}, needed: true, repeated: true},
		"a repeat whose original is gone":       {copies: []Copy{at(a, file, 2, true)}, needed: true},
		"a deletion that hides something":       {copies: []Copy{at(a, deleted, 2, false), at(b, file, 1, true)}, needed: true},
		"a deletion that goes with what it hid": {copies: []Copy{at(a, deleted, 2, false), at(a, file, 1, false)}},
		"a young deletion":                      {copies: []Copy{at(a, deleted, 2*time.Hour, false)}, needed: true},
	} {
		var current []bool
		for _, c := range test.copies {
			current = append(current, c.Stamp == test.copies[0].Stamp)
		}
		carried := Carry(test.copies, current, Set{a: true}, now)
		require.Equal(t, test.needed, len(carried) == 1, name)
		require.Equal(t, test.repeated, len(carried) > 0 && carried[0].Repeated, name)
	}
}
