package localfs

import (
	"crypto/rand"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/chunking"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	// hardLinkIDSize is the bytes of the random id that the records of one file's hard links share.
	hardLinkIDSize = 12
	// A file under minSharedSize is one piece in every version of volumes. Reading it again gives
	// the same piece, and a tree of a million such files would fill the memory if theirs were kept.
	minSharedSize = chunking.MinHole
)

// hardLinks finds the paths of a source that are names of one file, and gives them one id.
//
// The id does not depend on the inode, and a file keeps the one that the vault has for it. So a tree that was
// restored or moved makes no new versions. Nor does a name outside the source, which gives a file no id.
type hardLinks struct {
	// files has each file with several names that the walks have met.
	files map[fileID]linkedFile
	// holders says which file has each id.
	holders map[string]fileID
}

type linkedFile struct {
	id string
	// read is what a walk has read of the file, under another of its names.
	read *readContent
	// repeated says that the source has several of its names. Only the first walk finds that out.
	repeated bool
	// unchanged says that the first walk counted its first name as unchanged, while it had no id.
	unchanged bool
}

// readContent is a file's content as it was at some ctime.
type readContent struct {
	changed time.Time
	pieces  []volume.Piece
	md5     []byte
}

func newHardLinks() *hardLinks {
	return &hardLinks{files: make(map[fileID]linkedFile), holders: make(map[string]fileID)}
}

// claim returns a stored id for a file, or "" if another file has it.
func (h *hardLinks) claim(id string, file fileID) string {
	if holder, taken := h.holders[id]; id == "" || taken && holder != file {
		return ""
	}
	h.holders[id] = file
	return id
}

// hardLinkID returns the id for an entry that is no folder, or "".
func (w *walker) hardLinkID(e sourceEntry, stored volume.Record) string {
	if !w.keepsAll() {
		return ""
	} else if !e.hasOtherNames {
		return w.links.claim(stored.HardLink, e.id)
	}
	file, met := w.links.files[e.id]
	if !w.priceOnly && met {
		return file.id
	}
	if file.repeated = met; file.id == "" {
		file.id = w.links.claim(stored.HardLink, e.id)
	}
	if file.id == "" && met {
		id := make([]byte, hardLinkIDSize)
		_, _ = rand.Read(id) // It never fails.
		file.id = string(id)
	}
	if file.unchanged && file.id != "" {
		// The first name gets the id too, so its record must be written after all. It is about as long as this one.
		file.unchanged = false
		w.plan.Unchanged--
		w.plan.Count(w.describe(e, stored))
	}
	w.links.files[e.id] = file
	return file.id
}

// countUnchanged counts an entry that the vault has as it is.
func (w *walker) countUnchanged(e sourceEntry) {
	w.plan.Unchanged++
	if file, met := w.links.files[e.id]; met && file.id == "" {
		file.unchanged = true
		w.links.files[e.id] = file
		w.unsettled++
	}
}

// readUnderOtherName returns a file's content if this walk has read it under another name, and it has not changed since.
func (w *walker) readUnderOtherName(e sourceEntry) (content *readContent, found bool) {
	file := w.links.files[e.id]
	return file.read, file.read != nil && file.read.changed.Equal(e.changed)
}

// noteRead keeps a file's content for its other names.
func (w *walker) noteRead(e sourceEntry, record volume.Record) {
	if file, met := w.links.files[e.id]; met && (w.priceOnly || file.repeated) {
		file.read = &readContent{changed: e.changed, pieces: record.Pieces, md5: record.MD5}
		w.links.files[e.id] = file
	}
}

// noteStored keeps the stored content of a file for its new names. They must get the very
// same pieces, or Get would not link them, and an older volume may have cut the file elsewhere.
func (w *walker) noteStored(e sourceEntry, stored volume.Record) {
	if e.size >= minSharedSize {
		w.noteRead(e, stored)
	}
}

// endWalk forgets the files that were only priced, and so have no pieces.
func (h *hardLinks) endWalk() {
	for id, file := range h.files {
		if file.read != nil && file.read.pieces == nil {
			file.read = nil
			h.files[id] = file
		}
	}
}
