package holdings

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
)

// leafSource returns the next of a file's chunk hashes, laid end to end, or io.EOF after the last.
type leafSource = func() ([]byte, error)

// copiedLeaves reads the hashes from their copy in the store.
func (h *Holdings) copiedLeaves(ctx context.Context, f catalog.File) leafSource {
	var next uint64
	return func() ([]byte, error) {
		if next >= f.Chunks {
			return nil, io.EOF
		}
		name := leavesName(next)
		next += leavesPerObject
		return h.readCopy(ctx, f.FileID(), name)
	}
}

// hashedLeaves computes the hashes again from the chunks, one pack at a time.
func (h *Holdings) hashedLeaves(ctx context.Context, f catalog.File) leafSource {
	var next uint64
	return func() (leaves []byte, _ error) {
		if next >= f.Chunks {
			return nil, io.EOF
		}
		layout := f.Layout()
		first, end := layout.Pack(next)
		next = end
		buffer := make([]byte, min(channel.BatchSize, layout.Bytes(end-first)))
		cursor := h.Store.Read(layout, first, end)
		defer cursor.Close()
		for {
			switch run, err := cursor.Next(ctx, buffer); {
			case errors.Is(err, io.EOF):
				return leaves, nil
			case err != nil:
				return nil, err
			case run.Lost:
				return nil, damagedLeaves(f)
			default:
				chunks := f.Shape().Split(nil, run.First, buffer[:layout.Bytes(run.Count)])
				leaves = append(leaves, catalog.JoinLeaves(merkle.Leaves(chunks))...)
			}
		}
	}
}

// restoreLeaves replaces the catalog's hashes of a signed file with their copy or,
// if that is damaged too, with those of the chunks.
func (h *Holdings) restoreLeaves(ctx context.Context, f catalog.File) error {
	err := h.Catalog.RestoreLeaves(f, h.copiedLeaves(ctx, f))
	if errors.Is(err, catalog.ErrDamaged) {
		return h.Catalog.RestoreLeaves(f, h.hashedLeaves(ctx, f))
	}
	return err
}

// VerifiedLeaves returns all chunk hashes of a signed file that is small enough
// for a set, once they have given its digest. If the catalog's are damaged it
// tries their copy, and then the chunks. It writes nothing and takes no lock, so
// neither a full disk nor the file's owner can keep the server from answering a demand.
func (h *Holdings) VerifiedLeaves(ctx context.Context, f catalog.File) ([]merkle.Hash, error) {
	if leaves, err := h.Catalog.Leaves(f, 0, f.Chunks); err == nil && giveDigest(leaves, f) {
		return leaves, nil
	}
	for _, source := range []leafSource{h.copiedLeaves(ctx, f), h.hashedLeaves(ctx, f)} {
		leaves, err := collectLeaves(source)
		if err != nil && !errors.Is(err, catalog.ErrDamaged) {
			return nil, err
		} else if err == nil && giveDigest(leaves, f) {
			return leaves, nil
		}
	}
	return nil, damagedLeaves(f)
}

func collectLeaves(next leafSource) (leaves []merkle.Hash, _ error) {
	const size = len(merkle.Hash{})
	for {
		joined, err := next()
		if errors.Is(err, io.EOF) {
			return leaves, nil
		} else if err != nil {
			return nil, err
		}
		for leaf := range slices.Chunk(joined[:len(joined)-len(joined)%size], size) {
			leaves = append(leaves, merkle.Hash(leaf))
		}
	}
}

func giveDigest(leaves []merkle.Hash, f catalog.File) bool {
	var tree merkle.Tree
	for _, leaf := range leaves {
		tree.Add(leaf)
	}
	root := tree.Root()
	return uint64(len(leaves)) == f.Chunks && bytes.Equal(root[:], f.Digest)
}

func damagedLeaves(f catalog.File) error {
	return fmt.Errorf("%w: the chunk hashes of file %x", catalog.ErrDamaged, f.ID)
}
