package housekeeping

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
)

// KeepUntil is when a file may be deleted, if it is no longer owed by then.
func (k *Keeper) KeepUntil(f catalog.File) time.Time {
	if f.Ended.IsZero() {
		return f.Touched.Add(k.UploadTTL)
	}
	return f.Ended.Add(k.Grace)
}

// deletable leaves out the signed files of another chain, of whose deals this one says nothing.
func (k *Keeper) deletable(f catalog.File) bool {
	return !f.Owed() && (!f.Signed() || f.ChainID == k.Chain.ChainID())
}

// Collect deletes the files whose time is up. The catalog may be old, so its word
// is not enough: the chain must show no deal or membership, and the store no later receipt.
func (k *Keeper) Collect(ctx context.Context) (failure error) {
	ids := k.due(&k.deletions, k.Now().UnixMilli(), all)
	if len(ids) == 0 {
		return nil
	}
	if err := k.Ready(ctx); err != nil {
		return err
	}
	if err := k.learnDeals(ctx); err != nil {
		return err
	}
	if err := k.followSets(ctx, k.setsWhere(func(s *watchedSet) bool { return !s.listed })); err != nil {
		return err
	}
	for _, id := range ids {
		err := k.withFile(id, func(catalog.File) error {
			f, _, err := k.files.Recall(ctx, id)
			if err != nil || !k.deletable(f) || !k.Now().After(k.KeepUntil(f)) || k.Stray(id) {
				return err
			}
			return k.Remove(ctx, f)
		})
		if errors.Is(err, store.ErrUnavailable) || ctx.Err() != nil {
			return err
		}
		failure = cmp.Or(failure, err)
	}
	return failure
}

// Remove deletes the record last, so that a crash leaves no pack without one.
// The caller holds the file's lock.
func (k *Keeper) Remove(ctx context.Context, f catalog.File) error {
	if err := k.files.Store.Delete(ctx, f.FileID()); err != nil {
		return err
	}
	if err := k.files.Catalog.Remove(f.FileID()); err != nil {
		return err
	}
	k.deleted.Inc()
	k.files.Log.Info("file deleted", "file", hex.EncodeToString(f.ID), "owner", f.Owner, "had_deal", f.Dealt)
	return nil
}
