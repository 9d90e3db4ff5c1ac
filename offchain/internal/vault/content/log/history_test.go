package log

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

const day = 24 * time.Hour

func sealedAt(at time.Duration, head volume.Head) volume.Head {
	head.Chain, head.Stamp.Time, head.History.Time = "test", int64(at), time.Unix(0, int64(at))
	return head
}

func TestAVolumeStaysReplacedAfterNoIndexNamesIt(t *testing.T) {
	whole := func(id volume.ID) placement.Volume {
		return placement.Volume{ID: id, State: placement.Live, Whole: true}
	}
	// a was replaced long ago, while b was live. c is the newest, and d was sealed at about the same time.
	read := heads{
		a: sealedAt(day, volume.Head{}), b: sealedAt(2*day, volume.Head{Live: ids{a}}),
		c: sealedAt(30*day, volume.Head{Live: ids{b}}), d: sealedAt(29*day, volume.Head{Live: ids{b}}),
	}
	chain := []placement.Volume{whole(b), whole(c), whole(d)}
	require.Equal(t, ids{b, c, d}, Resolve(chain, read).Live(), "an old cache has it")
	require.Equal(t, ids{b, c, d}, Resolve(append(chain, whole(a)), read).Live(), "a steward has placed it again")
	late := heads{b: read[b], c: read[c], d: sealedAt(3*day, volume.Head{Replaces: ids{b}})}
	require.Equal(t, ids{c, d}, Resolve(chain, late).Live(), "a compaction of a live volume is only late")
	delete(read, a)
	require.Equal(t, ids{b, c, d}, Resolve(chain, read).Live(), "it is not taken for a lost one")
}

func TestEarlierForgetsOnlyOldVolumesThatLeftTheChain(t *testing.T) {
	e := volume.ID{5}
	head := sealedAt(20*day, volume.Head{Replaces: ids{a}, Earlier: ids{b, c, d}, EarlierTimes: []int64{0, 0, 10 * 24 * 3600}})
	s := Resolve([]placement.Volume{{ID: e, State: placement.Live, Whole: true}, {ID: b, State: placement.Replaced, Whole: true}}, heads{e: head})
	earlier, times := s.Earlier(Set{e: true}, nil, time.Unix(0, int64(21*day)))
	require.Equal(t, ids{a, b, d}, earlier)
	require.Equal(t, []int64{20 * 24 * 3600, 0, 10 * 24 * 3600}, times)
}

// race is a vault in which several homes write and compact at once. A volume arrives up to two days after it was sealed.
type race struct {
	t      *testing.T
	random *rand.Rand
	now    time.Time
	live   map[volume.ID]volume.Index
	// pending has the volume that each home is placing, and count counts all volumes.
	pending [4]*volume.Index
	count   int
	// everything has each record that has arrived, and changes each change. Nothing is ever dropped from them.
	everything []volume.Record
	changes    []volume.Change
}

var racePaths = []string{"a", "b", "c"}

// TestHistorySurvivesHomesThatRace compares what compactions leave with a model that keeps everything.
func TestHistorySurvivesHomesThatRace(t *testing.T) {
	for seed := range uint64(25) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := &race{t: t, random: rand.New(rand.NewPCG(seed, 0)), now: time.Unix(1e9, 0), live: map[volume.ID]volume.Index{}}
			for range 300 {
				r.now = r.now.Add(time.Duration(1+r.random.IntN(24)) * time.Hour)
				for home, index := range r.pending {
					if index != nil && (r.random.IntN(3) == 0 || r.now.Sub(index.Time()) > day) {
						r.arrive(*index)
						r.pending[home] = nil
					}
				}
				if home := r.random.IntN(len(r.pending)); r.pending[home] == nil {
					r.pending[home] = r.seal(volume.WriterID{byte(home + 1)})
				}
				r.check()
			}
		})
	}
}

func (r *race) history() (history.Heads, *history.History) {
	all := history.Heads{}
	for id, index := range r.live {
		all[id] = index.Head
	}
	return all, history.New(all, history.Summarize(all), r.now)
}

func (r *race) copies(path string) (copies []Copy) {
	for _, id := range SortedIDs(r.live) {
		for _, record := range r.live[id].Records {
			if record.Path == path {
				copies = append(copies, Copy{record, id})
			}
		}
	}
	slices.SortStableFunc(copies, func(a, b Copy) int { return b.Stamp.Compare(a.Stamp) })
	return copies
}

