package placement

import (
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/por"
)

// Probe has servers hand over random chunks of the deals' files, and returns
// what was wrong with each, or nil. A silent server is waited for once.
func (s *Client) Probe(ctx context.Context, deals []Deal) (map[por.FileID]error, error) {
	byServer := map[string][]Deal{}
	results := map[por.FileID]error{}
	for _, deal := range deals {
		if _, listed := results[deal.File]; !listed {
			results[deal.File], byServer[deal.Server] = nil, append(byServer[deal.Server], deal)
		}
	}
	var mu sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	for _, deals := range byServer {
		group.Go(func() (err error) {
			for _, deal := range deals {
				if !errors.Is(err, ErrSilent) {
					err = s.network.Probe(ctx, deal)
				}
				if err != nil && !ServerAtFault(err) {
					return err
				}
				s.suspects.note(deal, err)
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
