package tree

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// maxGap is the most unwanted bytes that are fetched to save a request.
const maxGap = 512 << 10

// Fetcher reads many blobs in few requests, and remembers the volumes that are lost. It is for one goroutine.
type Fetcher struct {
	tree *Tree
	lost map[volume.ID]error
	// buffer has a blob as it is stored, and content takes what a compressed one gives.
	buffer, content []byte
	// sealedOnly does not look in the stage.
	sealedOnly bool
}

// Fetcher starts a job of reading.
func (t *Tree) Fetcher() *Fetcher { return &Fetcher{tree: t, lost: make(map[volume.ID]error)} }

// want is a piece with the places that are left to try.
type want struct {
	volume.Piece
	places []cache.Place
}

func (w want) end() int64 { return w.places[0].End(w.Piece) }

// delivery takes a piece with its content. frame is the piece as its volume has it if that is compressed, and else nil.
type delivery func(piece volume.Piece, content, frame []byte) error

// Fetch reads some distinct pieces of data, in any order, checks each against its hash and hands it to
// deliver, which must not keep the content. For each piece that is lost, the result says why.
func (f *Fetcher) Fetch(ctx context.Context, pieces []volume.Piece, deliver func(volume.Piece, []byte) error) (map[volume.BlobID]error, error) {
	return f.fetch(ctx, pieces, func(piece volume.Piece, content, _ []byte) error { return deliver(piece, content) })
}

func (f *Fetcher) fetch(ctx context.Context, pieces []volume.Piece, deliver delivery) (map[volume.BlobID]error, error) {
	missed := make(map[volume.BlobID]error)
	var wants []want
	for _, piece := range pieces {
		switch staged, err := f.loadStaged(ctx, piece); {
		case IsLoss(err):
			missed[piece.Blob] = err
			continue
		case err != nil:
			return nil, err
		case staged:
			if err := deliver(piece, f.buffer, nil); err != nil {
				return nil, err
			}
			continue
		}
		places, err := f.tree.locate(ctx, piece.Blob)
		switch {
		case err != nil:
			return nil, err
		case len(places) == 0:
			missed[piece.Blob] = f.tree.errNowhere()
		default:
			wants = append(wants, want{piece, places})
		}
	}
	for len(wants) > 0 {
		slices.SortFunc(wants, func(a, b want) int {
			return cmp.Or(bytes.Compare(a.places[0].Volume[:], b.places[0].Volume[:]), cmp.Compare(a.places[0].Offset, b.places[0].Offset))
		})
		var again []want
		for len(wants) > 0 {
			done, err := f.fetchRun(ctx, wants, deliver)
			if wants = wants[done:]; err == nil {
				continue
			} else if !IsLoss(err) || len(wants) == 0 {
				return nil, err
			}
			if failed := wants[0]; len(failed.places) > 1 {
				again = append(again, want{failed.Piece, failed.places[1:]})
			} else {
				missed[failed.Blob] = err
			}
			wants = wants[1:]
		}
		wants = again
	}
	return missed, nil
}

func (f *Fetcher) loadStaged(ctx context.Context, piece volume.Piece) (bool, error) {
	if f.sealedOnly {
		return false, nil
	}
	return f.tree.loadStaged(ctx, piece, &f.buffer)
}

// fetchRun reads the first wants that lie close together, and returns how many it delivered.
func (f *Fetcher) fetchRun(ctx context.Context, wants []want, deliver delivery) (int, error) {
	start := wants[0].places[0]
	if err := f.lost[start.Volume]; err != nil {
		return 0, err
	}
	count := 1
	for ; count < len(wants); count++ {
		next := wants[count].places[0]
		if gap := next.Offset - wants[count-1].end(); next.Volume != start.Volume || gap < 0 || gap > maxGap {
			break
		}
	}
	s := runWriter{Fetcher: f, wants: wants[:count], offset: start.Offset, deliver: deliver}
	f.buffer = f.buffer[:0]
	err := f.tree.readVolume(ctx, start.Volume, start.Offset, wants[count-1].end()-start.Offset, &s)
	if IsLoss(err) && IsLoss(f.tree.readable(ctx, start.Volume)) {
		f.lost[start.Volume] = err
	}
	return count - len(s.wants), err
}

// runWriter cuts a range of a volume into the pieces that are wanted of it.
type runWriter struct {
	*Fetcher
	wants   []want
	offset  int64
	deliver delivery
}

func (s *runWriter) Write(data []byte) (int, error) {
	total := len(data)
	for len(data) > 0 && len(s.wants) > 0 {
		next := s.wants[0]
		skip := min(max(next.places[0].Offset-s.offset, 0), int64(len(data)))
		count := min(next.end()-s.offset, int64(len(data)))
		s.buffer = append(slices.Grow(s.buffer, int(next.Size)-len(s.buffer)), data[skip:count]...)
		if data, s.offset = data[count:], s.offset+count; s.offset < next.end() {
			break
		}
		if err := s.pass(next); err != nil {
			return 0, err
		}
		s.buffer, s.wants = s.buffer[:0], s.wants[1:]
	}
	return total, nil
}

// pass checks the piece in the buffer, and delivers it.
func (s *runWriter) pass(w want) (err error) {
	content, frame := s.buffer, []byte(nil)
	if w.places[0].Compressed > 0 {
		if s.content, err = volume.Decompress(s.content, s.buffer, w.Size); err != nil {
			return err
		}
		content, frame = s.content, s.buffer
	}
	if !w.Is(content) {
		return volume.ErrForged
	}
	return s.deliver(w.Piece, content, frame)
}
