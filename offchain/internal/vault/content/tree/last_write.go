package tree

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// LastWrite returns about when a path was last written or deleted, by any home, whether that is sealed yet or not.
// Compactions do not count. The result is zero if the vault has no record.
func (t *Tree) LastWrite(ctx context.Context) (time.Time, error) {
	staged, err := t.stage.Usage()
	if err != nil {
		return time.Time{}, err
	}
	last, heads := staged.Newest, t.view.Load().Heads
	newestFirst := slices.SortedFunc(maps.Keys(heads), func(a, b volume.ID) int { return heads[b].Stamp.Compare(heads[a].Stamp) })
	for _, id := range newestFirst {
		if heads[id].Stamp.Time <= last { // No record is later than its volume.
			break
		}
		index, err := t.index(ctx, id)
		if err != nil {
			return time.Time{}, err
		}
		for _, record := range index.Records {
			last = max(last, record.Stamp.Time)
		}
	}
	if last == 0 {
		return time.Time{}, nil
	}
	return time.Unix(0, last), nil
}
