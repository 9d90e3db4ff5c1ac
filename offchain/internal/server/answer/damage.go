package answer

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/por"
)

// locateDamage finds out which samples made a proof fail, and puts them on record
// for their owner to repair. The caller has a slot of the cores at this rank.
func (s *Prover) locateDamage(ctx context.Context, rank int64, q Question) {
	query, err := q.query()
	if err != nil {
		return
	}
	var mu sync.Mutex
	found := map[por.FileID][]uint64{}
	err = eachSpan(ctx, s.Holdings, rank, q.Deal, query, func(ctx context.Context, read span) error {
		var chunks []uint64
		for chunk := read.from; chunk < read.to; chunk++ {
			chunks = append(chunks, chunk)
		}
		damaged, err := s.DamagedAmong(ctx, *read.file, slices.DeleteFunc(chunks, read.file.Damage.Contains))
		if errors.Is(err, catalog.ErrDamaged) {
			return nil // The file's hashes are damaged. Its next scrub mends them, and the other files need not wait.
		}
		mu.Lock()
		defer mu.Unlock()
		if id := read.file.FileID(); len(damaged) > 0 {
			found[id] = append(found[id], damaged...)
		}
		return err
	})
	for id, chunks := range found {
		err = errors.Join(err, s.Keeper.Suspect(ctx, id, chunks))
	}
	if err != nil && ctx.Err() == nil {
		s.Log.Warn("cannot tell which chunks are damaged", "deal", q.Deal.ID, "error", err)
	}
}
