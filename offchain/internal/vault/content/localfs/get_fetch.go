package localfs

import (
	"bytes"
	"errors"
	"os"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// maxQueued is how many pieces are gathered before they are fetched, and how
// many folders may wait for their modes and times. Tests lower it.
var maxQueued = 16 << 10

// fetchQueue gathers pieces, so that they can be fetched in the order in which they are stored.
type fetchQueue struct {
	pieces []volume.Piece
	// uses says where each piece goes. A piece is fetched once, however many files have it.
	uses     map[volume.BlobID][]pieceUse
	useCount int
}

type pieceUse struct {
	entry  *entry
	offset int64
}

func (q *fetchQueue) add(piece volume.Piece, use pieceUse) {
	if q.uses == nil {
		q.uses = make(map[volume.BlobID][]pieceUse)
	}
	if q.uses[piece.Blob] == nil {
		q.pieces = append(q.pieces, piece)
	}
	q.uses[piece.Blob] = append(q.uses[piece.Blob], use)
	q.useCount++
}

// enqueue queues the pieces of a file, except its holes and what an earlier run has fetched.
func (r *restorer) enqueue(e *entry) error {
	fetched := e.fetched
	e.fetched = nil
	for piece, err := range r.tree.Pieces(r.ctx, e.record, 0) {
		if err != nil {
			return r.fail(e, err)
		}
		isFetched := len(fetched) > 0 && fetched[0]
		if fetched = fetched[min(1, len(fetched)):]; isFetched || piece.IsHole() {
			e.hasHoles = e.hasHoles || piece.IsHole()
			r.addProgress(piece.Size)
			continue
		}
		// The piece counts as missing before the queue is fetched, so that the file does not look whole in between.
		if e.missing++; r.queue.useCount >= maxQueued {
			if err := r.fetchQueued(); err != nil {
				return err
			}
		}
		r.queue.add(piece.Piece, pieceUse{e, piece.Offset})
	}
	if e.missing == 0 {
		return r.write(e, 0, nil)
	}
	return nil
}

func (r *restorer) fetchQueued() error {
	q := r.queue
	r.queue = fetchQueue{}
	lost, err := r.fetcher.Fetch(r.ctx, q.pieces, func(piece volume.Piece, content []byte) error {
		for _, use := range q.uses[piece.Blob] {
			use.entry.missing--
			if err := r.write(use.entry, use.offset, content); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, piece := range q.pieces {
		for _, use := range q.uses[piece.Blob] {
			if err := r.retryOrFail(use, piece, lost[piece.Blob]); err != nil {
				return err
			}
		}
	}
	return nil
}

// retryOrFail deals with a piece that the fetcher has missed, if cause is not nil. A staged
// file may have been sealed meanwhile under other pieces, and the tree can follow it there.
func (r *restorer) retryOrFail(use pieceUse, piece volume.Piece, cause error) error {
	if cause == nil || piece.Blob.Salt == 0 || use.entry.failed {
		return r.fail(use.entry, cause)
	}
	var content bytes.Buffer
	if err := r.tree.Read(r.ctx, use.entry.record, use.offset, piece.Size, &content); err != nil {
		return r.fail(use.entry, err)
	}
	use.entry.missing--
	return r.write(use.entry, use.offset, content.Bytes())
}

// checkSamePartial makes sure, with Preserve, that a partial file which was opened by its name is still the one that Get began.
// It compares the owner too, since a new file may get the inode of a deleted one.
func (r *restorer) checkSamePartial(e *entry, opened file) error {
	if !r.options.Preserve {
		return nil
	}
	found, err := statFile(opened)
	if !e.hasPartial {
		e.partial = found
	}
	if err == nil && (found.id != e.partial.id || found.owner != e.partial.owner || found.hasOtherNames) {
		return errSwapped
	}
	return err
}

// write puts content in an entry's partial file. If the file is then whole, it joins the batch.
func (r *restorer) write(e *entry, offset int64, content []byte) error {
	if e.failed {
		return nil
	}
	dir, err := r.handles.open(e.folder.location)
	if err != nil {
		return r.fail(e, err)
	}
	// The file is created only once. If it vanishes later, so have the pieces that were in it.
	name, flag := partialName(e.name), os.O_WRONLY
	if !e.hasPartial {
		flag |= os.O_CREATE | os.O_EXCL
	}
	partial, err := dir.OpenFile(name, flag)
	if err != nil {
		return r.fail(e, takenIfExists(err))
	}
	if err := r.checkSamePartial(e, partial); err != nil {
		return r.fail(e, errors.Join(err, partial.Close()))
	}
	e.hasPartial = true
	if _, err := partial.WriteAt(content, offset); err != nil {
		return r.fail(e, errors.Join(err, partial.Close()))
	}
	startWriteback(partial, offset, int64(len(content)))
	r.addProgress(int64(len(content)))
	if e.missing > 0 {
		return r.fail(e, partial.Close())
	}
	// Holes are what was never written. One at the end needs the size.
	if e.hasHoles {
		if err := partial.Truncate(e.record.Size()); err != nil {
			return r.fail(e, errors.Join(err, partial.Close()))
		}
	}
	r.setAttributes(dir, name, partial, e.record)
	return r.addToBatch(unsynced{file: partial, path: e.record.Path, entry: e})
}
