// Package log holds the rules of a vault's log, as pure functions: which
// volumes make up the vault, and which of them to compact.
package log

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Set is a set of volumes.
type Set map[volume.ID]bool

// Add puts volumes in the set.
func (s Set) Add(ids ...volume.ID) {
	for _, id := range ids {
		s[id] = true
	}
}

// Sorted lists the set.
func (s Set) Sorted() []volume.ID { return SortedIDs(s) }

// SortedIDs lists the keys of a map in the order of their bytes.
func SortedIDs[T any](byID map[volume.ID]T) []volume.ID {
	return slices.SortedFunc(maps.Keys(byID), func(a, b volume.ID) int { return bytes.Compare(a[:], b[:]) })
}

// Volumes says which volumes are live and which are replaced, according to their
// indexes. A steward can write manifests, so those only tell us where to look.
type Volumes struct {
	// OnChain is what the deals say about each volume.
	OnChain map[volume.ID]placement.Volume
	// Heads has the live volumes whose index the home has read, and Unread the other live volumes.
	Heads  map[volume.ID]volume.Head
	Unread Set
	// Replaced has the volumes that the index of a whole volume names as replaced, and those in Outdated.
	Replaced Set
	// Outdated has the volumes that no index names as replaced, and that are too old to join the vault.
	Outdated Set

	// nextReplaced has the volumes that will be replaced when another volume becomes whole.
	nextReplaced Set
}

// Resolve sorts the chain's volumes, given the heads of the indexes that were read so far.
func Resolve(onChain []placement.Volume, heads map[volume.ID]volume.Head) Volumes {
	s := Volumes{OnChain: make(map[volume.ID]placement.Volume), Heads: maps.Clone(heads), Unread: Set{}, Replaced: Set{}, nextReplaced: Set{}}
	for _, v := range onChain {
		s.OnChain[v.ID] = v
		if v.State == placement.Live {
			s.Unread.Add(v.ID)
		} else if v.Completable {
			s.nextReplaced.Add(v.Replaces...)
		}
	}
	for id, head := range heads {
		if s.OnChain[id].Whole {
			s.Replaced.Add(head.AllReplaced()...)
		}
	}
	s.Outdated = s.outdated()
	maps.Copy(s.Replaced, s.Outdated)
	maps.DeleteFunc(s.Heads, func(id volume.ID, _ volume.Head) bool { return s.Replaced[id] })

	// A volume that a live index names is live, even if the chain does not show it. Version 2 does
	// not name replaced volumes for ever, so there only the latest indexes are believed.
	followed := Set{}
	for _, head := range s.Heads {
		if head.Version() != volume.Version1 {
			followed.Add(head.Live...)
		}
	}
	for id, head := range s.Heads {
		if !followed[id] {
			s.Unread.Add(head.Live...)
		}
		if !s.OnChain[id].Whole {
			s.nextReplaced.Add(head.Replaces...)
		}
	}
	maps.DeleteFunc(s.Unread, func(id volume.ID, _ bool) bool {
		_, read := heads[id]
		return read || s.Replaced[id]
	})
	// If a volume's index cannot be read, skip the volumes that it claims to replace
	// as well. Reading only some of them would bring deleted files back.
	for _, id := range s.Unread.Sorted() {
		if s.OnChain[id].State == placement.Live {
			for claimed := range s.ClaimedBy(id) {
				delete(s.Unread, claimed)
			}
		}
	}
	return s
}

// outdated returns the volumes that the newest index of version 2 does not name as live, although they were sealed
// more than MaxWriteDelay before it. So a volume stays replaced after the indexes have stopped naming it as that.
//
// A compaction of a volume which that index does name is only late. It must count, because it takes that volume's place.
func (s Volumes) outdated() Set {
	id, _ := s.Newest()
	newest, live := s.Heads[id], Set{id: true}
	if newest.Version() == volume.Version1 {
		return nil
	}
	live.Add(newest.Live...)
	outdated := Set{}
	for id, head := range s.Heads {
		isLate := slices.ContainsFunc(head.AllReplaced(), func(old volume.ID) bool { return live[old] })
		if !live[id] && !s.Replaced[id] && !isLate && newest.Time().Sub(head.Time()) > MaxWriteDelay {
			outdated.Add(id)
		}
	}
	return outdated
}

