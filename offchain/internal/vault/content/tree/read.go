package tree

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Read streams a range of a file to w. IsLoss tells whether it failed because the data cannot be had.
func (t *Tree) Read(ctx context.Context, file volume.Record, offset, length int64, w io.Writer) error {
	if offset < 0 || length < 0 || length > file.Size()-offset {
		return fmt.Errorf("%q has %d bytes, and no range of %d at %d", file.Path, file.Size(), length, offset)
	}
	pieces, failed := file.Pieces, log.Set{}
	var cause error
	for length > 0 {
		for offset >= pieces[0].Size {
			offset, pieces = offset-pieces[0].Size, pieces[1:]
		}
		count := min(pieces[0].Size-offset, length)
		if staged, err := t.readStaged(ctx, pieces[0], offset, count, w); err != nil {
			return err
		} else if staged {
			offset, length = offset+count, length-count
			continue
		}
		place, size, err := t.run(ctx, pieces, offset+length, failed)
		switch {
		case err != nil:
			return err
		case size == 0 && cause != nil:
			return cause
		case size == 0:
			return t.errNowhere()
		}
		out := CountingWriter{Writer: w}
		err = t.readVolume(ctx, place.Volume, place.Offset+offset, min(size-offset, length), &out)
		if IsLoss(err) {
			failed.Add(place.Volume)
			cause = err
		} else if err != nil {
			return err
		}
		offset, length = offset+out.Count, length-out.Count
	}
	return nil
}

// run finds the first piece in a volume that is not in except. It also returns how many bytes of the pieces
// lie back to back from there, so that one request can read them. It stops once it has counted enough bytes.
func (t *Tree) run(ctx context.Context, pieces []volume.Piece, enough int64, except log.Set) (start cache.Place, size int64, err error) {
	for i := 0; i < len(pieces) && size < enough; i++ {
		places, err := t.places(ctx, pieces[i].Blob)
		if i == 0 && len(places) == 0 {
			places, err = t.locate(ctx, pieces[i].Blob)
		}
		if err != nil {
			return start, 0, err
		}
		if places = slices.DeleteFunc(places, func(p cache.Place) bool { return except[p.Volume] }); i == 0 && len(places) > 0 {
			start = places[0]
		}
		if !slices.Contains(places, cache.Place{Volume: start.Volume, Offset: start.Offset + size}) {
			break
		}
		size += pieces[i].Size
	}
	return start, size, nil
}

func (t *Tree) readVolume(ctx context.Context, id volume.ID, offset, length int64, w io.Writer) error {
	if _, known := t.view.Load().OnChain[id]; !known { // Another process has cached it since.
		if err := t.Refresh(ctx); err != nil {
			return err
		}
	}
	if err := t.reader(t.view.Load(), id).Read(ctx, offset, length, w); err != nil {
		if IsLoss(err) {
			return fmt.Errorf("volume %s is lost: %w", id, err)
		}
		return err
	}
	return nil
}

// errNowhere is the error for a blob that no index in the cache lists.
func (t *Tree) errNowhere() error {
	if unread := t.Unread(); len(unread) > 0 {
		return fmt.Errorf("it is in lost volume %s: %w", unread, placement.ErrLost)
	}
	return fmt.Errorf("no volume has its content: %w", placement.ErrLost)
}

// CountingWriter counts the bytes that it passes on, which tells how far a Read got before it failed.
type CountingWriter struct {
	io.Writer
	Count int64
}

func (c *CountingWriter) Write(data []byte) (int, error) {
	count, err := c.Writer.Write(data)
	c.Count += int64(count)
	return count, err
}
