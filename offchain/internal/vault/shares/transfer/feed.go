package transfer

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/por"
)

const (
	cellChunks = erasure.Cell / layout3.Payload
	// runChunks is how many chunks of each share are coded, tagged and noted at a time.
	// Memory holds two runs of every share, and each run costs the journal one sync.
	runChunks = 4 * cellChunks
)

// ErrWrongVolume marks a volume whose bytes are not the expected ones, or changed while it was being sent.
var ErrWrongVolume = errors.New("the volume does not match its checksum")

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// feed reads and codes a volume, and hands each share to its reader a run at a time.
//
// It works in passes. A pass starts when every upload has asked for its share or has
// ended, and goes at the pace of the slowest. An upload that has to go back, as after a
// lost connection, leaves the pass and is served by the next one.
type feed struct {
	volume Volume
	// requests has a reader from each upload that asks for its share, and nil from each that ends.
	requests chan *reader
	// buffers holds two runs of each share. One is filled while the other is sent.
	buffers [2][][]por.Chunk

	mu sync.Mutex
	// sums has the CRC-32C of the volume up to the end of each run that has been read.
	// Every later pass must find the same, so that all shares are of one content.
	sums []uint32
}

// reader takes the chunks of a share, from a given one on.
type reader struct {
	share int
	from  uint64
	// runs passes chunks that are not sealed yet. They are the reader's until it takes the next run, or leaves.
	runs chan []por.Chunk
	left chan struct{}
}

func (f *feed) chunks() uint64 { return layout3.Chunks(f.volume.shareSize()) }

func (f *feed) countRuns() int { return int((f.chunks() + runChunks - 1) / runChunks) }

// join asks for a share in the next pass. The caller closes the reader's left.
func (f *feed) join(share int, from uint64) *reader {
	r := &reader{share: share, from: from, runs: make(chan []por.Chunk), left: make(chan struct{})}
	f.requests <- r
	return r
}

// serve makes passes until the given number of uploads have ended. If a pass
// fails it calls fail, which must cancel ctx and so end the uploads.
func (f *feed) serve(ctx context.Context, uploads int, fail func(error)) {
	var readers []*reader
	for uploads > 0 {
		if r := <-f.requests; r != nil {
			readers = append(readers, r)
		} else {
			uploads--
		}
		// An upload whose reader has left will ask again, or end.
		readers = slices.DeleteFunc(readers, (*reader).gone)
		if len(readers) > 0 && len(readers) == uploads {
			if err := f.pass(ctx, readers); err != nil {
				fail(err)
			}
			readers = nil
		}
	}
}

func (r *reader) gone() bool {
	select {
	case <-r.left:
		return true
	default:
		return false
	}
}

// pass reads the volume from its start. It stops early if it had readers and all have left.
func (f *feed) pass(ctx context.Context, readers []*reader) (err error) {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	source, err := f.volume.Open(ctx)
	if err != nil {
		return fmt.Errorf("read the volume: %w", err)
	}
	defer func() { _ = source.Close() }() // It was only read.
	var sum uint32
	for number := range f.countRuns() {
		first := uint64(number) * runChunks
		run := f.buffer(number%2, first)
		if sum, err = f.read(source, run, sum); err != nil {
			return fmt.Errorf("read the volume: %w", err)
		}
		if err := f.check(number, sum); err != nil {
			return err
		}
		if slices.ContainsFunc(readers, func(r *reader) bool { return r.share >= f.volume.Code.K && r.from < first+runChunks }) {
			if err := f.addParity(run); err != nil {
				return err
			}
		}
		deliver(readers, run)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if len(readers) > 0 && !slices.ContainsFunc(readers, func(r *reader) bool { return !r.gone() }) {
			break
		}
	}
	return nil
}

// buffer returns room for the run of each share that starts at a given chunk.
func (f *feed) buffer(which int, first uint64) [][]por.Chunk {
	if f.buffers[which] == nil {
		count := int(min(runChunks, f.chunks()))
		for range f.volume.Code.N {
			var chunks []por.Chunk
			for data := range slices.Chunk(make([]byte, count*layout3.ChunkSize), layout3.ChunkSize) {
				chunks = append(chunks, por.Chunk{Data: data})
			}
			f.buffers[which] = append(f.buffers[which], chunks)
		}
	}
	run := make([][]por.Chunk, f.volume.Code.N)
	for share := range run {
		run[share] = f.buffers[which][share][:min(runChunks, f.chunks()-first)]
		for i := range run[share] {
			run[share][i].Index = first + uint64(i)
		}
	}
	return run
}

// payload is the part of a chunk's buffer that holds bytes of the share.
func payload(chunk por.Chunk, shareSize int64) []byte {
	return chunk.Data[:min(layout3.Payload, shareSize-int64(chunk.Index)*layout3.Payload)]
}

// read fills a run of the data shares from the volume's next rows, and adds those to the CRC.
func (f *feed) read(source io.Reader, run [][]por.Chunk, sum uint32) (uint32, error) {
	code := f.volume.Code
	left := code.Size - int64(run[0][0].Index)*layout3.Payload*int64(code.K)
	for row := 0; row < len(run[0]); row += cellChunks {
		for _, share := range run[:code.K] {
			for _, chunk := range share[row:min(row+cellChunks, len(share))] {
				p := payload(chunk, f.volume.shareSize())
				filled := min(int64(len(p)), left)
				if _, err := io.ReadFull(source, p[:filled]); errors.Is(err, io.EOF) {
					return 0, io.ErrUnexpectedEOF
				} else if err != nil {
					return 0, err
				}
				clear(p[filled:])
				sum, left = crc32.Update(sum, castagnoli, p[:filled]), left-filled
			}
		}
	}
	return sum, nil
}

// check compares the CRC at the end of a run with what is known of it. No reader gets
// a run that fails. Since that includes the last one, no share is finished from wrong bytes.
func (f *feed) check(run int, sum uint32) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if want := f.volume.CRC; want != nil && run == f.countRuns()-1 && sum != *want {
		return fmt.Errorf("%w: its CRC-32C is %08x, and should be %08x", ErrWrongVolume, sum, *want)
	}
	if run == len(f.sums) {
		f.sums = append(f.sums, sum)
	}
	if sum != f.sums[run] {
		return fmt.Errorf("%w: it changed while it was being sent", ErrWrongVolume)
	}
	return nil
}

// sumThrough returns the CRC of the volume up to the end of the run that has
// the last of so many leading chunks, if that run has been read.
func (f *feed) sumThrough(chunks uint64) (sum uint32, known bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if run := (chunks - 1) / runChunks; run < uint64(len(f.sums)) {
		return f.sums[run], true
	}
	return 0, false
}

// addParity codes one chunk of each share at a time, so that they stay in the processor's cache.
func (f *feed) addParity(run [][]por.Chunk) error {
	parts := make([][]byte, len(run))
	for i := range run[0] {
		for share := range parts {
			parts[share] = payload(run[share][i], f.volume.shareSize())
		}
		if err := f.volume.Code.Encode(parts); err != nil {
			return err
		}
	}
	return nil
}

// deliver returns when every reader that wants some of the run has taken it, or has left.
// Then none of them still uses the run before it.
func deliver(readers []*reader, run [][]por.Chunk) {
	var offers sync.WaitGroup
	for _, r := range readers {
		chunks := run[r.share]
		if skip := max(r.from, chunks[0].Index) - chunks[0].Index; skip < uint64(len(chunks)) {
			offers.Go(func() {
				select {
				case r.runs <- chunks[skip:]:
				case <-r.left:
				}
			})
		}
	}
	offers.Wait()
}
