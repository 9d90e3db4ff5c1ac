package catalog

import (
	"bytes"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/por"
)

// DamageOf returns up to limit of an owner's damaged files whose ids sort after
// the given one, in order. Its cost does not grow with her sound files.
func (c *Catalog) DamageOf(owner string, after []byte, limit int) []channel.DamagedFile {
	c.mu.RLock()
	defer c.mu.RUnlock()
	var ids []por.FileID
	for id := range c.damaged[owner] {
		if bytes.Compare(id[:], after) > 0 {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b por.FileID) int { return bytes.Compare(a[:], b[:]) })
	files := make([]channel.DamagedFile, min(len(ids), limit))
	for i := range files {
		f := c.files[ids[i]]
		files[i] = channel.DamagedFile{File: ids[i], Spans: slices.Clone(f.Damage)}
		if len(f.Damage) == 0 { // An earlier program only counted the chunks.
			files[i].Spans = channel.Spans{{Count: f.Chunks}}
		}
	}
	return files
}

// DamagedFiles returns the records of an owner's damaged files, in no order. The caller must not change them.
func (c *Catalog) DamagedFiles(owner string) (files []*File) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	for id := range c.damaged[owner] {
		files = append(files, c.files[id])
	}
	return files
}

// countDamage adds a file to the index of damaged files with a sign of 1, and takes it out with -1.
func (c *Catalog) countDamage(f *File, sign int64) {
	switch {
	case f.Damaged == 0:
	case sign < 0:
		if delete(c.damaged[f.Owner], f.FileID()); len(c.damaged[f.Owner]) == 0 {
			delete(c.damaged, f.Owner)
		}
	case c.damaged[f.Owner] == nil:
		c.damaged[f.Owner] = map[por.FileID]struct{}{f.FileID(): {}}
	default:
		c.damaged[f.Owner][f.FileID()] = struct{}{}
	}
}
