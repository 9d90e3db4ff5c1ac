package tree

import (
	"context"
	"hash/maphash"
	"maps"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// verifyBatch is how many pieces are gathered before they are fetched.
const verifyBatch = 16 << 10

// Verifier reads the sealed files under a path from the servers, in every version that is kept, and checks them against their hashes.
type Verifier struct {
	tree *Tree
	path string
	// fraction is how much of the content is read. seed decides which parts.
	fraction float64
	seed     maphash.Seed
	// lacksList says that a list of pieces is lost.
	lacksList bool

	// Files counts the current files, and Versions the older ones. Bytes is what Read reads.
	Files, Versions int
	Bytes           int64
	// Volumes has the volumes with the files' content, or for the whole vault all that are live.
	Volumes log.Set
}

// Unreadable is a version of a file that cannot be read.
type Unreadable struct {
	volume.Record
	IsCurrent bool
	Cause     error
}

// NewVerifier finds what there is to read of a fraction of a path's content. It asks no server for content.
// If neither the current tree nor history has the path, the error wraps fs.ErrNotExist.
func (t *Tree) NewVerifier(ctx context.Context, typed string, fraction float64) (*Verifier, error) {
	v := &Verifier{tree: t, path: typed, fraction: fraction, seed: maphash.MakeSeed(), Volumes: log.Set{}}
	exists := scopeOf(typed).folder == ""
	if exists {
		v.Volumes.Add(t.view.Load().Live()...)
	}
	// A blob that the cache has lost would pass for one that no volume has.
	if err := t.checkBlobs(ctx); err != nil {
		return nil, err
	}
	err := v.eachPiece(ctx, func(file volume.Record, isCurrent bool) {
		switch exists = true; {
		case KindOf(file) != volume.File:
		case isCurrent:
			v.Files++
		default:
			v.Versions++
		}
	}, func(piece volume.Piece, places []cache.Place) error {
		if len(places) > 0 {
			v.Volumes.Add(places[0].Volume)
		}
		if v.isInSample(places) {
			v.Bytes += piece.Size
		}
		return nil
	})
	if err == nil && !exists {
		err = NotFoundError{typed: typed, unread: t.Unread()}
	}
	return v, err
}

// Read reads each piece once, however many versions have it, and then visits the versions that cannot be read.
func (v *Verifier) Read(ctx context.Context, progress func(done, total int64), visit func(Unreadable)) error {
	var (
		queue []volume.Piece
		done  int64
	)
	fetcher, failed := v.tree.Fetcher(), make(map[volume.BlobID]error)
	fetch := func() error {
		missed, err := fetcher.Fetch(ctx, queue, func(piece volume.Piece, _ []byte) error {
			if done += piece.Size; progress != nil {
				progress(min(done, v.Bytes), v.Bytes)
			}
			return nil
		})
		maps.Copy(failed, missed)
		queue = queue[:0]
		return err
	}
	err := v.eachPiece(ctx, func(volume.Record, bool) {}, func(piece volume.Piece, places []cache.Place) error {
		if !v.isInSample(places) {
			return nil
		} else if queue = append(queue, piece); len(queue) < verifyBatch {
			return nil
		}
		return fetch()
	})
	if err == nil {
		err = fetch()
	}
	if err != nil || len(failed) == 0 && !v.lacksList {
		return err
	}
	return v.tree.Versions(ctx, v.path, func(file volume.Record, isCurrent bool) error {
		for piece, cause := range v.tree.Pieces(ctx, file, 0) {
			if cause == nil {
				cause = failed[piece.Blob]
			} else if !IsLoss(cause) {
				return cause
			}
			if cause != nil {
				visit(Unreadable{Record: file, IsCurrent: isCurrent, Cause: cause})
				break
			}
		}
		return nil
	})
}

// isInSample takes the pieces that start in one stretch of each volume, so that a sample needs few requests. The
// stretch begins at random, and wraps around at the volume's end. It also takes every piece that no volume has.
func (v *Verifier) isInSample(places []cache.Place) bool {
	if len(places) == 0 {
		return true
	}
	size := max(v.tree.view.Load().OnChain[places[0].Volume].Size, 1)
	shift := int64(maphash.Bytes(v.seed, places[0].Volume[:]) % uint64(size))
	return float64((places[0].Offset+shift)%size) < v.fraction*float64(size)
}

// eachPiece visits each version under the path, and each distinct piece of data with its places.
func (v *Verifier) eachPiece(ctx context.Context, version func(r volume.Record, isCurrent bool), visit func(volume.Piece, []cache.Place) error) error {
	met := make(map[uint64]struct{})
	var walk func(volume.Piece) error
	walk = func(piece volume.Piece) error {
		if _, wasMet := met[fingerprint(piece.Blob)]; wasMet || piece.IsHole() {
			return nil
		}
		met[fingerprint(piece.Blob)] = struct{}{}
		if !piece.IsList() {
			places, err := v.tree.places(ctx, piece.Blob)
			if err != nil {
				return err
			}
			return visit(piece, places)
		}
		listed, err := v.tree.list(ctx, piece)
		if IsLoss(err) {
			v.lacksList = true
			return nil
		}
		for i := 0; i < len(listed) && err == nil; i++ {
			err = walk(listed[i])
		}
		return err
	}
	return v.tree.Versions(ctx, v.path, func(r volume.Record, isCurrent bool) (err error) {
		version(r, isCurrent)
		for i := 0; i < len(r.Pieces) && err == nil; i++ {
			err = walk(r.Pieces[i])
		}
		return err
	})
}
