package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/sets"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Volume is a sealed volume on its way out.
type Volume struct {
	// ID names its entries in the journal.
	ID [16]byte
	// Code has its spread and its size.
	Code *erasure.Code
	// Open returns its bytes from the start. Send calls it once, and again only if an
	// upload has to go back. A read must return when ctx ends.
	Open func(ctx context.Context) (io.ReadCloser, error)
	// CRC, if set, is the CRC-32C that it must have. If it has another, no share is finished.
	CRC *uint32
}

func (v Volume) shareSize() int64 { return v.Code.ShareSize(v.Code.Size) }

// Target says where a share goes.
type Target struct {
	Share  int
	Server sets.Server
	Set    types.Deal
	Price  sets.Price
}

// Sent is the outcome for one target.
type Sent struct {
	// File is what the server now holds, without a manifest. It is zero if Err is set.
	File types.File
	Err  error
}

// Result is the outcome of Send.
type Result struct {
	// Sent has an entry for each target, in the same order.
	Sent []Sent
	// CRC is the CRC-32C of the volume. It is set only if a target has succeeded.
	CRC uint32
}

// Sender uploads the shares of one vault. It is safe for concurrent use.
type Sender struct {
	Key layout3.ReadKey
	// Journal lets a later run resume an upload. It may be empty.
	Journal Journal
}

// Send reads a volume once, and uploads a different share to each target, all at the pace
// of the slowest. It holds 8 MB for each of the volume's n shares. A target that fails,
// stalls or trickles gets its own error, and the others go on.
//
// Send itself fails only if ctx ends, or if the volume cannot be read or is ErrWrongVolume.
// progress, unless it is nil, is told from any goroutine how many bytes of a share have been sent.
func (s Sender) Send(ctx context.Context, volume Volume, targets []Target, progress func(share int, sent int64)) (Result, error) {
	if err := checkTargets(volume, targets); err != nil {
		return Result{}, err
	}
	f := &feed{volume: volume, requests: make(chan *reader, len(targets))}
	uploads := make([]*upload, len(targets))
	for i, target := range targets {
		uploads[i] = &upload{Target: target, key: s.Key, feed: f, progress: progress}
		uploads[i].begin(s.Journal)
		defer uploads[i].entry.close()
	}
	for pending := slices.Clone(uploads); len(pending) > 0; pending = slices.DeleteFunc(pending, func(u *upload) bool { return !u.startOver() }) {
		if err := run(ctx, f, pending); err != nil {
			if errors.Is(err, ErrWrongVolume) {
				for _, u := range uploads {
					_ = u.entry.erase() // Notes that stay are refused by their CRC.
				}
			}
			return Result{}, err
		}
	}
	result := Result{Sent: make([]Sent, len(targets))}
	result.CRC, _ = f.sumThrough(f.chunks())
	for i, u := range uploads {
		if result.Sent[i].Err = u.err; u.err == nil {
			result.Sent[i].File = u.file.File()
		}
	}
	return result, nil
}

func checkTargets(volume Volume, targets []Target) error {
	if size := volume.shareSize(); size < 1 || size > layout3.MaxShareSize {
		return fmt.Errorf("a share has 1 to %d bytes, not %d", layout3.MaxShareSize, size)
	}
	taken := map[int]bool{}
	for _, t := range targets {
		switch {
		case t.Share < 0 || t.Share >= volume.Code.N || taken[t.Share]:
			return fmt.Errorf("share %d is not one of the volume's %d, or has two targets", t.Share, volume.Code.N)
		case t.Set.File.Sectors != layout3.Sectors:
			return fmt.Errorf("the chunks of deal %d have %d sectors, and a share's have %d", t.Set.ID, t.Set.File.Sectors, layout3.Sectors)
		}
		taken[t.Share] = true
	}
	return nil
}

// run returns when each of the uploads has succeeded or has its error.
func run(ctx context.Context, f *feed, uploads []*upload) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	for _, u := range uploads {
		go func() {
			u.err = u.send(ctx)
			f.requests <- nil
		}()
	}
	f.serve(ctx, len(uploads), fail)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	// If the servers had all the chunks already, no pass has computed the volume's CRC.
	succeeded := slices.ContainsFunc(uploads, func(u *upload) bool { return u.err == nil })
	if _, known := f.sumThrough(f.chunks()); succeeded && !known {
		if err := f.pass(ctx, nil); err != nil {
			return err
		}
	}
	for _, u := range uploads {
		if u.err == nil {
			u.err = u.checkResumed()
		}
	}
	return nil
}

