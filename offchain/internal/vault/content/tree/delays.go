package tree

import (
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Readers of version 2 rely on a volume being on chain within log.MaxWriteDelay of all that it was decided from. These limits see to that.
const (
	// maxViewAge is the age from which a view is loaded again before a head lists its volumes as all that are live.
	maxViewAge = 10 * time.Minute
	// maxOutboxAge is the age from which an interrupted write is given up. Its change would be
	// dated back by that much, and the tree before it would expire that much sooner.
	maxOutboxAge = 24 * time.Hour
	// maxPlacingTime is how long a volume may be on its way. maxCopyingTime is how long a compaction may take before that.
	maxPlacingTime = log.MaxWriteDelay - maxCopyingTime
	maxCopyingTime = 24 * time.Hour
)

// catchUp comes before each sealing. A batch may have waited for days, at a question or on a slow pipe.
func (b *Batch) catchUp(replaces bool) error {
	t, at := b.tree, b.tree.view.Load()
	if at.version() == volume.Version1 {
		return nil
	}
	if t.sealTime().Sub(at.loaded) > maxViewAge || time.Since(at.loadedLocally) > maxViewAge {
		if err := t.refreshOnline(b.ctx); err != nil {
			return err
		}
	}
	if replaces && t.sealTime().Sub(b.start.loaded) > maxCopyingTime {
		return placement.ErrTooLate
	}
	return nil
}

// deadline returns the time by which a volume must be whole, or zero for one of version 1.
func deadline(head volume.Head) time.Time {
	if head.Version() == volume.Version1 {
		return time.Time{}
	}
	return head.Time().Add(maxPlacingTime)
}
