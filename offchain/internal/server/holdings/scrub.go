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
	"github.com/cumulusnet/cumulus/por"
)

// maxListedChunks bounds the damaged chunks that a report names.
const maxListedChunks = 1000

// Report is what a scrub found in one file.
type Report struct {
	File  por.FileID
	Owner string
	// InSet is whether the file is a member of sets, or a set's own file.
	InSet bool
	// Deals are the running deals over the file, as far as the daemon has seen them.
	Deals         []uint64
	Chunks, Bytes uint64
	// Damaged counts the chunks that are missing or changed, and First lists the
	// first thousand of them. Spans covers them all.
	Damaged uint64
	First   []uint64
	Spans   channel.Spans
	// Err is why the file could not be checked. It says nothing about its chunks.
	Err error
}

// Scrub compares every chunk of each signed file with the hash that it had when
// it was uploaded, and reports file by file. With deal ids it checks only those
// deals' files. Its error is about the catalog, the store or the ids, not about damage.
func (h *Holdings) Scrub(ctx context.Context, deals []uint64, report func(Report)) error {
	if err := h.advise(h.Store.Verify(ctx)); err != nil {
		return err
	}
	files := h.Catalog.All()
	for _, id := range deals {
		if !h.Catalog.HasDeal(id) {
			return fmt.Errorf("the server knows of no running deal %d", id)
		}
	}
	slices.SortFunc(files, func(a, b *catalog.File) int { return a.Touched.Compare(b.Touched) })
	for _, f := range files {
		if !f.Signed() || len(deals) > 0 && !slices.ContainsFunc(f.Deals(), func(id uint64) bool { return slices.Contains(deals, id) }) {
			continue
		}
		found := h.ScrubFile(ctx, *f)
		if err := ctx.Err(); err != nil {
			return err
		}
		// The daemon may have deleted it meanwhile, which is no damage.
		if !h.Catalog.Deleted(*f) {
			report(found)
		}
	}
	return h.Catalog.Unreadable()
}

// ScrubFile compares every chunk of one signed file with its hash.
func (h *Holdings) ScrubFile(ctx context.Context, f catalog.File) Report {
	report := Report{File: f.FileID(), Owner: f.Owner, InSet: f.IsMember() || f.OpensSet, Deals: f.Deals(), Chunks: f.Chunks, Bytes: f.Describe().StoredBytes(f.Suite)}
	if report.Err = h.checkCatalog(f); report.Err != nil {
		return report
	}
	report.Err = h.scan(ctx, f, 0, f.Chunks, nil, func(index uint64) bool {
		if report.Damaged++; len(report.First) < maxListedChunks {
			report.First = append(report.First, index)
		}
		report.Spans = report.Spans.With(index)
		return true
	})
	return report
}

// DamagedAmong reads some chunks of a signed file, and returns those that do not match their hashes.
func (h *Holdings) DamagedAmong(ctx context.Context, f catalog.File, chunks []uint64) (damaged []uint64, _ error) {
	for _, chunk := range chunks {
		err := h.scan(ctx, f, chunk, chunk+1, nil, func(index uint64) bool {
			damaged = append(damaged, index)
			return true
		})
		if err != nil {
			return nil, err
		}
	}
	return damaged, nil
}

func (h *Holdings) checkKeys(f catalog.File) (err error) {
	if !f.IsMember() {
		_, _, err = h.Catalog.Keys(f)
	}
	return err
}

func (h *Holdings) checkCatalog(f catalog.File) error {
	if err := h.checkKeys(f); err != nil {
		return err
	}
	root, err := h.Catalog.Root(f)
	if err == nil && !bytes.Equal(root, f.Digest) {
		return damagedLeaves(f)
	}
	return err
}

// scan reads a range of chunks and compares them with their hashes. It gives
// those that match to intact, if that is set, and each other to damaged, which
// says whether to go on.
func (h *Holdings) scan(ctx context.Context, f catalog.File, from, to uint64, intact func([]por.Chunk) error, damaged func(index uint64) bool) error {
	layout := f.Layout()
	buffer := make([]byte, min(channel.BatchSize, layout.Bytes(to-from)))
	cursor := h.Store.Read(layout, from, to)
	defer cursor.Close()
	for {
		run, err := cursor.Next(ctx, buffer)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		// A single chunk is read on behalf of a proof, which must not wait for itself.
		if run.First%layout.PackRecords == 0 && to-from > 1 {
			h.Cores.Yield()
		}
		leaves, err := h.Catalog.Leaves(f, run.First, run.Count)
		if err != nil {
			return err
		}
		var chunks, good []por.Chunk
		if !run.Lost {
			chunks = f.Shape().Split(nil, run.First, buffer[:layout.Bytes(run.Count)])
		}
		for k, leaf := range leaves {
			if !run.Lost && merkle.Leaf(chunks[k].Data, chunks[k].Tag) == leaf {
				good = append(good, chunks[k])
			} else if !damaged(run.First + uint64(k)) {
				return nil
			}
		}
		if intact != nil {
			if err := intact(good); err != nil {
				return err
			}
		}
	}
}

// SoundUpTo returns the start of the first pack in a range that has damage, or
// the range's end. Every chunk before that has been given to intact.
func (h *Holdings) SoundUpTo(ctx context.Context, f catalog.File, from, to uint64, intact func([]por.Chunk) error) (uint64, error) {
	sound := to
	err := h.scan(ctx, f, from, to, intact, func(index uint64) bool {
		sound, _ = f.Layout().Pack(index)
		return false
	})
	return sound, err
}