// upload is one share on its way to its target.
type upload struct {
	Target
	key      layout3.ReadKey
	feed     *feed
	progress func(share int, sent int64)

	file *sets.Upload
	// entry is nil if the upload cannot be resumed in a later run.
	entry *entry
	// resumed is the record of an earlier run from which the upload goes on, if any.
	resumed *record
	err     error
}

// begin resumes the upload that the journal has for this share and server, or else starts a new one.
func (u *upload) begin(journal Journal) {
	volume := u.feed.volume
	if u.feed.countRuns() > 1 { // A shorter share is sent again sooner than its notes are synced.
		u.entry = journal.open(volume.ID, u.Share)
	}
	r, found := u.entry.load()
	if found && r.server == u.Server.Provider.Address && r.spread == volume.Code.Spread && r.size == volume.Code.Size {
		r.notes.Chunks = u.feed.chunks()
		if file, err := sets.ResumeUpload(u.Set, r.notes, u.save); err == nil {
			u.file, u.resumed = file, &r
			return
		}
	}
	u.file = sets.NewUpload(u.Set, u.feed.chunks(), u.save)
}

// startOver reports whether the upload failed because of its notes. If so, it gives it a new file id.
func (u *upload) startOver() bool {
	switch {
	case errors.Is(u.err, errStaleNotes):
		u.entry = nil
	case u.resumed == nil || !errors.Is(u.err, sets.ErrChanged) && !errors.Is(u.err, channel.ErrExists):
		return false
	}
	u.file, u.resumed = sets.NewUpload(u.Set, u.feed.chunks(), u.save), nil
	return true
}

// errStaleNotes ends an upload whose entry in the journal can be neither updated nor erased.
// To go on would send chunks that a later run does not find in the notes.
var errStaleNotes = errors.New("the journal cannot be written")

// save implements sets.SaveNotes.
func (u *upload) save(notes sets.Notes) error {
	if err := u.checkResumed(); err != nil || u.entry == nil {
		return err
	}
	code := u.feed.volume.Code
	sum, _ := u.feed.sumThrough(uint64(len(notes.Leaves)))
	if u.entry.save(record{server: u.Server.Provider.Address, spread: code.Spread, size: code.Size, sum: sum, notes: notes}) == nil {
		return nil
	}
	if u.entry.erase() != nil {
		return errStaleNotes
	}
	u.entry = nil
	return nil
}

// checkResumed makes sure that the chunks of an earlier run, which are not computed
// again, came from the bytes that the volume has now. The feed has read that far.
func (u *upload) checkResumed() error {
	if u.resumed == nil {
		return nil
	}
	if sum, _ := u.feed.sumThrough(uint64(len(u.resumed.notes.Leaves))); sum != u.resumed.sum {
		return fmt.Errorf("%w: the volume has changed since the upload began", sets.ErrChanged)
	}
	return nil
}

func (u *upload) send(ctx context.Context) error {
	size, sealer := u.feed.volume.shareSize(), u.key.File(u.file.ID())
	if u.progress != nil {
		u.file.Progress = func(chunks uint64) { u.progress(u.Share, min(int64(chunks)*layout3.Payload, size)) }
	}
	ctx, clock := u.Server.Link.Line.Start(ctx, layout3.StoredSize(size), link.Leeway)
	defer clock.End()
	return u.Server.Send(ctx, u.Set, u.file, u.Price, func(ctx context.Context, next uint64, emit func([]por.Chunk) error) error {
		r := u.feed.join(u.Share, next)
		defer close(r.left)
		for next < u.feed.chunks() {
			chunks, err := r.take(ctx, clock)
			if err != nil {
				return err
			}
			for _, chunk := range chunks {
				sealer.Seal(chunk.Data, len(payload(chunk, size)), chunk.Index)
			}
			next += uint64(len(chunks))
			if err := emit(chunks); err != nil {
				return err
			}
		}
		return nil
	})
}

// take waits for the next run. That wait is not the server's fault, so it stops the transfer's clock.
func (r *reader) take(ctx context.Context, clock *link.Transfer) ([]por.Chunk, error) {
	clock.Pause()
	defer clock.Resume()
	select {
	case chunks := <-r.runs:
		return chunks, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}