// seal makes a write, a change of the rules, or a compaction of any volumes.
func (r *race) seal(home volume.WriterID) *volume.Index {
	_, kept := r.history()
	stamp, summary := volume.Stamp{Time: r.now.UnixNano(), Writer: home}, kept.Summary
	index := volume.Index{Head: volume.Head{Chain: "test", Stamp: stamp, History: volume.History{Time: r.now}}}
	switch roll := r.random.IntN(20); {
	case roll < 11:
		saw := summary.Seen.Shortened(uint64(r.now.Add(-MaxWriteDelay).UnixNano()))
		c := volume.Change{ID: volume.ChangeID{Home: home, Counter: uint64(stamp.Time)}, Saw: saw, Time: r.now, Partial: roll == 0}
		index.History.Changes, summary.Seen = []volume.Change{c}, summary.Seen.With(c)
		index.Records = []volume.Record{{Path: racePaths[r.random.IntN(len(racePaths))], Stamp: stamp, Change: c.ID, Kind: volume.Kind(r.random.IntN(2))}}
	case roll < 13:
		summary.Settings = volume.Settings{Stamp: stamp, Keep: volume.Retention{Recent: time.Duration(r.random.IntN(4)*r.random.IntN(8)) * day, Weekly: r.random.IntN(4), Monthly: r.random.IntN(2)}}
	default:
		replaced := Set{}
		for _, id := range SortedIDs(r.live) {
			if r.random.IntN(2) == 0 {
				replaced.Add(id)
				index.History.Changes = append(index.History.Changes, r.live[id].History.Changes...)
			}
		}
		index.History.Changes = slices.DeleteFunc(history.Distinct(index.History.Changes), func(c volume.Change) bool { return !kept.Keeps(c) })
		for _, path := range racePaths {
			copies := r.copies(path)
			index.Records = append(index.Records, Carry(copies, kept.Shown(Records(copies)), replaced, r.now)...)
		}
		index.Replaces, summary = replaced.Sorted(), summary.WithExpiry(kept.Expire())
	}
	summary.WriteTo(&index.Head)
	return &index
}

func (r *race) arrive(index volume.Index) {
	r.count++
	r.live[volume.ID{byte(r.count >> 8), byte(r.count)}] = index
	maps.DeleteFunc(r.live, func(id volume.ID, _ volume.Index) bool { return slices.Contains(index.Replaces, id) })
	if len(index.Records) > 0 && index.Records[0].Stamp == index.Stamp {
		r.everything, r.changes = slices.Concat(index.Records, r.everything), append(r.changes, index.History.Changes...)
		slices.SortFunc(r.everything, func(a, b volume.Record) int { return b.Stamp.Compare(a.Stamp) })
	}
}

// check compares the current tree, that of each kept change, and that of each two of them together, with the model's.
func (r *race) check() {
	_, kept := r.history()
	points := []history.Point{r.changes}
	for _, c := range kept.Changes() {
		points = append(points, history.Point{c}, history.Point{c, kept.Changes()[r.random.IntN(len(kept.Changes()))]})
	}
	for _, path := range racePaths {
		left := Records(r.copies(path))
		for _, point := range points {
			shown := func(records []volume.Record) (stamp volume.Stamp) {
				i := slices.IndexFunc(records, func(record volume.Record) bool { return record.Path == path && point.Includes(record.Change) })
				if i >= 0 && records[i].Kind != volume.Deleted {
					stamp = records[i].Stamp
				}
				return stamp
			}
			if want, got := shown(r.everything), shown(left); want != got {
				r.t.Fatalf("%s at %s has the stamp %v, and not %v", path, point, got, want)
			}
		}
	}
}

func TestChooseByTiers(t *testing.T) {
	full := Size{Data: 1 << 30, Index: 8 << 20}
	sized := func(count int, held, needed int64) []Usage {
		return slices.Repeat([]Usage{{Held: Size{Data: held}, Needed: Size{Data: needed}}}, count)
	}
	purged := func(blobs, records bool) []Usage {
		return []Usage{{Held: Size{Data: 600 << 20}, Needed: Size{Data: 600<<20 - 1}, PurgedBlobs: blobs, PurgedRecords: records}}
	}
	for name, test := range map[string]struct {
		volumes []Usage
		chosen  []int
	}{
		"seven in a tier stay":               {volumes: slices.Concat(sized(7, 100, 100), sized(7, 5000, 5000))},
		"eight are merged":                   {slices.Concat(sized(1, 5000, 5000), sized(8, 100, 100)), []int{1, 2, 3, 4, 5, 6, 7, 8}},
		"smaller ones come along":            {slices.Concat(sized(8, 5000, 5000), sized(1, 100, 100)), []int{0, 1, 2, 3, 4, 5, 6, 7, 8}},
		"large ones are never merged":        {volumes: sized(9, 200<<20, 200<<20)},
		"a quarter may be dead":              {volumes: sized(1, 400, 300)},
		"more may not":                       {sized(1, 400, 299), []int{0}},
		"a purge needs only one byte":        {purged(true, true), []int{0}},
		"purged blobs go before any records": {slices.Concat(purged(true, true), purged(true, false)), []int{1}},
	} {
		for i := range test.volumes {
			test.volumes[i].ID = volume.ID{byte(i)}
		}
		var chosen []int
		for _, id := range ChooseByTiers(test.volumes, full) {
			chosen = append(chosen, int(id[0]))
		}
		require.Equal(t, test.chosen, chosen, name)
	}
}
