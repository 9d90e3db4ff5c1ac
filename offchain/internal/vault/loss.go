package vault

import (
	"context"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/rules"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/volume"
)

// LostFiles visits the files of which a piece is in no live volume but some lost ones.
func (v *Vault) LostFiles(ctx context.Context, lost rules.Set, visit func(volume.Record) error) error {
	return v.filesNeeding(ctx, lost, true, visit)
}

// filesNeeding is LostFiles, which counts a piece that no live index lists only if unlisted is set.
func (v *Vault) filesNeeding(ctx context.Context, lost rules.Set, unlisted bool, visit func(volume.Record) error) error {
	at := v.view.Load()
	isLost := func(p cache.Place) bool { return lost[p.Volume] }
	isKept := func(p cache.Place) bool {
		_, live := at.Live[p.Volume]
		return live && !lost[p.Volume]
	}
	return v.Walk(ctx, impliedFolder(""), func(file volume.Record) error {
		for _, piece := range file.Pieces {
			if staged, err := v.stage.Has(piece.Blob); err != nil {
				return err
			} else if staged {
				continue
			}
			places, err := v.cache.Locate(piece.Blob)
			if err != nil {
				return err
			}
			if !slices.ContainsFunc(places, isKept) && (unlisted || slices.ContainsFunc(places, isLost)) {
				return visit(file)
			}
		}
		return nil
	})
}

// Forget accepts the loss of a volume: it deletes the files that needed it, so
// that no older version takes their place, and replaces it. named is told of
// each such file before the plan is confirmed.
func (v *Vault) Forget(ctx context.Context, id volume.ID, named func(volume.Record), hooks Hooks) (plan Plan, err error) {
	err = v.Write(ctx, hooks, func(b *Batch) error {
		if err := v.checkLost(ctx, id); err != nil {
			return err
		}
		var earlier []volume.ID
		if at := v.view.Load(); at.Unread[id] {
			earlier = at.Claims(id).Sorted()
		}
		doomed := rules.Set{id: true}
		doomed.Add(earlier...)
		// A piece that no index lists may be in another unread volume, which may come back.
		onlyUnread := !slices.ContainsFunc(v.Unread(), func(other volume.ID) bool { return other != id })
		var records []volume.Record
		deleted := make(map[string]bool)
		err := v.filesNeeding(ctx, doomed, onlyUnread, func(file volume.Record) error {
			named(file)
			deletion := volume.Record{Path: file.Path, Stamp: b.stamp}
			deleted[file.Path], records = true, append(records, deletion)
			plan.Count(deletion)
			return nil
		})
		if err != nil {
			return err
		}
		carried, err := b.replace([]volume.ID{id}, earlier)
		if err != nil {
			return err
		}
		plan.Index += int64(len(doomed) * len(id))
		for _, record := range carried {
			if !deleted[record.Path] {
				records, plan.Index = append(records, record), plan.Index+int64(len(record.Encode()))
			}
		}
		if _, err := b.Agree(plan); err != nil {
			return err
		}
		return b.copyEach(records)
	})
	return plan, err
}

func (v *Vault) checkLost(ctx context.Context, id volume.ID) error {
	at := v.view.Load()
	if at.Unread[id] {
		return nil
	}
	if _, live := at.Live[id]; !live {
		return fmt.Errorf("%s is none of the vault's live volumes: `cumulusd vault status` lists them", id)
	}
	switch err := v.readable(ctx, id); {
	case err == nil:
		return fmt.Errorf("volume %s can be read, so there is no loss to accept: `cumulusd vault rm` deletes files", id)
	case !IsLoss(err):
		return err
	}
	return nil
}