// Earlier returns the volumes that a compaction of version 2 lists as replaced before, and when each was. They are those in
// claimed, and those that the volumes in replaced name. One that is off the chain is left out once it is sure to be outdated.
func (s Volumes) Earlier(replaced Set, claimed []volume.ID, now time.Time) (ids []volume.ID, times []int64) {
	when := make(map[volume.ID]int64)
	for _, id := range claimed {
		when[id] = now.Unix()
	}
	for id := range replaced {
		head, read := s.Heads[id]
		if !read || !s.OnChain[id].Whole {
			continue
		}
		for i, old := range slices.Concat(head.Earlier, head.Replaces) {
			at := head.Time().Unix()
			if i < len(head.EarlierTimes) {
				at = head.EarlierTimes[i]
			}
			if _, onChain := s.OnChain[old]; onChain || now.Sub(time.Unix(at, 0)) < 2*MaxWriteDelay {
				when[old] = max(when[old], at)
			}
		}
	}
	for _, id := range SortedIDs(when) {
		ids, times = append(ids, id), append(times, when[id])
	}
	return ids, times
}

// Live lists the volumes that make up the vault, read or not.
func (s Volumes) Live() []volume.ID {
	live := maps.Clone(s.Unread)
	live.Add(slices.Collect(maps.Keys(s.Heads))...)
	return live.Sorted()
}

// ClaimedBy returns the volumes that a volume has replaced according to the manifests, directly or through others.
func (s Volumes) ClaimedBy(id volume.ID) Set {
	claimed := Set{}
	for queue := []volume.ID{id}; len(queue) > 0; queue = queue[1:] {
		if v := s.OnChain[queue[0]]; v.Whole {
			for _, replaced := range v.Replaces {
				if !claimed[replaced] {
					claimed.Add(replaced)
					queue = append(queue, replaced)
				}
			}
		}
	}
	return claimed
}

// Replacing reports whether a replacement of some volumes has begun, and is not whole yet.
func (s Volumes) Replacing() bool { return len(s.nextReplaced) > 0 }

// Stays reports whether a volume is live, its index was read, and nothing is about to replace it.
func (s Volumes) Stays(id volume.ID) bool {
	_, read := s.Heads[id]
	return read && !s.nextReplaced[id] && s.OnChain[id].State != placement.Replaced
}

// Incomplete lists the volumes that lack shares, and that are live or may become so.
func (s Volumes) Incomplete() []volume.ID {
	incomplete := Set{}
	for id, v := range s.OnChain {
		_, read := s.Heads[id]
		if !v.Whole && (read || s.Unread[id] || v.Completable && !s.Replaced[id]) {
			incomplete.Add(id)
		}
	}
	return incomplete.Sorted()
}

// Unconfirmed lists the volumes that are live only because an older program counted
// them at k shares. No later index names them, so nothing else depends on them.
func (s Volumes) Unconfirmed() []volume.ID {
	named := Set{}
	for _, head := range s.Heads {
		named.Add(head.Live...)
	}
	return slices.DeleteFunc(s.Incomplete(), func(id volume.ID) bool { return named[id] || s.OnChain[id].State != placement.Live })
}

// Newest returns the volume that was sealed last of those that were read, or zeros if there is none.
func (s Volumes) Newest() (newest volume.ID, stamp volume.Stamp) {
	for id, head := range s.Heads {
		if head.Stamp.Compare(stamp) > 0 {
			newest, stamp = id, head.Stamp
		}
	}
	return newest, stamp
}

// Repeated reports whether a live index repeats a volume's records, so that its files can be named without it.
func (s Volumes) Repeated(id volume.ID) bool {
	for _, head := range s.Heads {
		if slices.Contains(head.Repeats, id) {
			return true
		}
	}
	return false
}

// Horizon returns a time as stamps have it. A compaction may have dropped the deletions that are
// older, so nobody can tell any more whether a write from before that time was deleted later.
func (s Volumes) Horizon(now time.Time) (horizon int64) {
	for _, head := range s.Heads {
		if len(head.Replaces) > 0 {
			horizon = max(horizon, cmp.Or(head.Horizon, head.Stamp.Time-int64(MaxWriteDelay)))
		}
	}
	for id := range s.Unread {
		if len(s.OnChain[id].Replaces) > 0 {
			horizon = max(horizon, now.Add(-MaxWriteDelay).UnixNano())
		}
	}
	return horizon
}

// Completing reports whether upkeep is trying to make an unfinished volume whole. Its records are not known yet.
func (s Volumes) Completing() bool {
	return slices.ContainsFunc(s.Incomplete(), func(id volume.ID) bool { return s.OnChain[id].Completable })
}
