package localfs

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// maxQueued is how many pieces are gathered before they are fetched, in the order
// in which they are stored, and how many folders wait for their modes. Tests lower it.
var maxQueued = 16 << 10

// queue says where each piece that is still to be fetched goes.
type queue struct {
	pieces  []volume.Piece
	targets map[volume.BlobID][]target
	// size counts the targets, of which one piece may have any number.
	size int
}

func newQueue() queue { return queue{targets: make(map[volume.BlobID][]target)} }

type target struct {
	file   *partial
	offset int64
}

// partial is a file that is being written under a temporary name.
type partial struct {
	name    string
	record  volume.Record
	missing int
	failed  bool
}

// enqueue asks for the pieces of a file that no earlier run has left.
func (r *restore) enqueue(name string, record volume.Record) error {
	file := &partial{name: name, record: record}
	whole, err := r.isWhole(name, record)
	if whole {
		r.advance(record.Size())
		err = r.publish(name, name, record)
	}
	if whole || err != nil {
		return r.fail(file, err)
	}
	held, err := r.resume(partialName(name), record)
	if err != nil {
		return r.fail(file, err)
	}
	var offset int64
	for i, piece := range record.Pieces {
		if i < len(held) && held[i] {
			r.advance(piece.Size)
		} else {
			if file.missing++; r.queue.targets[piece.Blob] == nil {
				r.queue.pieces = append(r.queue.pieces, piece)
			}
			r.queue.targets[piece.Blob] = append(r.queue.targets[piece.Blob], target{file, offset})
			r.queue.size++
		}
		offset += piece.Size
	}
	if file.missing == 0 {
		return r.write(target{file: file}, nil)
	}
	if r.queue.size >= maxQueued {
		return r.flush()
	}
	return nil
}

// isWhole reports whether a file with the record's content is there already.
func (r *restore) isWhole(name string, record volume.Record) (bool, error) {
	if info, err := r.root.Lstat(name); err != nil || !info.Mode().IsRegular() || info.Size() != record.Size() || hasOtherNames(info) {
		return false, nil //nolint:nilerr // Whatever is wrong with the name shows when it is written.
	}
	file, err := r.root.Open(name)
	if err != nil {
		return false, nil //nolint:nilerr // A file that cannot be read is written anew.
	}
	same, err := r.reader.matches(file, record)
	return same, errors.Join(err, file.Close())
}

// resume tells which pieces a partial file has. It trusts none that it has not hashed.
func (r *restore) resume(name string, record volume.Record) (held []bool, err error) {
	info, err := r.root.Lstat(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil || !info.Mode().IsRegular() || info.Mode().Perm() != 0o600 || info.Size() > record.Size() || hasOtherNames(info) {
		return nil, r.root.RemoveAll(name)
	}
	file, err := r.root.Open(name)
	if err != nil {
		return nil, err
	}
	var offset int64
	for i := 0; err == nil && i < len(record.Pieces) && offset < info.Size(); i++ {
		var has bool
		has, err = r.reader.has(file, offset, record.Pieces[i])
		held, offset = append(held, has), offset+record.Pieces[i].Size
	}
	return held, errors.Join(err, file.Close())
}

// hasOtherNames reports a hard link, through which a change would reach outside the root.
func hasOtherNames(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && stat.Nlink > 1
}

// flush fetches all that is queued.
func (r *restore) flush() error {
	q := r.queue
	r.queue = newQueue()
	missed, err := r.fetcher.Fetch(r.ctx, q.pieces, func(piece volume.Piece, content []byte) error {
		for _, t := range q.targets[piece.Blob] {
			if err := r.write(t, content); err != nil {
				return err
			}
		}
		return nil
	})
	for _, piece := range q.pieces {
		for _, t := range q.targets[piece.Blob] {
			if lost := missed[piece.Blob]; lost != nil && err == nil {
				err = r.fail(t.file, lost)
			}
		}
	}
	return err
}

// write puts content in its place, and publishes the file if that was the last that it lacked.
func (r *restore) write(t target, content []byte) error {
	if t.file.failed {
		return nil
	}
	name := partialName(t.file.name)
	file, err := r.root.OpenFile(name, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return r.fail(t.file, err)
	}
	_, err = file.WriteAt(content, t.offset)
	err = errors.Join(err, file.Close())
	r.advance(int64(len(content)))
	if t.file.missing--; err == nil && t.file.missing <= 0 {
		err = r.publish(name, t.file.name, t.file.record)
	}
	return r.fail(t.file, err)
}

// fail gives a file up, if err is not nil, and names it once. What was fetched of it stays for a rerun.
func (r *restore) fail(file *partial, err error) error {
	if err == nil || file.failed {
		return nil
	}
	file.failed = true
	return r.skip(file.record, err)
}
