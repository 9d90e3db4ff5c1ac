package auditor

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"go.etcd.io/bbolt"

	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
)

const (
	// flushInterval is the least time between writes. The file is free for readers meanwhile.
	flushInterval = 100 * time.Millisecond
	// syncPatience is the longest that a transaction waits for the transcript.
	syncPatience = 500 * time.Millisecond
	// maxUnwritten bounds the bytes of proofs and members that are held while the disk fails.
	maxUnwritten = 32 << 20
)

// recorder writes entries in batches. A disk that is slow, full or failing
// costs entries, never a deadline.
type recorder struct {
	Transcript
	unusable error // why the file could not be made; only prepare and run use it

	mu        sync.Mutex
	unwritten []record
	size      int
	dropped   int
	flushed   chan struct{} // closed when all that is now unwritten has been tried
}

type record struct {
	entry Entry
	valid bool
}

func newRecorder(transcript Transcript) *recorder {
	return &recorder{Transcript: transcript, flushed: make(chan struct{})}
}

func (r *recorder) record(entry Entry, valid bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.size > maxUnwritten {
		r.dropped++
		return
	}
	r.unwritten, r.size = append(r.unwritten, record{entry, valid}), r.size+entry.size()
}

// sync waits briefly for what has been recorded to reach the disk. Once a period
// is closed, its rounds cannot be asked for again.
func (r *recorder) sync(ctx context.Context) {
	r.mu.Lock()
	flushed, idle := r.flushed, len(r.unwritten) == 0
	r.mu.Unlock()
	if idle {
		return
	}
	select {
	case <-flushed:
	case <-ctx.Done():
	case <-time.After(syncPatience):
	}
}

// flush keeps what it cannot write. Only one may run at a time.
func (r *recorder) flush() error {
	r.mu.Lock()
	batch, flushed, dropped := r.unwritten, r.flushed, r.dropped
	r.flushed = make(chan struct{})
	r.mu.Unlock()
	defer close(flushed)
	if len(batch) == 0 {
		return nil
	}
	size := 0
	if err := r.update(func(rounds *bbolt.Bucket) error {
		for _, record := range batch {
			if err := put(rounds, record.entry, record.valid); err != nil {
				return err
			}
			size += record.entry.size()
		}
		return nil
	}); err != nil {
		return fmt.Errorf("%w; %d rounds wait in memory and %d have been dropped", err, len(batch), dropped)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.unwritten, r.size = slices.Clone(r.unwritten[len(batch):]), r.size-size
	return nil
}

// prepare makes the file. If it cannot, the daemon starts all the same: it has bonds to keep.
func (r *recorder) prepare(d *daemon.Daemon) {
	r.unusable = r.create()
	d.SetProblem("transcript", r.unusable)
}

func (r *recorder) run(ctx context.Context, d *daemon.Daemon) {
	for pause := flushInterval; wait.For(ctx, pause); {
		if r.unusable != nil {
			r.unusable = r.create()
		}
		err := r.unusable
		if err == nil {
			err = r.flush()
		}
		d.SetProblem("transcript", err)
		if pause = flushInterval; err != nil {
			d.Log.Error("cannot write the transcript; audits go on", "error", err)
			pause = 10 * time.Second
		}
	}
}
