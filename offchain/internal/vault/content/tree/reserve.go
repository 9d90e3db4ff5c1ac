package tree

import (
	"context"
	"errors"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// keepReserve has Config.MaySeal asked about every volume of a batch that seals staged writes. It asks about the first at once,
// by the size of what is staged, so that a refusal wastes no work. It asks again if that volume turns out larger.
func (b *Batch) keepReserve(staged staging.Usage) error {
	t := b.tree
	if t.config.MaySeal == nil || t.view.Load().sealsAsFormat1() {
		return nil
	}
	b.hooks.Confirm = func(plan Plan) error { return t.config.MaySeal(b.ctx, plan.Quote, plan.Bytes+plan.Index) }
	ask := func(size log.Size) error {
		_, err := b.Agree(Plan{Bytes: size.Data, Index: max(size.Index, 1)})
		return err
	}
	full := t.Full()
	first := log.Size{Data: min(staged.Data, full.Data), Index: min(staged.Index, full.Index)}
	// The quote has counted on an index that is a third larger than the stage's records.
	allowed := first.Data + first.Index + first.Index/3 + headSlack
	b.mayPlace = func(size log.Size) error {
		fits := size.Data+size.Index <= allowed
		if allowed = -1; fits {
			return nil
		}
		return ask(size)
	}
	return ask(first)
}

// mayCompact asks Config.MayCompact about the chosen volumes. The owner has asked for a purge, so that does not wait.
func (b *Batch) mayCompact(chosen []volume.ID, usages []log.Usage) (bool, error) {
	t, at := b.tree, b.tree.view.Load()
	usages = slices.DeleteFunc(slices.Clone(usages), func(u log.Usage) bool { return !slices.Contains(chosen, u.ID) })
	if t.config.MayCompact == nil || at.sealsAsFormat1() || slices.ContainsFunc(usages, log.Usage.Purged) {
		return true, nil
	}
	var copied int64
	var replaced []int64
	for _, u := range usages {
		copied, replaced = copied+u.Needed.Data+u.Needed.Index, append(replaced, at.OnChain[u.ID].Size)
	}
	size := volume.SealedSize(copied + at.mostHead())
	price, err := t.config.Placer.Quote(b.ctx, []int64{size})
	if err != nil {
		return false, err
	}
	return t.config.MayCompact(b.ctx, price, size, replaced)
}

// deferInstead defers what it can after a volume was refused, and returns the refusal if any write still waits.
// So a home without coins can serve a restore, during which restic writes a lock file and deletes it.
func (t *Tree) deferInstead(ctx context.Context, refusal error) error {
	if err := t.tidyStage(ctx, true); err != nil {
		return errors.Join(refusal, err)
	}
	if usage, err := t.stage.Usage(); usage.Waiting() || err != nil {
		return errors.Join(refusal, err)
	}
	return nil
}

// RepairRoom returns the bytes of disk that staged writes must leave free, so that upkeep can rebuild any share.
// A share in a set is streamed, and takes none. Any other takes a copy of its volume, and a part of each share that is sent.
func (t *Tree) RepairRoom() (room int64) {
	if at := t.view.Load(); !at.sealsAsFormat1() {
		for id := range at.Heads {
			if stored := at.OnChain[id]; stored.OffSets {
				room = max(room, stored.Size*3/2)
			}
		}
	}
	return room
}
