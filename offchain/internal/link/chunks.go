package link

import (
	"context"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/por"
)

// Range is some consecutive chunks of a stored file.
type Range struct {
	File  por.FileID
	Shape channel.Shape
	// From is the first chunk, and To is the one after the last.
	From, To uint64
	// Timeout, unless it is zero, replaces the link's timeout.
	Timeout time.Duration
}

// FetchChunks passes each chunk of a range to take, once and in order, as the server
// has it. take may overwrite the chunks, and must not keep them.
func (l *Link) FetchChunks(ctx context.Context, r Range, take func([]por.Chunk) error) error {
	if r.From >= r.To {
		return nil
	}
	if r.Timeout == 0 {
		r.Timeout = l.timeout
	}
	return l.PersistWithin(ctx, r.Timeout, func(ctx context.Context, w *Watchdog) error {
		stream, err := l.Fetch(ctx, r.File, r.Shape, r.From, r.To)
		if err != nil {
			return err
		}
		defer stream.Close()
		for r.From < r.To {
			chunks, err := stream.Next()
			if err != nil {
				return err
			}
			if err := take(chunks); err != nil {
				return err
			}
			r.From += uint64(len(chunks))
			w.Advanced()
		}
		return nil
	})
}

// Repairs is the chunks that replace the damaged ones of a stored file.
type Repairs struct {
	File por.FileID
	// StoredSize is the size of the whole file, which the server may read before it answers.
	StoredSize int64
	// Chunks passes the chunks to emit in ascending order. Each attempt calls it again.
	Chunks func(ctx context.Context, emit func([]por.Chunk) error) error
	// Progress, if set, is told how many chunks have been sent.
	Progress func(sent uint64)
}

// SendRepairs returns when the server has checked and stored all the chunks.
func (l *Link) SendRepairs(ctx context.Context, r Repairs) error {
	var furthest uint64
	return l.Persist(ctx, func(ctx context.Context, w *Watchdog) error {
		stream, err := l.Repair(ctx, r.File)
		if err != nil {
			return err
		}
		var sent uint64
		content := func(emit func([]por.Chunk) error) error { return r.Chunks(ctx, emit) }
		if err := w.AwaitContent(content, func(chunks []por.Chunk) error {
			if sent += uint64(len(chunks)); sent > furthest {
				furthest = sent
				w.Advanced()
				if r.Progress != nil {
					r.Progress(sent)
				}
			}
			return stream.Send(chunks)
		}); err != nil {
			return err
		}
		w.AllowReading(r.StoredSize)
		return stream.Close()
	})
}
