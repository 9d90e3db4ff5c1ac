package tree

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

var (
	// ErrNotLive marks a volume that is not a part of the vault.
	ErrNotLive = errors.New("none of the vault's live volumes")
	// ErrNotLost marks a volume that cannot be forgotten, because its servers hand it over.
	ErrNotLost = errors.New("can be read, so there is no loss to accept")
)

// loss describes some lost volumes, in order to find the files that are lost with them.
type loss struct {
	volumes log.Set
	// readable has replaced volumes that can still be read. A piece that one of them has is not lost.
	readable log.Set
	// If unlisted is set, a piece also counts as lost when the cache knows of no volume that has it.
	unlisted bool
}

// LostFiles visits each file that has a piece which cannot be read. lost has the volumes that are known to be lost.
// If it is empty, LostFiles first checks in one quick pass whether every piece is in a live volume, as is usual.
func (t *Tree) LostFiles(ctx context.Context, lost log.Set, visit func(volume.Record) error) error {
	if len(lost) > 0 {
		return t.walkLost(ctx, loss{volumes: lost, unlisted: true}, visit)
	}
	c, err := t.takeCensus(ctx)
	if err != nil {
		return err
	}
	if where, err := t.locateUsed(ctx, c); where.allLive || err != nil {
		return err
	}
	// A blob that is only in a replaced volume can still be rescued while that volume's servers keep it.
	if err := t.recall(ctx); err != nil {
		return err
	}
	replaced, err := t.replacedInCache(ctx)
	if err != nil {
		return err
	}
	l := loss{readable: log.Set{}, unlisted: true}
	for _, id := range replaced {
		if err := t.readable(ctx, id); err == nil {
			l.readable.Add(id)
		} else if !IsLoss(err) {
			return err
		}
	}
	return t.walkLost(ctx, l, visit)
}

func (t *Tree) walkLost(ctx context.Context, l loss, visit func(volume.Record) error) error {
	if err := t.checkBlobs(ctx); err != nil {
		return err
	}
	isLost := func(p cache.Place) bool { return l.volumes[p.Volume] }
	isSafe := func(p cache.Place) bool { return l.readable[p.Volume] || t.isLiveExcept(p.Volume, l.volumes) }
	isThere := func(piece volume.Piece) (bool, error) {
		if staged, err := t.stage.Has(piece.Blob); staged || err != nil {
			return staged, err
		}
		places, err := t.places(ctx, piece.Blob)
		return slices.ContainsFunc(places, isSafe) || !l.unlisted && !slices.ContainsFunc(places, isLost), err
	}
	return t.Walk(ctx, impliedFolder(""), func(file volume.Record) error {
		if whole, err := t.everyBlob(ctx, file.Pieces, isThere); whole || err != nil {
			return err
		}
		return visit(file)
	})
}

// warnOfLostContent warns if restoring a path from an earlier tree would bring back files that cannot be read.
// It asks the servers once about each volume that those files need.
func (t *Tree) warnOfLostContent(ctx context.Context, past *Tree, path string) error {
	readable := make(map[volume.ID]bool)
	isThere := func(piece volume.Piece) (bool, error) {
		places, err := t.locate(ctx, piece.Blob)
		for _, p := range places {
			if _, asked := readable[p.Volume]; !asked {
				err := t.readable(ctx, p.Volume)
				if err != nil && !IsLoss(err) {
					return false, err
				}
				readable[p.Volume] = err == nil
			}
			if readable[p.Volume] {
				return true, nil
			}
		}
		return false, err
	}
	count, first := 0, ""
	err := Diff(ctx, t, past, path, "", func(_, old volume.Record) error {
		whole, err := t.everyBlob(ctx, old.Pieces, isThere)
		if !whole {
			count, first = count+1, cmp.Or(first, old.Path)
		}
		return err
	})
	if err == nil && count > 0 {
		t.config.Warn(fmt.Errorf("%d of the files to restore, such as %q, will be listed but cannot be read, because they have content in a lost volume: %w", count, first, placement.ErrLost))
	}
	return err
}

// isLiveExcept reports whether a volume is live, has been read, and is not in a set.
func (t *Tree) isLiveExcept(id volume.ID, except log.Set) bool {
	_, read := t.view.Load().Heads[id]
	return read && !except[id]
}

