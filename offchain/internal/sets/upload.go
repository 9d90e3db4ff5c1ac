package sets

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Notes are what an owner must keep to resume an upload in a later run.
type Notes struct {
	File   por.FileID
	Chunks uint64
	// Leaves are the hashes of the leading chunks that may have been sent.
	Leaves []merkle.Hash
}

// SaveNotes must replace the earlier notes whole and durably before it returns, with a
// checksum. Notes that are damaged or come from a backup must never be resumed.
type SaveNotes func(Notes) error

// Upload is one file on its way to a server. It is not safe for concurrent use.
type Upload struct {
	// Progress, if set, is told how many leading chunks the server holds or has been sent, whenever that grows.
	Progress func(chunks uint64)

	notes   Notes
	sectors uint32
	save    SaveNotes
}

// NewUpload starts an upload for a set, under a new file id. If save is nil, it cannot be resumed in a later run.
func NewUpload(set types.Deal, chunks uint64, save SaveNotes) *Upload {
	return &Upload{notes: Notes{File: newFileID(), Chunks: chunks}, sectors: set.File.Sectors, save: save}
}

// ResumeUpload goes on from the notes that were last saved.
func ResumeUpload(set types.Deal, notes Notes, save SaveNotes) (*Upload, error) {
	if notes.File == (por.FileID{}) || uint64(len(notes.Leaves)) > notes.Chunks {
		return nil, errors.New("the notes are not those of an upload")
	}
	if save == nil {
		return nil, errors.New("a resumed upload must go on saving its notes")
	}
	notes.Leaves = slices.Clone(notes.Leaves)
	return &Upload{notes: notes, sectors: set.File.Sectors, save: save}, nil
}

func newFileID() (id por.FileID) {
	_, _ = rand.Read(id[:]) // It never returns an error.
	return id
}

// ID is the file's id.
func (u *Upload) ID() por.FileID { return u.notes.File }

// File describes the file, without a manifest. It has a digest once every chunk has been noted.
func (u *Upload) File() types.File {
	file := types.File{ID: slices.Clone(u.notes.File[:]), Chunks: u.notes.Chunks, Sectors: u.sectors}
	if uint64(len(u.notes.Leaves)) == file.Chunks {
		file.Digest = rootOf(u.notes.Leaves)
	}
	return file
}

// note compares the hashes of a run of chunks with the notes, and saves those that are new.
func (u *Upload) note(first uint64, leaves []merkle.Hash) error {
	noted := u.notes.Leaves[first:]
	for i := range min(len(noted), len(leaves)) {
		if noted[i] != leaves[i] {
			return fmt.Errorf("%w: chunk %d of file %x", ErrChanged, first+uint64(i), u.notes.File[:])
		}
	}
	if len(leaves) <= len(noted) {
		return nil
	}
	notes := u.notes
	notes.Leaves = slices.Concat(notes.Leaves, leaves[len(noted):])
	if u.save != nil {
		if err := u.save(notes); err != nil {
			return fmt.Errorf("save the notes of an upload: %w", err)
		}
	}
	u.notes = notes
	return nil
}

// Content passes a file's chunks to emit in order, from a given one to the last. They
// need no tags, and emit neither changes nor keeps them. It is called again after each
// temporary failure, and may take as long as it likes. Runs of 32 chunks or more are fastest, and each run saves the notes once.
type Content func(ctx context.Context, from uint64, emit func([]por.Chunk) error) error

// Send tags and uploads the chunks that the server lacks of a file that is to join a
// set. The server refuses before any chunk is sent if it would not take the file at the price.
func (s Server) Send(ctx context.Context, set types.Deal, u *Upload, price Price, content Content) error {
	file := u.File()
	if err := set.CheckMemberShape(file); err != nil {
		return err
	}
	var furthest uint64
	return s.Link.Persist(ctx, func(ctx context.Context, w *link.Watchdog) error {
		w.AllowReading(storedSize(file))
		held, err := s.Link.BeginMember(ctx, set.ID, price.For(file))
		if err != nil {
			return err
		}
		if held.Next > uint64(len(u.notes.Leaves)) || !bytes.Equal(held.Digest, rootOf(u.notes.Leaves[:held.Next])) {
			return fmt.Errorf("%w: the server holds %d chunks of file %x that the notes do not have", ErrChanged, held.Next, file.ID)
		}
		reached := func(next uint64) {
			if next > furthest {
				furthest = next
				if w.Advanced(); u.Progress != nil {
					u.Progress(next)
				}
			}
		}
		if reached(held.Next); held.Next == file.Chunks {
			return nil
		}
		return s.stream(ctx, w, u, held.Next, content, reached)
	})
}

// stream opens the call only when it has a chunk for it, since content may take a while to start.
func (s Server) stream(ctx context.Context, w *link.Watchdog, u *Upload, next uint64, content Content, sent func(next uint64)) error {
	var stream *channel.Sender
	file := u.File()
	from := next
	err := w.AwaitContent(func(emit func([]por.Chunk) error) error { return content(ctx, from, emit) }, func(chunks []por.Chunk) error {
		for i, chunk := range chunks {
			if want := next + uint64(i); chunk.Index != want {
				return fmt.Errorf("the content has chunk %d in place of chunk %d", chunk.Index, want)
			}
		}
		tagged, leaves, err := tag(s.Key, file, chunks)
		if err == nil {
			err = u.note(next, leaves)
		}
		if err == nil && stream == nil {
			stream, err = s.Link.Upload(ctx, u.ID())
		}
		if err != nil {
			return err
		}
		for i := range tagged {
			if err := stream.Send(tagged[i : i+1]); err != nil {
				return err
			}
			next++
			sent(next)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if next < file.Chunks {
		return fmt.Errorf("the content ends after %d of %d chunks", next, file.Chunks)
	}
	return stream.Close()
}
