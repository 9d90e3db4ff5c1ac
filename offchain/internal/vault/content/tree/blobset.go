package tree

import (
	"context"
	"hash/maphash"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// blobSet is the blobs that some records need. It keeps only an 8-byte fingerprint
// of each. A collision can keep a dead blob, but never drops one that is in use.
//
// Call add for the records, then complete, and only then has.
type blobSet struct {
	fingerprints []uint64
	// lists has every list that was met, and unopened those whose pieces have not been added yet.
	lists    map[volume.BlobID]bool
	unopened []volume.Piece
}

// fingerprintSeed is drawn in each process, so nobody can choose content that collides.
var fingerprintSeed = maphash.MakeSeed()

func fingerprint(id volume.BlobID) uint64 { return maphash.Bytes(fingerprintSeed, id.Bytes()) }

// add does not read the cache, so it may be called in the middle of a scan.
func (s *blobSet) add(pieces ...volume.Piece) {
	for _, piece := range pieces {
		if piece.IsHole() || piece.IsList() && s.lists[piece.Blob] {
			continue
		}
		// Versions of a file share most of their blobs, so dropping the repeats keeps the set small.
		if len(s.fingerprints) == cap(s.fingerprints) {
			s.sort()
			s.fingerprints = slices.Grow(s.fingerprints, len(s.fingerprints)/2)
		}
		if s.fingerprints = append(s.fingerprints, fingerprint(piece.Blob)); piece.IsList() {
			if s.lists == nil {
				s.lists = make(map[volume.BlobID]bool)
			}
			s.lists[piece.Blob], s.unopened = true, append(s.unopened, piece)
		}
	}
}

// complete adds what the lists name. It opens each list once, however many versions share it.
// It skips a list that is lost, since no reader can find that part of the file any more.
func (s *blobSet) complete(ctx context.Context, t *Tree) error {
	checked := false
	for len(s.unopened) > 0 {
		last := len(s.unopened) - 1
		listed, err := t.list(ctx, s.unopened[last])
		switch {
		case IsLoss(err) && !checked:
			// If the cache had only lost the list's row, a compaction would drop blobs that are in use.
			checked, err = true, t.checkBlobs(ctx)
		case IsLoss(err) || err == nil:
			s.unopened, err = s.unopened[:last], nil
			s.add(listed...)
		}
		if err != nil {
			return err
		}
	}
	s.sort()
	return nil
}

func (s *blobSet) sort() {
	slices.Sort(s.fingerprints)
	s.fingerprints = slices.Compact(s.fingerprints)
}

func (s *blobSet) has(id volume.BlobID) bool {
	_, found := slices.BinarySearch(s.fingerprints, fingerprint(id))
	return found
}