// Forget accepts the loss of a volume. It deletes the files that needed the volume, so that no older version
// takes their place, and then replaces the volume. It calls named for each such file before the plan is confirmed.
//
// If the lost volume came from a compaction, the volumes that it replaced may still be on their servers.
// Forget then writes again what it can read from them.
func (t *Tree) Forget(ctx context.Context, id volume.ID, named func(volume.Record), hooks Hooks) (plan Plan, err error) {
	err = t.Write(ctx, hooks, func(b *Batch) error {
		if err := t.checkLost(ctx, id); err != nil {
			return err
		}
		var earlier []volume.ID
		if at := t.view.Load(); at.Unread[id] {
			earlier = at.ClaimedBy(id).Sorted()
		}
		// A piece that no index lists may be in another unread volume, which may come back.
		l := loss{volumes: log.Set{id: true}, unlisted: !slices.ContainsFunc(t.Unread(), func(other volume.ID) bool { return other != id })}
		l.volumes.Add(earlier...)
		var err error
		if l.readable, err = t.readableReplaced(ctx, id); err != nil {
			return err
		}
		var deletions []volume.Record
		deleted := make(map[string]bool)
		err = t.walkLost(ctx, l, func(file volume.Record) error {
			named(file)
			deletion := volume.Record{Path: file.Path, Stamp: b.stamp}
			deleted[file.Path], deletions = true, append(deletions, deletion)
			plan.Count(deletion)
			return nil
		})
		if err != nil {
			return err
		}
		// Passing the zero time keeps all deletions, because one may hide a record in a volume that we cannot read.
		carried, err := b.replace([]volume.ID{id}, earlier, t.historyOf(t.view.Load()), time.Time{})
		if err != nil {
			return err
		}
		plan.Index += int64(len(l.volumes) * len(id))
		if b.version == volume.Version1 {
			carried = slices.DeleteFunc(carried, func(versions []volume.Record) bool { return deleted[versions[0].Path] })
		} else if at := t.view.Load(); at.Unread[id] && at.mayHoldHistory(id) {
			b.amendAlso(func(s history.Summary) history.Summary {
				s.LostBefore = uint64(b.stamp.Time)
				return s
			})
		}
		for _, record := range slices.Concat(carried...) {
			plan.Index += int64(len(record.Encode()))
		}
		if err := b.agreeAndSalvage(&plan, l); err != nil {
			return err
		}
		for _, deletion := range deletions {
			if err := b.addOwn(deletion); err != nil {
				return err
			}
		}
		return b.copyEach(carried)
	})
	return plan, err
}

// readableReplaced returns those of the volumes replaced by id that are in the cache and still on their servers.
// If id is unread and the cache lacks the records of any volume that it replaced, the result
// is empty: that volume may hold deletions, and saving the others would bring those files back.
func (t *Tree) readableReplaced(ctx context.Context, id volume.ID) (log.Set, error) {
	at, readable := t.view.Load(), log.Set{}
	for _, old := range at.OnChain[id].Replaces {
		if _, read := at.Heads[old]; !read && at.Unread[id] {
			return nil, nil
		}
	}
	cached, err := t.replacedInCache(ctx)
	if err != nil {
		return nil, err
	}
	for _, old := range at.ClaimedBy(id).Sorted() {
		if _, read := at.Heads[old]; !read && !slices.Contains(cached, old) {
			continue
		}
		if err := t.readable(ctx, old); err == nil {
			readable.Add(old)
		} else if !IsLoss(err) {
			return nil, err
		}
	}
	return readable, nil
}

// agreeAndSalvage adds to a plan the blobs in use that the readable replaced volumes have, and has it confirmed.
// It then copies those of the blobs that no other live volume has.
func (b *Batch) agreeAndSalvage(plan *Plan, l loss) (err error) {
	t := b.tree
	var c census
	if len(l.readable) > 0 {
		if c, err = t.takeCensus(b.ctx); err != nil {
			return err
		}
	}
	for id := range l.readable {
		index, err := t.index(b.ctx, id)
		if err != nil {
			return err
		}
		needed := c.usage(id, index).Needed
		plan.Bytes, plan.Index = plan.Bytes+needed.Data, plan.Index+needed.Index
	}
	if _, err := b.Agree(*plan); err != nil {
		return err
	}
	for _, id := range l.readable.Sorted() {
		err := b.copyAllBlobs(id, func(blob volume.Blob) (bool, error) {
			places, err := t.places(b.ctx, blob.Blob)
			return c.uses(blob.Blob) && !slices.ContainsFunc(places, func(p cache.Place) bool { return t.isLiveExcept(p.Volume, l.volumes) }), err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// checkLost returns nil for a volume that is live, or that upkeep tries to complete, and that cannot be read.
func (t *Tree) checkLost(ctx context.Context, id volume.ID) error {
	at := t.view.Load()
	if at.Unread[id] {
		return nil
	}
	if _, read := at.Heads[id]; !read && !at.OnChain[id].Completable {
		return fmt.Errorf("%s is %w", id, ErrNotLive)
	}
	switch err := t.readable(ctx, id); {
	case err == nil:
		return fmt.Errorf("volume %s %w", id, ErrNotLost)
	case !IsLoss(err):
		return err
	}
	return nil
}
