package history

import (
	"maps"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Purges has the stamp of the latest purge of each path. Its methods never change it.
type Purges map[string]volume.Stamp

func newPurges(list []volume.Purge) Purges {
	p := make(Purges, len(list))
	for _, purge := range list {
		p[purge.Path] = later(p[purge.Path], purge.Stamp)
	}
	return p
}

func later(a, b volume.Stamp) volume.Stamp {
	if b.Compare(a) > 0 {
		return b
	}
	return a
}

// List returns the purges, sorted by path.
func (p Purges) List() (list []volume.Purge) {
	for _, path := range slices.Sorted(maps.Keys(p)) {
		list = append(list, volume.Purge{Path: path, Stamp: p[path]})
	}
	return list
}

// With returns the purges with one more.
func (p Purges) With(purge volume.Purge) Purges { return newPurges(append(p.List(), purge)) }

// since returns the purges whose stamps have at least some time.
func (p Purges) since(time int64) Purges {
	return newPurges(slices.DeleteFunc(p.List(), func(purge volume.Purge) bool { return purge.Stamp.Time < time }))
}

// Latest returns the highest stamp of all, or the zero stamp.
func (p Purges) Latest() (stamp volume.Stamp) {
	for _, s := range p {
		stamp = later(stamp, s)
	}
	return stamp
}

// of returns the stamp of the latest purge that takes in a path, or the zero stamp.
func (p Purges) of(path string) volume.Stamp {
	if len(p) == 0 {
		return volume.Stamp{}
	}
	stamp := later(p[""], p[path])
	for end := 0; ; end++ {
		next := strings.IndexByte(path[end:], '/')
		if next < 0 {
			return stamp
		}
		end += next
		stamp = later(stamp, later(p[path[:end]], p[path[:end+1]]))
	}
}

// Hide reports whether a record is purged.
func (p Purges) Hide(r volume.Record) bool { return p.of(r.Path).Compare(r.Stamp) > 0 }

// Apply returns a record, or, if it is purged, a deletion with the purge's stamp.
func (p Purges) Apply(r volume.Record) volume.Record {
	if stamp := p.of(r.Path); stamp.Compare(r.Stamp) > 0 {
		return volume.Record{Path: r.Path, Stamp: stamp}
	}
	return r
}
