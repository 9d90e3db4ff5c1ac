package tree

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// maxChangeIndex is the most bytes of records that Apply takes. They all go into one
// volume, and the next one repeats them, which leaves both well within volume.MaxIndexSize.
const maxChangeIndex = 16 << 20

// EditKind says what an Edit does.
type EditKind int

const (
	// WriteFile stores the next Size bytes of Content at Path.
	WriteFile EditKind = iota
	// RemoveAll deletes Path with all that is in it.
	RemoveAll
	// Rename moves Path to exactly To.
	Rename
)

// Edit is one step of Apply.
type Edit struct {
	Kind     EditKind
	Path, To string
	Content  io.Reader
	Size     int64
}

// Apply makes some edits, each on the result of those before it. Their records go into one volume, so they take effect all at once.
func (t *Tree) Apply(ctx context.Context, edits []Edit, hooks Hooks) (plan Plan, err error) {
	err = t.Write(ctx, hooks, func(b *Batch) error {
		e := &editor{ctx: ctx, tree: t, edited: make(map[string]edited)}
		for i := range edits {
			if err := e.apply(&edits[i], i); err != nil {
				return err
			}
		}
		// Contents are read in the order in which they were given.
		result := slices.SortedFunc(maps.Values(e.edited), compareEdited)
		for _, r := range result {
			if err := t.count(&plan, r.Record); err != nil {
				return err
			}
			if r.write != nil {
				t.CountContent(&plan, r.write.Size)
			}
		}
		if plan.Index > maxChangeIndex || b.version != volume.Version1 && mostIndex(plan) > maxChangeIndex {
			return fmt.Errorf("the change has %d paths, whose entries take more than %d MiB: split it", len(result), maxChangeIndex>>20)
		}
		if agreed, err := b.Agree(plan); !agreed {
			return err
		}
		records := make([]volume.Record, len(result))
		for i, r := range result {
			if records[i] = r.Record; r.write != nil {
				if err := b.addContent(&records[i], r.write); err != nil {
					return err
				}
			}
		}
		return b.Add(records...)
	})
	return plan, err
}

// addContent cuts the content of an edit into blobs, and fills in its record.
func (b *Batch) addContent(record *volume.Record, write *Edit) error {
	splitter := b.NewSplitter(nil)
	content := watchedReader{Reader: io.LimitReader(write.Content, write.Size)}
	switch count, err := splitter.ReadFrom(&content); {
	case content.err != nil && !errors.Is(content.err, io.ErrUnexpectedEOF):
		return fmt.Errorf("read the content of %q: %w", write.Path, err)
	case err != nil && content.err == nil:
		return err
	case count < write.Size || err != nil:
		return fmt.Errorf("the content of %q has fewer than %d bytes: %w", write.Path, write.Size, io.ErrUnexpectedEOF)
	}
	return splitter.Finish(record)
}

// watchedReader remembers why a reader failed, which tells its errors from those of the batch.
type watchedReader struct {
	io.Reader
	err error
}

func (r *watchedReader) Read(data []byte) (int, error) {
	count, err := r.Reader.Read(data)
	if !errors.Is(err, io.EOF) {
		r.err = err
	}
	return count, err
}

// edited is a path's record after some edits.
type edited struct {
	volume.Record
	// write is the edit that has the file's content, if that is new. order is that edit's position.
	write *Edit
	order int
}

func compareEdited(a, b edited) int {
	if a.order != b.order {
		return a.order - b.order
	}
	return strings.Compare(a.Path, b.Path)
}

// editor is the tree with some edits laid over it. Every edited path that exists has records for all the folders above it.
type editor struct {
	ctx    context.Context
	tree   *Tree
	edited map[string]edited
}

