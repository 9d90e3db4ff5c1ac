package placement

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/por"
)

// Probe asks servers for random chunks of the deals' files. For each file it returns nil, or
// what the server did wrong. Once a server has not answered, its other files fail without a wait.
func (c *Client) Probe(ctx context.Context, deals []Deal) (map[por.FileID]error, error) {
	byServer := map[string][]Deal{}
	results := map[por.FileID]error{}
	for _, deal := range deals {
		if _, listed := results[deal.File]; !listed {
			results[deal.File], byServer[deal.Server] = nil, append(byServer[deal.Server], deal)
		}
	}
	var mu sync.Mutex
	group, ctx := NewGroup(ctx, c.Serial(), 0)
	for _, server := range slices.Sorted(maps.Keys(byServer)) {
		group.Go(func() (err error) {
			for _, deal := range byServer[server] {
				if !errors.Is(err, ErrSilent) {
					err = c.network.Probe(ctx, deal)
				}
				if err != nil && !ServerAtFault(err) {
					return err
				}
				c.suspects.note(deal, err)
				mu.Lock()
				results[deal.File] = err
				mu.Unlock()
			}
			return nil
		})
	}
	err := group.Wait()
	return results, err
}
