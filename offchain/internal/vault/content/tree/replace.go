package tree

import (
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// replace marks the volumes ids as replaced by the batch's last volume, and all changes as expired that kept does not have. It returns
// the records that the batch must carry over, path by path. If the indexes of ids cannot be read, earlier lists the
// volumes that they had replaced. A deletion that hides nothing is dropped if it is log.MaxWriteDelay older than now.
func (b *Batch) replace(ids, earlier []volume.ID, kept *history.History, now time.Time) (carried [][]volume.Record, err error) {
	at := b.tree.view.Load()
	replaced, allEarlier, repeats := log.Set{}, log.Set{}, log.Set{}
	replaced.Add(ids...)
	replaced.Add(earlier...)
	allEarlier.Add(earlier...)
	for id := range replaced {
		if repeats.Add(at.Heads[id].Repeats...); at.OnChain[id].Whole {
			allEarlier.Add(at.Heads[id].AllReplaced()...)
		}
	}
	b.replacing = volume.Head{Replaces: ids, Earlier: allEarlier.Sorted()}
	b.replacing.Repeats = slices.DeleteFunc(repeats.Sorted(), func(id volume.ID) bool { return replaced[id] || at.Replaced[id] })
	if b.version != volume.Version1 {
		b.replacing.Earlier, b.replacing.EarlierTimes = at.Earlier(replaced, earlier, b.tree.config.Placer.EarlierTime())
		b.replacing.Repeats = slices.DeleteFunc(b.replacing.Repeats, func(id volume.ID) bool {
			_, read := at.Heads[id]
			return !read && !at.Unread[id]
		})
		for id, head := range at.Heads {
			if replaced[id] {
				b.carried = append(b.carried, history.ChangesOf(head)...)
			}
		}
		b.carried = slices.DeleteFunc(b.carried, func(c volume.Change) bool { return !kept.Keeps(c) })
		b.amendAlso(func(s history.Summary) history.Summary { return s.WithExpiry(kept.Expire()) })
	}

	err = b.tree.withCache(b.ctx, func(at *view) error {
		carried = nil
		return at.cache.Scan(b.ctx, "", func(copies []log.Copy) (bool, error) {
			if !slices.ContainsFunc(copies, func(c log.Copy) bool { return replaced[c.In] }) {
				return true, nil
			}
			if records := log.Carry(copies, kept.Shown(log.Records(copies)), replaced, now); len(records) > 0 {
				carried = append(carried, records)
			}
			return true, nil
		})
	})
	return carried, err
}

// copyEach adds records as they are, in as many volumes as they take. Those of one path stay together.
func (b *Batch) copyEach(paths [][]volume.Record) error {
	for _, records := range paths {
		if err := b.copyRecords(records...); err != nil {
			return err
		}
	}
	return nil
}
