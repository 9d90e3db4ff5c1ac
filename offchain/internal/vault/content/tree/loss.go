package tree

import (
	"context"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// LostFiles visits the files of which a piece is in no live volume but some lost ones.
func (v *Tree) LostFiles(ctx context.Context, lost log.Set, visit func(volume.Record) error) error {
	return v.filesNeeding(ctx, lost, nil, true, visit)
}

// outside returns a test for places in the live volumes other than some.
func (v *Tree) outside(lost log.Set) func(cache.Place) bool {
	at := v.view.Load()
	return func(p cache.Place) bool {
		_, live := at.Live[p.Volume]
		return live && !lost[p.Volume]
	}
}

// filesNeeding is LostFiles, which spares the pieces in some remains, and counts
// one that no live index lists only if unlisted is set.
func (v *Tree) filesNeeding(ctx context.Context, lost, remains log.Set, unlisted bool, visit func(volume.Record) error) error {
	isOutside := v.outside(lost)
	isLost := func(p cache.Place) bool { return lost[p.Volume] }
	isKept := func(p cache.Place) bool { return remains[p.Volume] || isOutside(p) }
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
// each such file before the plan is confirmed. What can still be read from the
// volumes that it had replaced is written again.
func (v *Tree) Forget(ctx context.Context, id volume.ID, named func(volume.Record), hooks Hooks) (plan Plan, err error) {
	err = v.Write(ctx, hooks, func(b *Batch) error {
		if err := v.checkLost(ctx, id); err != nil {
			return err
		}
		var earlier []volume.ID
		if at := v.view.Load(); at.Unread[id] {
			earlier = at.Claims(id).Sorted()
		}
		doomed := log.Set{id: true}
		doomed.Add(earlier...)
		remains, err := v.remains(ctx, id)
		if err != nil {
			return err
		}
		// A piece that no index lists may be in another unread volume, which may come back.
		onlyUnread := !slices.ContainsFunc(v.Unread(), func(other volume.ID) bool { return other != id })
		var records []volume.Record
		deleted := make(map[string]bool)
		err = v.filesNeeding(ctx, doomed, remains, onlyUnread, func(file volume.Record) error {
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
		if err := b.agreeAndSalvage(&plan, remains, doomed); err != nil {
			return err
		}
		return b.copyEach(records)
	})
	return plan, err
}

// remains returns those of the volumes that one has replaced which this home knows and can still
// read. There are none if it has the records of only some: the others may have deleted their files.
func (v *Tree) remains(ctx context.Context, id volume.ID) (log.Set, error) {
	at, remains := v.view.Load(), log.Set{}
	for _, old := range at.OnChain[id].Replaces {
		if _, live := at.Live[old]; !live && at.Unread[id] {
			return nil, nil
		}
	}
	retired, err := v.cache.Retired(ctx)
	if err != nil {
		return nil, err
	}
	for old := range at.Claims(id) {
		if _, live := at.Live[old]; !live && !slices.Contains(retired, old) {
			continue
		}
		if err := v.readable(ctx, old); err == nil {
			remains.Add(old)
		} else if !IsLoss(err) {
			return nil, err
		}
	}
	return remains, nil
}

// agreeAndSalvage has a plan confirmed together with the blobs in use that are in some remains, and copies those that no volume which stays has.
func (b *Batch) agreeAndSalvage(plan *Plan, remains, doomed log.Set) (err error) {
	v := b.tree
	var c census
	if len(remains) > 0 {
		if c, err = v.takeCensus(b.ctx); err != nil {
			return err
		}
	}
	for id := range remains {
		index, err := v.cache.Index(b.ctx, id)
		if err != nil {
			return err
		}
		needed := c.usage(id, index).Needed
		plan.Bytes, plan.Index = plan.Bytes+needed.Data, plan.Index+needed.Index
	}
	if _, err := b.Agree(*plan); err != nil {
		return err
	}
	isOutside := v.outside(doomed)
	for id := range remains {
		err := b.copyAll(id, func(blob volume.Blob) (bool, error) {
			places, err := v.cache.Locate(blob.Blob)
			return c.uses(blob.Blob) && !slices.ContainsFunc(places, isOutside), err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (v *Tree) checkLost(ctx context.Context, id volume.ID) error {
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
