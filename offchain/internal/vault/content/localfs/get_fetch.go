package localfs

import (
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

// enqueue queues the pieces of a file, except those that fetched marks.
func (r *restorer) enqueue(e *entry, fetched []bool) error {
	var offset int64
	for i, piece := range e.record.Pieces {
		if i < len(fetched) && fetched[i] {
			r.addProgress(piece.Size)
		} else {
			e.missing++
			r.queue.add(piece, pieceUse{e, offset})
		}
		offset += piece.Size
	}
	if e.missing == 0 {
		return r.write(e, 0, nil)
	}
	if r.queue.useCount >= maxQueued {
		return r.flush()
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
			if err := r.fail(use.entry, lost[piece.Blob]); err != nil {
				return err
			}
		}
	}
	return nil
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
	e.hasPartial = true
	if _, err := partial.WriteAt(content, offset); err != nil {
		return r.fail(e, errors.Join(err, partial.Close()))
	}
	startWriteback(partial, offset, int64(len(content)))
	r.addProgress(int64(len(content)))
	if e.missing > 0 {
		return r.fail(e, partial.Close())
	}
	r.setAttributes(dir, name, e.record)
	return r.addToBatch(unsynced{file: partial, path: e.record.Path, entry: e})
}
