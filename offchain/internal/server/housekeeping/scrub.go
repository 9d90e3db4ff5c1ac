package housekeeping

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
	"github.com/cumulusnet/cumulus/por"
)

// scrubPause is the longest between two searches for files that are due a scrub.
const scrubPause = time.Minute

// ScrubInTurn reads each file once its last scrub is old enough, until ctx ends.
// The times are in the catalog, so restarts do not put a scrub off.
func (k *Keeper) ScrubInTurn(ctx context.Context) {
	for k.ScrubEvery > 0 && wait.For(ctx, min(k.ScrubEvery, scrubPause)) {
		if !k.ready.Load() {
			continue
		}
		for _, id := range k.due(&k.scrubs, k.Now().UnixMilli(), all) {
			if err := k.Scrub(ctx, id); errors.Is(err, store.ErrUnavailable) || ctx.Err() != nil {
				break
			}
		}
	}
}

// Scrub mends a file's records, reads its chunks and keeps the result. It reads
// without the file's lock, so that it delays no call.
func (k *Keeper) Scrub(ctx context.Context, id por.FileID) error {
	var f catalog.File
	err := k.withFile(id, func(catalog.File) (err error) {
		f, err = k.files.Mend(ctx, id)
		return err
	})
	if err != nil && ctx.Err() == nil {
		k.files.Log.Error("cannot mend a file's records", "file", hex.EncodeToString(id[:]), "error", err)
	}
	if !f.Signed() {
		return err
	}
	report := k.files.ScrubFile(ctx, f)
	return errors.Join(report.Err, k.withFile(id, func(current catalog.File) error {
		// A repair in between has recorded a newer result.
		if current.Scrubbed.Equal(f.Scrubbed) && ctx.Err() == nil {
			k.Record(current, report)
		}
		return nil
	}))
}

// Record keeps the result of a scrub. The caller holds the file's lock.
func (k *Keeper) Record(f catalog.File, report holdings.Report) {
	log := k.files.Log.With("file", hex.EncodeToString(f.ID), "owner", f.Owner, "deals", report.Deals)
	err := report.Err
	if err == nil {
		f.Scrubbed, f.Damaged, f.Damage = k.Now(), report.Damaged, report.Spans
		err = k.files.Catalog.Save(f)
	}
	if err != nil {
		log.Error("cannot scrub a file", "error", err)
	} else if report.Damaged > 0 {
		log.Error("file is damaged; its owner can repair it", "damaged", report.Damaged, "chunks", report.Chunks)
	}
}

// Suspect reads some chunks of a file after a proof or a hand-over has failed. It
// records those that are damaged, for their owner to hear of, and brings the file's
// next scrub forward, since damage seldom comes alone. It passes over a file that
// is in use, which may be under repair.
func (k *Keeper) Suspect(ctx context.Context, id por.FileID, chunks []uint64) error {
	return k.withFile(id, func(f catalog.File) error {
		damaged, err := k.files.DamagedAmong(ctx, f, slices.DeleteFunc(slices.Clone(chunks), f.Damage.Contains))
		if err != nil || len(damaged) == 0 {
			return err
		}
		for _, chunk := range damaged {
			f.Damage = f.Damage.With(chunk)
		}
		f.Damaged, f.Scrubbed = f.Damaged+uint64(len(damaged)), time.Time{}
		k.files.Log.Error("file is damaged; its owner can repair it", "file", hex.EncodeToString(f.ID), "owner", f.Owner, "deals", f.Deals(), "damaged", f.Damaged)
		return k.files.Catalog.Save(f)
	})
}

// Damage reports the damage that is known in files that the server must keep.
func (k *Keeper) Damage() error {
	if damaged := k.files.Catalog.Usage().Damaged; damaged > 0 {
		return fmt.Errorf("%d chunks are damaged; `cumulusd server scrub` lists their deals", damaged)
	}
	return nil
}
