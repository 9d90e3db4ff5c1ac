package tree

import (
	"cmp"
	"hash/maphash"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	// lookupCost is how many rows of the cache can be scanned in the time that it takes to look one up.
	lookupCost = 10
	// maxListedBlobs keeps a blobListing within 64 MiB.
	maxListedBlobs = 4 << 20
)

// blobListing says in memory which volumes have which blobs. It goes by fingerprints, so it may
// be used only where a collision does no harm: for a record that the vault has already.
type blobListing struct {
	// asked counts the look-ups so far, and rows the blobs in the cache at the first of them.
	asked, rows int
	// blobs is sorted.
	blobs   []listedBlob
	volumes []volume.ID
}

type listedBlob struct {
	fingerprint uint64
	// volume is an index of blobListing.volumes.
	volume int
}

func byFingerprint(a, b listedBlob) int { return cmp.Compare(a.fingerprint, b.fingerprint) }

// HoldsAll reports whether Holds is true for every blob that a record of the vault needs. It is quick even if it is called for each of a million.
func (b *Batch) HoldsAll(record volume.Record) (bool, error) {
	return b.tree.everyBlob(b.ctx, record.Pieces, func(piece volume.Piece) (bool, error) {
		if err := b.listBlobsIfWorthIt(); err != nil {
			return false, err
		}
		if i, found := slices.BinarySearchFunc(b.listing.blobs, listedBlob{fingerprint: fingerprint(piece.Blob)}, byFingerprint); found {
			if held, err := b.canRelyOn(b.listing.volumes[b.listing.blobs[i].volume]); held || err != nil {
				return held, err
			}
		}
		return b.Holds(piece.Blob)
	})
}

// listBlobsIfWorthIt counts a look-up. It fills the listing once the look-ups have taken about as long as that does.
func (b *Batch) listBlobsIfWorthIt() error {
	l := &b.listing
	if l.asked++; l.asked == 1 {
		err := b.tree.withCache(b.ctx, func(at *view) (err error) {
			l.rows, err = at.cache.CountBlobs(b.ctx)
			return err
		})
		if err != nil {
			return err
		}
	}
	if l.asked != l.rows/lookupCost || l.rows > maxListedBlobs {
		return nil
	}
	return b.tree.withCache(b.ctx, func(at *view) error {
		blobs, numbers := make([]listedBlob, 0, l.rows), make(map[volume.ID]int)
		err := at.cache.CheckBlobs(b.ctx, func(id []byte, place cache.Place) {
			number, known := numbers[place.Volume]
			if !known {
				number, l.volumes = len(l.volumes), append(l.volumes, place.Volume)
				numbers[place.Volume] = number
			}
			if at.Stays(place.Volume) {
				blobs = append(blobs, listedBlob{maphash.Bytes(fingerprintSeed, id), number})
			}
		})
		if err == nil {
			slices.SortFunc(blobs, byFingerprint)
			l.blobs = blobs
		}
		return err
	})
}
