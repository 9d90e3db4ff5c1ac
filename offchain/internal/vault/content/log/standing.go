// Package log decides, as pure functions, which volumes make up a vault and which to compact.
package log

import (
	"bytes"
	"maps"
	"slices"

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
func (s Set) Sorted() []volume.ID {
	return slices.SortedFunc(maps.Keys(s), func(a, b volume.ID) int { return bytes.Compare(a[:], b[:]) })
}

// Volumes sorts a vault's volumes. Manifests, which a steward can write, say
// where to look; only an index can replace a volume.
type Volumes struct {
	// OnChain is what the deals say of each volume.
	OnChain map[volume.ID]placement.Volume
	// Live are the volumes whose index was read and that none replaces.
	Live map[volume.ID]volume.Head
	// Unread should be live, as the chain or a live index says, but their index is not at hand.
	Unread Set
	// Gone were replaced. Leaving are live, but will be gone once a replacement has all its shares.
	Gone, Leaving Set
}

// Resolve works out the standing from the chain's volumes and the indexes read so far.
func Resolve(onChain []placement.Volume, heads map[volume.ID]volume.Head) Volumes {
	s := Volumes{OnChain: make(map[volume.ID]placement.Volume), Live: maps.Clone(heads), Unread: Set{}, Gone: Set{}, Leaving: Set{}}
	for _, v := range onChain {
		s.OnChain[v.ID] = v
	}
	for id, head := range heads {
		if s.OnChain[id].Whole {
			s.Gone.Add(head.Buries()...)
		}
	}
	maps.DeleteFunc(s.Live, func(id volume.ID, _ volume.Head) bool { return s.Gone[id] })

	for _, v := range onChain {
		if v.State == placement.Live {
			s.Unread.Add(v.ID)
		}
	}
	for id, head := range s.Live {
		s.Unread.Add(head.Live...)
		if !s.OnChain[id].Whole {
			s.Leaving.Add(head.Replaces...)
		}
	}
	maps.DeleteFunc(s.Unread, func(id volume.ID, _ bool) bool {
		_, read := heads[id]
		return read || s.Gone[id]
	})
	// What an unread volume claims to replace is not read in its stead: a part of it would bring deleted files back.
	for _, id := range s.Unread.Sorted() {
		if s.OnChain[id].State == placement.Live {
			for claimed := range s.Claims(id) {
				delete(s.Unread, claimed)
			}
		}
	}
	return s
}

// Claims returns what a volume has replaced by its manifests, and what those had.
func (s Volumes) Claims(id volume.ID) Set {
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

// Stays reports whether a volume is live and no replacement of it is under way.
func (s Volumes) Stays(id volume.ID) bool {
	_, live := s.Live[id]
	return live && !s.Leaving[id] && s.OnChain[id].State != placement.Replaced
}

// Members are the volumes that the next index names as live.
func (s Volumes) Members() []volume.ID {
	members := maps.Clone(s.Unread)
	members.Add(slices.Collect(maps.Keys(s.Live))...)
	return members.Sorted()
}

// Newest returns the live volume that was sealed last, or zeros.
func (s Volumes) Newest() (newest volume.ID, stamp volume.Stamp) {
	for id, head := range s.Live {
		if head.Stamp.Compare(stamp) > 0 {
			newest, stamp = id, head.Stamp
		}
	}
	return newest, stamp
}

// Repeated reports whether a live index repeats a volume's records, so that its files can be named without it.
func (s Volumes) Repeated(id volume.ID) bool {
	for _, head := range s.Live {
		if slices.Contains(head.Repeats, id) {
			return true
		}
	}
	return false
}
