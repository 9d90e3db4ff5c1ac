package tree

import (
	"context"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// maxPage is the most records that a cursor holds.
const maxPage = 512

// Lookup returns the current record of exactly this path, and whether the path exists.
func (t *Tree) Lookup(path string) (record volume.Record, exists bool, err error) {
	if t.past != nil {
		record, err = t.pastRecord(path)
	} else {
		record, err = t.current(t.stage.Current(path))
	}
	return record, err == nil && record.Kind != volume.Deleted, err
}

// Cursor yields the current records whose paths have a prefix, in the order of
// bytes. It holds no lock, and may or may not see writes made while it is in use.
type Cursor struct {
	tree         *Tree
	prefix, from string
	page         []volume.Record
	// size is the length of a page. It starts small after each seek, so that a cursor that mostly seeks reads little.
	size  int
	ended bool
}

// Cursor starts at the first path with a prefix.
func (t *Tree) Cursor(prefix string) *Cursor {
	return &Cursor{tree: t, prefix: prefix, from: prefix}
}

// Seek skips the paths that sort before the given one. It never goes back.
func (c *Cursor) Seek(path string) {
	for len(c.page) > 0 && c.page[0].Path < path {
		c.page = c.page[1:]
	}
	if len(c.page) == 0 && path > c.from {
		c.from, c.size = path, 0
	}
}

// Skip skips all paths with a prefix.
func (c *Cursor) Skip(prefix string) {
	end := []byte(prefix)
	for len(end) > 0 && end[len(end)-1] == 0xff {
		end = end[:len(end)-1]
	}
	if len(end) == 0 {
		c.page, c.ended = nil, true
		return
	}
	end[len(end)-1]++
	c.Seek(string(end))
}

// Next returns the next record, or false at the end.
func (c *Cursor) Next(ctx context.Context) (volume.Record, bool, error) {
	for len(c.page) == 0 && !c.ended {
		if err := c.fill(ctx); err != nil {
			return volume.Record{}, false, err
		}
	}
	if len(c.page) == 0 {
		return volume.Record{}, false, nil
	}
	record := c.page[0]
	c.page = c.page[1:]
	return record, true, nil
}

// fill reads the next page. It reads some staged records first, and merges the cache's records in as far as those reach.
func (c *Cursor) fill(ctx context.Context) (err error) {
	c.size = min(max(2*c.size, 2), maxPage)
	var staged []volume.Record
	if c.tree.past == nil {
		if staged, err = c.tree.stage.Records(ctx, c.from, c.size); err != nil {
			return err
		}
	}
	start := *c
	return c.tree.withCache(ctx, func(at *view) error {
		*c = start
		return c.merge(ctx, at, staged)
	})
}

func (c *Cursor) merge(ctx context.Context, at *view, staged []volume.Record) error {
	allStaged, more := len(staged) < c.size, true
	// take adds one path to the page, given its sealed record. A path that is only staged has a deletion there.
	take := func(current volume.Record) {
		if len(staged) > 0 && staged[0].Path == current.Path {
			current, staged = at.pick(staged[0], at.summary.Purges.Apply(current)), staged[1:]
		}
		if c.ended = !strings.HasPrefix(current.Path, c.prefix); !c.ended {
			if c.from = current.Path + "\x00"; current.Kind != volume.Deleted {
				c.page = append(c.page, current)
			}
		}
		more = !c.ended && len(c.page) < c.size && (allStaged || len(staged) > 0)
	}
	err := c.tree.scanSealed(ctx, at, c.from, func(sealed volume.Record) bool {
		for more && len(staged) > 0 && staged[0].Path < sealed.Path {
			take(volume.Record{Path: staged[0].Path})
		}
		if more {
			take(sealed)
		}
		return more
	})
	if err != nil {
		return err
	}
	for more && len(staged) > 0 {
		take(volume.Record{Path: staged[0].Path})
	}
	c.ended = c.ended || more
	return nil
}

// Walk visits a record and, if it is a folder's, all below it. Folders that are only implied are left out.
func (t *Tree) Walk(ctx context.Context, top volume.Record, visit func(volume.Record) error) error {
	if !IsFolder(top) {
		return visit(top)
	}
	for cursor := t.Cursor(top.Path); ; {
		record, ok, err := cursor.Next(ctx)
		if !ok {
			return err
		}
		if err := visit(record); err != nil {
			return err
		}
	}
}

// List visits what lies directly in a folder, whose path is empty or ends in a slash.
func (t *Tree) List(ctx context.Context, folder string, visit func(volume.Record) error) error {
	cursor := t.Cursor(folder)
	cursor.Seek(folder + "\x00")
	for {
		record, ok, err := cursor.Next(ctx)
		if !ok {
			return err
		}
		if name, _, nested := strings.Cut(record.Path[len(folder):], "/"); nested {
			if path := folder + name + "/"; record.Path != path {
				record = impliedFolder(path)
			}
			cursor.Skip(record.Path)
		}
		if err := visit(record); err != nil {
			return err
		}
	}
}

// Folder returns the folder with a path that is empty or ends in a slash. It exists if it has a record or holds any.
func (t *Tree) Folder(ctx context.Context, path string) (volume.Record, bool, error) {
	if path == "" {
		return impliedFolder(""), true, nil
	}
	first, ok, err := t.Cursor(path).Next(ctx)
	if first.Path != path || !IsFolder(first) {
		first = impliedFolder(path)
	}
	return first, ok, err
}

// Find returns what a path names as a user typed it. Where there is both a file
// and a folder, a slash at the end picks the folder. The error may wrap fs.ErrNotExist.
func (t *Tree) Find(ctx context.Context, typed string) (volume.Record, error) {
	path, wantsFolder := Clean(typed)
	if !wantsFolder {
		if record, ok, err := t.Lookup(path); ok || err != nil {
			return record, err
		}
	}
	record, ok, err := t.Folder(ctx, AsFolder(path))
	if err == nil && !ok {
		err = NotFoundError{typed: typed, unread: t.Unread(), past: t.past}
	}
	return record, err
}
