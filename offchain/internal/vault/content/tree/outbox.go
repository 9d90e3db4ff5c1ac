package tree

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// outboxLife is how long a volume that does not count yet may still be placed.
// After rules.Patience, the blobs and deletions that it relies on may be gone.
const outboxLife = log.MaxWriteDelay - 24*time.Hour

// ErrUnfinished marks the loss of a volume that never had all its shares, which the home that wrote it therefore keeps.
var ErrUnfinished = errors.New("its write was cut short, and `cumulusd vault keep` in the home that wrote it restores it")

// outbox holds each sealed volume, named by its id, until all its deals are active.
func (v *Tree) outbox() string { return filepath.Join(v.config.Dir, "outbox") }

func (v *Tree) sealedPath(id volume.ID) string { return filepath.Join(v.outbox(), id.String()) }

// place takes a volume from the outbox to the servers, and into the view.
func (v *Tree) place(ctx context.Context, id volume.ID, index volume.Index, progress func(done int64)) error {
	err := v.withSealed(id, func(file *os.File, size int64) error {
		return v.config.Placer.Place(ctx, placement.Sealed{ID: id, Content: file, Size: size, Replaces: index.Replaces}, progress)
	})
	if err != nil {
		return fmt.Errorf("%w; volume %s waits in the home, and the next write or `cumulusd vault keep` goes on with it", err, id)
	}
	if err := v.cache.Add(ctx, id, index); err != nil {
		return err
	}
	if err := v.Refresh(ctx); err != nil {
		return err
	}
	return os.Remove(v.sealedPath(id))
}

func (v *Tree) withSealed(id volume.ID, use func(file *os.File, size int64) error) error {
	file, err := os.Open(v.sealedPath(id))
	if err != nil {
		return err
	}
	info, err := file.Stat()
	if err == nil {
		err = use(file, info.Size())
	}
	return errors.Join(err, file.Close())
}

// drain finishes what an interrupted write left, which is at most one whole volume and one torn.
func (v *Tree) drain(ctx context.Context) error {
	entries, err := os.ReadDir(v.outbox())
	if err != nil {
		return err
	}
	placed := false
	for _, entry := range entries {
		id, err := ParseVolumeID(entry.Name())
		if err != nil {
			continue
		}
		index, err := v.authenticate(ctx, id)
		if err != nil && !errors.Is(err, volume.ErrForged) {
			return err
		}
		at := v.view.Load()
		stale := !at.OnChain[id].Kept() && v.config.Now().Sub(time.Unix(0, index.Stamp.Time)) > outboxLife
		if err != nil || stale || at.Gone[id] {
			err = os.Remove(v.sealedPath(id))
		} else {
			v.noticef("Finishing volume %s, which an interrupted write left.", id)
			err, placed = v.place(ctx, id, index, func(int64) {}), true
		}
		if err != nil {
			return err
		}
	}
	if placed {
		return v.batch(ctx, Hooks{}, (*Batch).rescue)
	}
	return nil
}

// authenticate reads all of a volume in the outbox, and returns its index.
func (v *Tree) authenticate(ctx context.Context, id volume.ID) (index volume.Index, err error) {
	err = v.withSealed(id, func(file *os.File, size int64) (err error) {
		reader := v.config.Key.NewReader(id, size, volume.From(file))
		if index, err = reader.Index(ctx); err != nil {
			return err
		}
		var data int64
		for _, blob := range index.Blobs {
			data += blob.Size
		}
		return reader.Read(ctx, 0, data, io.Discard)
	})
	return index, err
}

// ParseVolumeID reads an id as it is printed.
func ParseVolumeID(text string) (id volume.ID, err error) {
	raw, err := hex.DecodeString(text)
	if err != nil || len(raw) != len(id) {
		return id, fmt.Errorf("%q is not a volume's id, which has 32 hexadecimal digits: `cumulusd vault status` lists them", text)
	}
	return volume.ID(raw), nil
}
