package sets

import (
	"bytes"
	"context"
	"fmt"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Damage returns the owner's files in which the server has found damage, in all her
// deals with it. It is the server's word: check Spans.Valid against each file's chunks.
func (s Server) Damage(ctx context.Context) (files []channel.DamagedFile, err error) {
	err = s.Link.Persist(ctx, func(ctx context.Context, _ *link.Watchdog) (err error) {
		files, err = s.Link.Damage(ctx)
		return err
	})
	return files, err
}

// Stored is a member on its server, with the hashes of its chunks. It is safe for concurrent use.
type Stored struct {
	server Server
	file   types.File
	// leaves give the digest that the chain has for the file.
	leaves []merkle.Hash
}

// Stored reads a member's digest from the chain, and the hashes that lead to it
// from the server. The set may have ended.
func (s Server) Stored(ctx context.Context, member Ref) (*Stored, error) {
	record, err := s.Owner.Chain.Member(ctx, member.Deal, member.File)
	if err != nil {
		return nil, err
	}
	var leaves []merkle.Hash
	if err := s.Link.Persist(ctx, func(ctx context.Context, w *link.Watchdog) (err error) {
		w.AllowReading(storedSize(record.File)) // A server that has lost the hashes computes them again.
		leaves, err = s.Link.Leaves(ctx, member.File, record.File.Chunks)
		return err
	}); err != nil {
		return nil, err
	}
	return s.verified(record.File, leaves)
}

func (s Server) verified(file types.File, leaves []merkle.Hash) (*Stored, error) {
	if !bytes.Equal(rootOf(leaves), file.Digest) {
		return nil, fmt.Errorf("%w: its hashes of file %x do not lead to the digest on chain", channel.ErrProtocol, file.ID)
	}
	return &Stored{s, file, leaves}, nil
}

// Fetch passes the chunks from from up to, but without, to to take, in order. A chunk
// that is lost or damaged has no Data. take may overwrite the chunks, and must not keep them.
func (f *Stored) Fetch(ctx context.Context, from, to uint64, take func([]por.Chunk) error) error {
	if to > f.file.Chunks {
		return f.file.CheckChunkIndex(to - 1)
	}
	wanted := link.Range{File: por.FileID(f.file.ID), Shape: shapeOf(f.file), From: from, To: to}
	return f.server.Link.FetchChunks(ctx, wanted, func(chunks []por.Chunk) error {
		for i, chunk := range chunks {
			if merkle.Leaf(chunk.Data, chunk.Tag) != f.leaves[chunk.Index] {
				chunks[i] = por.Chunk{Index: chunk.Index}
			}
		}
		return take(chunks)
	})
}

// Repair tags rebuilt chunks, given in ascending order, and sends them in place of damaged
// ones. If any is not the chunk that was uploaded, it sends none and returns ErrChanged.
//
// A server that cannot open a pack at all answers channel.ErrLost unless one call has
// all chunks of that pack. Damage lists them all, and a pack has at most 8 MiB.
func (f *Stored) Repair(ctx context.Context, chunks []por.Chunk) error {
	return f.RepairFrom(ctx, func(_ context.Context, emit func([]por.Chunk) error) error { return emit(chunks) })
}

// RepairFrom is Repair for more chunks than fit in memory. rebuild passes them to emit in
// runs, and is called again after a temporary failure. Each run is checked before it is sent.
func (f *Stored) RepairFrom(ctx context.Context, rebuild func(ctx context.Context, emit func([]por.Chunk) error) error) error {
	return f.server.Link.SendRepairs(ctx, link.Repairs{
		File: por.FileID(f.file.ID), StoredSize: storedSize(f.file),
		Chunks: func(ctx context.Context, emit func([]por.Chunk) error) error {
			return rebuild(ctx, func(chunks []por.Chunk) error {
				tagged, err := f.tagChecked(chunks)
				if err != nil {
					return err
				}
				return emit(tagged)
			})
		},
	})
}

// tagChecked tags chunks, unless any of them is not the one that was uploaded.
func (f *Stored) tagChecked(chunks []por.Chunk) ([]por.Chunk, error) {
	tagged, leaves, err := tag(f.server.Key, f.file, chunks)
	if err != nil {
		return nil, err
	}
	for i, chunk := range tagged {
		if leaves[i] != f.leaves[chunk.Index] {
			return nil, fmt.Errorf("%w: chunk %d of file %x, as it was rebuilt", ErrChanged, chunk.Index, f.file.ID)
		}
	}
	return tagged, nil
}

// RepairOwnFile repairs the own file of a set that Open made.
func (s Server) RepairOwnFile(ctx context.Context, set types.Deal) error {
	stored, err := s.Stored(ctx, Ref{set.ID, por.FileID(set.File.ID)})
	if err != nil {
		return err
	}
	return stored.Repair(ctx, ownContent(stored.file))
}
