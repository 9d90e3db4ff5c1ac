package tree

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// Usage is what the sealed files at and below a path take.
type Usage struct {
	// Path ends in a slash for a folder, and is empty for the whole vault.
	Path string
	// Files counts the current files and links, and Bytes is their length.
	Files int
	Bytes int64
	// Versions counts the older versions that kept changes show.
	Versions int
	// Stored is the bytes that the current files take in volumes, compressed and with equal content counted once.
	// History is what the older versions take beyond all current files. Both are without the parity of shares.
	Stored, History int64
}

func (u *Usage) add(other Usage) {
	u.Files, u.Bytes, u.Versions = u.Files+other.Files, u.Bytes+other.Bytes, u.Versions+other.Versions
	u.Stored, u.History = u.Stored+other.Stored, u.History+other.History
}

// Usage returns what a path takes, and what each folder directly in it does, also one that is only in history.
// Content that several of those folders have counts for the first.
func (t *Tree) Usage(ctx context.Context, typed string) (total Usage, folders []Usage, err error) {
	blobs, err := t.unclaimedBlobs(ctx)
	if err != nil {
		return total, nil, err
	}
	s, parts := scopeOf(typed), make(map[string]*Usage)
	// partOf returns the usage of the folder that a path counts for, or of the empty path if it lies in none.
	partOf := func(path string) *Usage {
		var folder string
		if rest, inside := strings.CutPrefix(path, s.folder); inside {
			if name, _, nested := strings.Cut(rest, "/"); nested {
				folder = s.folder + name + "/"
			}
		}
		if parts[folder] == nil {
			parts[folder] = &Usage{Path: folder}
		}
		return parts[folder]
	}
	hasOlder := false
	total.Path = s.file
	err = t.Versions(ctx, typed, func(r volume.Record, current bool) error {
		if r.Path != s.file {
			total.Path = s.folder
		}
		u := partOf(r.Path)
		if hasOlder = hasOlder || !current; !current || IsFolder(r) {
			return nil
		}
		u.Files, u.Bytes = u.Files+1, u.Bytes+r.Size()
		return blobs.claim(ctx, r.Pieces, &u.Stored)
	})
	if err == nil && hasOlder && s != (scope{}) {
		err = t.Versions(ctx, "/", func(r volume.Record, current bool) error {
			if !current {
				return nil
			}
			return blobs.claim(ctx, r.Pieces, new(int64))
		})
	}
	if err == nil && hasOlder {
		err = t.Versions(ctx, typed, func(r volume.Record, current bool) error {
			if current || IsFolder(r) {
				return nil
			}
			u := partOf(r.Path)
			u.Versions++
			return blobs.claim(ctx, r.Pieces, &u.History)
		})
	}
	if err == nil && len(parts) == 0 {
		_, err = t.Find(ctx, typed)
	}
	for _, path := range slices.Sorted(maps.Keys(parts)) {
		if total.add(*parts[path]); path != "" {
			folders = append(folders, *parts[path])
		}
	}
	return total, folders, err
}

// unclaimed has the blobs of the live volumes, sorted by their fingerprints, and counts each at most once.
type unclaimed struct {
	tree  *Tree
	blobs []sizedBlob
}

type sizedBlob struct {
	fingerprint uint64
	size        int32
	claimed     bool
}

func compareFingerprints(a, b sizedBlob) int { return cmp.Compare(a.fingerprint, b.fingerprint) }

func (t *Tree) unclaimedBlobs(ctx context.Context) (unclaimed, error) {
	u := unclaimed{tree: t}
	for _, id := range log.SortedIDs(t.view.Load().Heads) {
		index, err := t.index(ctx, id)
		if err != nil {
			return u, err
		}
		for _, blob := range index.Blobs {
			u.blobs = append(u.blobs, sizedBlob{fingerprint: fingerprint(blob.Blob), size: int32(blob.Stored())})
		}
	}
	slices.SortFunc(u.blobs, compareFingerprints)
	return u, nil
}

// claim adds to sum the sizes of the blobs that some pieces need, and that nothing has claimed before.
func (u unclaimed) claim(ctx context.Context, pieces []volume.Piece, sum *int64) error {
	for _, piece := range pieces {
		i, found := slices.BinarySearchFunc(u.blobs, sizedBlob{fingerprint: fingerprint(piece.Blob)}, compareFingerprints)
		if !found || u.blobs[i].claimed {
			continue
		}
		if u.blobs[i].claimed, *sum = true, *sum+int64(u.blobs[i].size); !piece.IsList() {
			continue
		}
		listed, err := u.tree.list(ctx, piece)
		if err == nil {
			err = u.claim(ctx, listed, sum)
		}
		if err != nil && !IsLoss(err) {
			return err
		}
	}
	return nil
}
