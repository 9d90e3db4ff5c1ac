package tree

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// ErrInterrupted marks a write whose last volume waits in the home. The next write or compaction goes on with it.
var ErrInterrupted = errors.New("waits in the home, and the next write or upkeep goes on with it")

// outbox is the folder that holds each sealed volume, named by its id, until the volume is whole.
func (t *Tree) outbox() string { return filepath.Join(t.config.Dir, "outbox") }

func (t *Tree) sealedPath(id volume.ID) string { return filepath.Join(t.outbox(), id.String()) }

// place takes a volume from the outbox to the servers, and into the view.
func (t *Tree) place(ctx context.Context, id volume.ID, index volume.Index, progress func(done int64)) error {
	err := t.withSealed(id, func(file *os.File, size int64) error {
		return t.config.Placer.Place(ctx, placement.Sealed{ID: id, Content: file, Size: size, Replaces: index.Replaces, Deadline: deadline(index.Head)}, progress)
	})
	if errors.Is(err, placement.ErrTooLate) {
		return errors.Join(err, os.RemoveAll(t.sealedPath(id)))
	} else if err != nil {
		return fmt.Errorf("%w; volume %s %w", err, id, ErrInterrupted)
	}
	if err := t.withCache(ctx, func(at *view) error { return at.cache.Add(ctx, id, index) }); err != nil {
		return err
	}
	if err := t.refreshOnline(ctx); err != nil {
		return err
	}
	if t.view.Load().Outdated[id] {
		err = placement.ErrTooLate
	}
	return errors.Join(err, os.RemoveAll(t.sealedPath(id)))
}

func (t *Tree) withSealed(id volume.ID, use func(file *os.File, size int64) error) error {
	file, err := os.Open(t.sealedPath(id))
	if err != nil {
		return err
	}
	info, err := file.Stat()
	if err == nil {
		err = use(file, info.Size())
	}
	return errors.Join(err, file.Close())
}

// finishInterrupted makes the volumes of interrupted writes whole, where it can.
// A write that started without that could be hidden by one of them later.
func (t *Tree) finishInterrupted(ctx context.Context) error {
	placed, err := t.drainOutbox(ctx)
	if err != nil {
		return err
	}
	for _, id := range t.view.Load().Incomplete() {
		if err := t.readable(ctx, id); IsLoss(err) {
			continue
		}
		t.noticef("Completing volume %s, which an interrupted write left.", id)
		if err := t.config.Placer.Complete(ctx, id); IsLoss(err) {
			continue
		} else if err != nil {
			return err
		}
		if err := t.refreshOnline(ctx); err != nil {
			return err
		}
		placed = true
	}
	if placed {
		return t.runBatch(ctx, Hooks{}, (*Batch).rescue)
	}
	return nil
}

// drainOutbox places or removes each volume in the outbox, and reports whether it placed any.
func (t *Tree) drainOutbox(ctx context.Context) (placed bool, err error) {
	entries, err := os.ReadDir(t.outbox())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return false, err
	}
	for _, entry := range entries {
		id, err := ParseVolumeID(entry.Name())
		if err != nil {
			continue
		}
		// A volume that cannot be read back was torn by a crash, or damaged since. Its write was never acknowledged.
		index, err := t.authenticate(ctx, id)
		switch {
		case ctx.Err() != nil:
			return placed, ctx.Err()
		case err == nil && t.view.Load().wants(id, index.Head):
			t.noticef("Finishing volume %s, which an interrupted write left.", id)
			err, placed = t.place(ctx, id, index, func(int64) {}), true
		default:
			err = os.RemoveAll(t.sealedPath(id))
		}
		if err != nil && !errors.Is(err, placement.ErrTooLate) {
			return placed, err
		}
	}
	return placed, nil
}

// wants reports whether a volume in the outbox should be placed. One with fewer than k shares is placed
// only if the vault has not changed since: a later write may have deleted its files, or the blobs that it relies on.
func (at *view) wants(id volume.ID, head volume.Head) bool {
	stored := at.OnChain[id]
	if stored.Whole || at.Replaced[id] {
		return false
	}
	isOld := head.Version() != volume.Version1 && at.loaded.Sub(head.Time()) > maxOutboxAge
	return stored.Kept() || !isOld && slices.Equal(at.Live(), head.Live)
}

// authenticate reads all of a volume in the outbox, and returns its index.
func (t *Tree) authenticate(ctx context.Context, id volume.ID) (index volume.Index, err error) {
	err = t.withSealed(id, func(file *os.File, size int64) (err error) {
		reader := t.config.Key.NewReader(id, size, volume.From(file))
		if index, err = t.readIndex(ctx, reader); err != nil {
			return err
		}
		var data int64
		for _, blob := range index.Blobs {
			data += blob.Stored()
		}
		return reader.Read(ctx, 0, data, io.Discard)
	})
	return index, err
}

// ErrVolumeID marks a text that is not a volume's id.
var ErrVolumeID = errors.New("a volume's id has 32 hexadecimal digits")

// ParseVolumeID reads an id as it is printed.
func ParseVolumeID(text string) (id volume.ID, err error) {
	raw, err := hex.DecodeString(text)
	if err != nil || len(raw) != len(id) {
		return id, fmt.Errorf("%q is not a volume's id: %w", text, ErrVolumeID)
	}
	return volume.ID(raw), nil
}
