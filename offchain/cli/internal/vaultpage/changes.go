package vaultpage

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

var (
	errSteward  = refusal{http.StatusNotFound, "This is a steward's home, which cannot read the vault's files or its changes."}
	errNoChange = refusal{http.StatusNotFound, "That change has expired, or the link is mistyped."}
)

type changeJSON struct {
	ID        string    `json:"id"`
	Time      time.Time `json:"time"`
	Partial   bool      `json:"partial"`
	Snapshots []string  `json:"snapshots"`
	// Only the list of changes has the counts.
	Added   int `json:"added"`
	Changed int `json:"changed"`
	Removed int `json:"removed"`
}

// newChangeJSON rounds the time up to a second as `vault log` does, so that it selects the change if it is typed.
func newChangeJSON(entry history.Entry) changeJSON {
	return changeJSON{
		ID: history.FormatID(entry.ID), Time: entry.Time.Add(time.Second - 1).Truncate(time.Second), Partial: entry.Partial, Snapshots: shown(entry.Snapshots),
	}
}

func (p *Page) currentTree(ctx context.Context) (*tree.Tree, error) {
	if p.config.Files == nil {
		return nil, errSteward
	}
	return p.config.Files(ctx)
}

// findChange returns the change with an id, and the listed changes before it.
func findChange(files *tree.Tree, id string) (change history.Entry, earlier []history.Entry, err error) {
	kept, err := files.History()
	if errors.Is(err, tree.ErrNoHistory) {
		return change, nil, errNoChange
	} else if err != nil {
		return change, nil, err
	}
	entries := kept.List()
	i := slices.IndexFunc(entries, func(e history.Entry) bool { return history.FormatID(e.ID) == id })
	if i < 0 {
		return change, nil, errNoChange
	}
	return entries[i], entries[:i], nil
}

// treeAt returns the tree at the change with an id, or the current tree and no change if the id is empty.
func (p *Page) treeAt(ctx context.Context, id string) (*tree.Tree, *changeJSON, error) {
	files, err := p.currentTree(ctx)
	if err != nil || id == "" {
		return files, nil, err
	}
	change, _, err := findChange(files, id)
	if err != nil {
		return nil, nil, err
	}
	return files.At(history.Point{change.Change}), new(newChangeJSON(change)), nil
}

type changesJSON struct {
	// History is false in a vault of format 1.
	History bool         `json:"history"`
	Total   int          `json:"total"`
	Changes []changeJSON `json:"changes"`
	// Next is the id of the first change of the next page.
	Next string `json:"next,omitempty"`
}

// changes lists one page of the changes, newest first.
func (p *Page) changes(r *http.Request) (c changesJSON, err error) {
	files, err := p.currentTree(r.Context())
	if err != nil {
		return c, err
	}
	lines, err := files.Log(r.Context(), "/")
	if errors.Is(err, tree.ErrNoHistory) {
		return c, nil
	} else if err != nil {
		return c, err
	}
	c = changesJSON{History: true, Total: len(lines)}
	if from := r.URL.Query().Get("from"); from != "" {
		first := slices.IndexFunc(lines, func(l history.Line) bool { return history.FormatID(l.ID) == from })
		if first < 0 {
			return c, errNoChange
		}
		lines = lines[first:]
	}
	if len(lines) > pageSize {
		c.Next, lines = history.FormatID(lines[pageSize].ID), lines[:pageSize]
	}
	for _, line := range lines {
		change := newChangeJSON(line.Entry)
		change.Added, change.Changed, change.Removed = line.Added, line.Changed, line.Removed
		c.Changes = append(c.Changes, change)
	}
	return c, nil
}

type differencesJSON struct {
	Change changeJSON `json:"change"`
	// Compared is false for the oldest change, whose paths all count as added.
	Compared bool             `json:"compared"`
	Paths    []differenceJSON `json:"paths"`
	// Next is the key of the first path of the next page.
	Next string `json:"next,omitempty"`
}

// differenceJSON describes a path after a change, or before it if the change removed the path. At is the id of the change that has it so.
type differenceJSON struct {
	entryJSON
	At   string `json:"at"`
	Fate string `json:"fate"`
	// Earlier is the address of the version that a changed file had before.
	Earlier string `json:"earlier,omitempty"`
}

// change lists one page of the paths in which a change differs from the newest one that it builds on.
func (p *Page) change(r *http.Request) (d differencesJSON, err error) {
	ctx := r.Context()
	from, err := pathIn(r, "from")
	if err != nil {
		return d, err
	}
	files, err := p.currentTree(ctx)
	if err != nil {
		return d, err
	}
	change, earlier, err := findChange(files, r.URL.Query().Get("id"))
	if err != nil {
		return d, err
	}
	d = differencesJSON{Change: newChangeJSON(change), Paths: []differenceJSON{}}
	var previous string
	errFull := errors.New("the page is full")
	add := func(before, after volume.Record) error {
		fate, record, at := history.Compare(before, after), after, d.Change.ID
		switch {
		case fate == history.Same:
			return nil
		case len(d.Paths) == pageSize:
			d.Next = keyOf(after.Path)
			return errFull
		case fate == history.Removed:
			record, at = before, previous
		}
		path := differenceJSON{entryJSON: p.newEntry(record, record.Path, at), At: at, Fate: fate.String()}
		if fate == history.Changed {
			path.Earlier = p.newEntry(before, "", previous).Download
		}
		d.Paths = append(d.Paths, path)
		return nil
	}

	earlier = slices.DeleteFunc(earlier, func(e history.Entry) bool { return !change.Includes(e.ID) })
	then := files.At(history.Point{change.Change})
	if d.Compared = len(earlier) > 0; d.Compared {
		base := earlier[len(earlier)-1]
		previous = history.FormatID(base.ID)
		err = tree.Diff(ctx, files.At(history.Point{base.Change}), then, "/", from, add)
	} else {
		err = eachFrom(ctx, then, from, func(r volume.Record) error { return add(volume.Record{Path: r.Path}, r) })
	}
	if errors.Is(err, errFull) {
		return d, nil
	}
	return d, err
}

// eachFrom visits a tree's records from a path on.
func eachFrom(ctx context.Context, files *tree.Tree, from string, visit func(volume.Record) error) error {
	cursor := files.Cursor("")
	for cursor.Seek(from); ; {
		record, ok, err := cursor.Next(ctx)
		if !ok {
			return err
		}
		if err := visit(record); err != nil {
			return err
		}
	}
}