func (e *editor) apply(edit *Edit, order int) error {
	path, _ := Clean(edit.Path)
	if edit.Kind == WriteFile {
		if edit.Size < 0 || edit.Size > MaxFileSize || edit.Content == nil && edit.Size > 0 {
			return fmt.Errorf("%q needs content of 0 bytes to %d TiB: %w", edit.Path, MaxFileSize>>40, fs.ErrInvalid)
		}
		if err := e.makeRoom(path, false); err != nil {
			return err
		}
		e.edited[path] = edited{Record: volume.Record{Path: path, Kind: volume.File, Mode: 0o644, Modified: e.tree.Now()}, write: edit, order: order}
		return nil
	}
	if edit.Path == "" {
		return errEmptyPath
	}
	found, err := e.find(edit.Path)
	if err != nil {
		return err
	}
	// The paths of a folder's records are all longer than path, if only by the slash at the end.
	isFolder := found[0].Path != path
	to, _ := Clean(edit.To)
	if edit.Kind == Rename && (path == "" || to == path || isFolder && strings.HasPrefix(to, path+"/")) {
		return fmt.Errorf("cannot move %q onto or into itself: %w", edit.Path, fs.ErrInvalid)
	}
	for _, r := range found {
		e.edited[r.Path] = edited{Record: volume.Record{Path: r.Path}}
	}
	if edit.Kind == RemoveAll {
		return nil
	}
	if err := e.makeRoom(to, isFolder); err != nil {
		return err
	}
	for _, r := range found {
		if r.Path = to + r.Path[len(path):]; len(strings.TrimSuffix(r.Path, "/")) > MaxPathSize {
			return fmt.Errorf("a path in %q would have more than %d bytes: %w", edit.To, MaxPathSize, fs.ErrInvalid)
		}
		e.edited[r.Path] = r
	}
	if _, hasRecord := e.lookupEdited(to + "/"); isFolder && !hasRecord {
		e.edited[to+"/"] = edited{Record: newFolder(to+"/", e.tree.Now())}
	}
	return nil
}

func (e *editor) lookupEdited(path string) (edited, bool) {
	r, isEdited := e.edited[path]
	return r, isEdited && r.Kind != volume.Deleted
}

func (e *editor) lookup(path string) (edited, bool, error) {
	if r, isEdited := e.edited[path]; isEdited {
		return r, r.Kind != volume.Deleted, nil
	}
	record, exists, err := e.tree.Lookup(path)
	return edited{Record: record}, exists, err
}

// find returns the file or link that a path names, or else all records in the folder. It returns at least one.
func (e *editor) find(typed string) (found []edited, err error) {
	path, wantsFolder := Clean(typed)
	if r, exists, err := e.lookup(path); err != nil || exists && !wantsFolder {
		return []edited{r}, err
	}
	for _, r := range e.edited {
		if r.Kind != volume.Deleted && strings.HasPrefix(r.Path, AsFolder(path)) {
			found = append(found, r)
		}
	}
	err = e.eachUnedited(AsFolder(path), func(r volume.Record) bool {
		found = append(found, edited{Record: r})
		return true
	})
	if err == nil && len(found) == 0 {
		err = NotFoundError{typed: typed, unread: e.tree.Unread()}
	}
	return found, err
}

// eachUnedited visits the tree's records with a prefix that no edit has touched, until visit returns false.
func (e *editor) eachUnedited(prefix string, visit func(volume.Record) bool) error {
	for cursor := e.tree.Cursor(prefix); ; {
		record, ok, err := cursor.Next(e.ctx)
		if !ok {
			return err
		}
		if _, isEdited := e.edited[record.Path]; !isEdited && !visit(record) {
			return nil
		}
	}
}

func (e *editor) isFolder(path string) (exists bool, err error) {
	if _, exists = e.lookupEdited(path + "/"); exists {
		return true, nil
	}
	err = e.eachUnedited(path+"/", func(volume.Record) bool {
		exists = true
		return false
	})
	return exists, err
}

// makeRoom checks that a file or a folder may be put at a path, and makes the folders above it.
func (e *editor) makeRoom(path string, forFolder bool) error {
	if err := CheckPath(path); err != nil {
		return fmt.Errorf("cannot write %q: %w: %w", path, err, fs.ErrInvalid)
	}
	isFolder, err := e.isFolder(path)
	if err != nil {
		return err
	}
	if _, isFile, err := e.lookup(path); err != nil {
		return err
	} else if isFolder || isFile && forFolder {
		return errInTheWay(path)
	}
	for end, c := range []byte(path) {
		if c != '/' {
			continue
		}
		if err := e.makeFolder(path[:end]); err != nil {
			return err
		}
	}
	return nil
}

func (e *editor) makeFolder(path string) error {
	if _, exists, err := e.lookup(path + "/"); exists || err != nil {
		return err
	}
	if record, exists, err := e.lookup(path); err != nil {
		return err
	} else if exists {
		return errNotFolder(record.Record)
	}
	e.edited[path+"/"] = edited{Record: newFolder(path+"/", e.tree.Now())}
	return nil
}
