package tree

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// indexReaders bounds the indexes in memory at once.
const indexReaders = 2

// view is the vault's volumes at one moment. It never changes.
type view struct {
	log.Volumes
	policy placement.Policy
	// causes say why each unread index is.
	causes map[volume.ID]error
	// gone lists Gone, oldest first.
	gone []volume.ID
	// behind is whether the home has seen a later volume than any of these.
	behind bool
}

// Refresh takes in what was written and replaced since the last time.
func (v *Tree) Refresh(ctx context.Context) error {
	v.refreshing.Lock()
	defer v.refreshing.Unlock()
	// The chain is asked last, so that it knows all that another process has noted here.
	remembered, err := v.state.Load()
	if err != nil {
		return err
	}
	staged, err := v.stage.Usage()
	if err != nil {
		return err
	}
	heads, err := v.cache.Heads(ctx)
	if err != nil {
		return err
	}
	state, err := v.config.Placer.State(ctx)
	if err != nil {
		return err
	}
	next := &view{policy: state.Policy, causes: make(map[volume.ID]error)}
	for more := true; more; {
		next.Volumes = log.Resolve(state.Volumes, heads)
		if more, err = v.readIndexes(ctx, next, heads); err != nil {
			return err
		}
	}
	for _, stored := range state.Volumes {
		if next.Gone[stored.ID] {
			next.gone = append(next.gone, stored.ID)
		}
	}
	var gone []volume.ID
	for id := range heads {
		if next.Gone[id] {
			gone = append(gone, id)
		}
	}
	if now := v.config.Now(); len(gone) > 0 {
		if err := v.cache.Retire(ctx, gone, now, now.Add(-log.MaxWriteDelay)); err != nil {
			return err
		}
	}

	_, newest := next.Newest()
	next.behind = newest.Time < remembered.Seen
	v.see(max(newest.Time, remembered.Seen, staged.Stamp))
	v.view.Store(next)
	if newest.Time > remembered.Seen {
		_, err = v.state.Update(func(m *homestate.State) error {
			m.Seen = max(m.Seen, newest.Time)
			return nil
		})
	}
	return err
}

// readIndexes tries the unread indexes that have not failed yet, and reports whether there were any.
func (v *Tree) readIndexes(ctx context.Context, next *view, heads map[volume.ID]volume.Head) (bool, error) {
	var untried []volume.ID
	for _, id := range next.Unread.Sorted() {
		if next.causes[id] == nil {
			untried = append(untried, id)
		}
	}
	var mutex sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(indexReaders)
	for _, id := range untried {
		group.Go(func() error {
			index, err := v.reader(next, id).Index(ctx)
			if err == nil {
				err = v.cache.Add(ctx, id, index)
			}
			mutex.Lock()
			defer mutex.Unlock()
			switch {
			case err == nil:
				heads[id] = index.Head
			case IsLoss(err):
				next.causes[id], err = err, nil
			}
			return err
		})
	}
	return len(untried) > 0, group.Wait()
}

func (v *Tree) reader(at *view, id volume.ID) volume.Reader {
	stored, known := at.OnChain[id]
	return v.config.Key.NewReader(id, stored.Size, func(ctx context.Context, offset, length int64, w io.Writer) error {
		if !known {
			return fmt.Errorf("%w: volume %s has no deal on this chain", placement.ErrLost, id)
		}
		err := v.config.Placer.Read(ctx, stored, offset, length, w)
		if errors.Is(err, placement.ErrLost) && !stored.Whole {
			return fmt.Errorf("%w: %w", ErrUnfinished, err)
		}
		return err
	})
}

// IsLoss reports whether an error says that data cannot be had, rather than that this machine failed.
func IsLoss(err error) bool {
	return errors.Is(err, placement.ErrLost) || errors.Is(err, volume.ErrForged)
}

// Unread lists the volumes that belong to the vault and whose index cannot be had.
func (v *Tree) Unread() (ids []volume.ID) {
	at := v.view.Load()
	for _, id := range at.Unread.Sorted() {
		// An unfinished compaction holds only copies.
		if stored := at.OnChain[id]; stored.Whole || len(stored.Replaces) == 0 {
			ids = append(ids, id)
		}
	}
	return ids
}

// Unsure reports whether files may be missing from listings, or older there, with nothing to tell which. Warnings say why.
func (v *Tree) Unsure() bool {
	at := v.view.Load()
	return at.behind || slices.ContainsFunc(v.Unread(), func(id volume.ID) bool { return !at.Repeated(id) })
}

// Warnings say why reads may not show the whole and current vault. Show them with every read.
func (v *Tree) Warnings() (warnings []string) {
	at := v.view.Load()
	for _, id := range v.Unread() {
		effect := "No later index says which files it held: some may be missing here, or shown in an older version."
		if at.Repeated(id) {
			effect = "`cumulusd vault status` names its files."
		}
		warnings = append(warnings, fmt.Sprintf("Volume %s is lost, unless its servers come back (%v). %s `cumulusd vault forget %[1]s` accepts the loss.", id, at.causes[id], effect))
	}
	if _, newest := at.Newest(); at.behind && len(warnings) == 0 {
		shown := "no volume"
		if newest.Time > 0 {
			shown = "no volume sealed after " + time.Unix(0, newest.Time).UTC().Format(time.RFC3339)
		}
		warnings = append(warnings, "The chain shows "+shown+", and this home has seen a later one: the node is behind, or a steward hides it. Files may be missing or older.")
	}
	// Upkeep goes by the manifests, and would let such a volume go without a word.
	unkept := slices.DeleteFunc(at.Members(), func(id volume.ID) bool { return at.Unread[id] || at.OnChain[id].Kept() })
	if len(unkept) > 0 && len(warnings) == 0 {
		warnings = append(warnings, fmt.Sprintf("By the chain, upkeep does not keep %d of the vault's volumes, such as %s: the node is behind or on a chain that began anew, or a steward has marked them as replaced. Copy out what can still be read.", len(unkept), unkept[0]))
	}
	return warnings
}
