package owner

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/por"
)

const (
	// graceTimeout bounds the wait for all servers together, since a listing waits for them.
	graceTimeout = 5 * time.Second
	// graceCalls bounds the servers that are asked at once.
	graceCalls = 32
)

// Grace asks the servers of the account's ended deals how much longer each file
// can be fetched, and returns the answers by deal: 0 for a file that is gone.
// A deal is left out if its server does not say within a few seconds.
// The answer is the server's word, and binds it to nothing.
func (c *Client) Grace(ctx context.Context, deals []Deal) map[uint64]time.Duration {
	byServer := make(map[string][]Deal)
	for _, deal := range deals {
		if deal.Status.Ended() && deal.Owner == c.account.Address() {
			byServer[deal.Server] = append(byServer[deal.Server], deal)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, min(graceTimeout, c.config.Timeout))
	defer cancel()
	var (
		mu    sync.Mutex
		calls errgroup.Group
	)
	calls.SetLimit(graceCalls)
	grace := make(map[uint64]time.Duration)
	for _, ended := range byServer {
		calls.Go(func() error {
			left, err := c.askKept(ctx, ended)
			mu.Lock()
			defer mu.Unlock()
			for i := range left {
				grace[ended[i].ID] = left[i]
			}
			return err
		})
	}
	if err := calls.Wait(); err != nil {
		c.noticef("Not every server says how long it keeps the files of ended deals. It may be down, or run an older daemon.")
	}
	return grace
}

// askKept asks the one server of some deals.
func (c *Client) askKept(ctx context.Context, deals []Deal) (_ []time.Duration, err error) {
	l, err := c.dialDeal(ctx, deals[0].Deal)
	if err != nil {
		return nil, err
	}
	defer closeInto(&err, l)
	files := make([]por.FileID, len(deals))
	for i, deal := range deals {
		files[i] = fileID(deal.File)
	}
	return l.Kept(ctx, files)
}
