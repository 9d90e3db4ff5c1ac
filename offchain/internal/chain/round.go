package chain

import (
	"context"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// beaconCacheSize covers the heights at which rounds are still being run. Deals
// that fall due together share one query.
const beaconCacheSize = 1024

// Round returns a round of the period that deal is in, and the earlier seeds
// that Deal.DeriveQuery and Deal.Prepare need with it. It returns an error
// wrapping types.ErrNotDue if the chain has not reached the round.
func (c *Client) Round(ctx context.Context, deal types.Deal, number uint32) (round types.Round, earlierSeeds [][]byte, err error) {
	if deal.Status != types.StatusActive || number == 0 || number >= deal.Terms.Rounds {
		return c.RoundOf(ctx, deal.ID, deal.Period, number)
	}
	beacon, err := c.beacon(ctx, deal.RoundHeight(number))
	if err != nil {
		return types.Round{}, nil, err
	}
	return deal.NewRound(c.chainID, number, beacon), nil, nil
}

// RoundOf is Round for any period, running or ended. Period 0 is the latest,
// and round 0 a period's last.
func (c *Client) RoundOf(ctx context.Context, dealID uint64, period, number uint32) (round types.Round, earlierSeeds [][]byte, err error) {
	var response types.QueryRoundResponse
	request := &types.QueryRoundRequest{DealId: dealID, Period: period, Round: number}
	if _, err := c.query(ctx, auditService+"Round", latest, request, &response); err != nil {
		return types.Round{}, nil, err
	}
	if !response.Due {
		return types.Round{}, nil, fmt.Errorf("round %d is %w: its height is %d", response.Round.Number, types.ErrNotDue, response.DueHeight)
	}
	return response.Round, response.EarlierSeeds, nil
}

func (c *Client) beacon(ctx context.Context, height int64) ([]byte, error) {
	if value, ok := c.beacons.Get(height); ok {
		return value, nil
	}
	var response types.QueryBeaconResponse
	_, err := c.query(ctx, auditService+"Beacon", latest, &types.QueryBeaconRequest{Height: height}, &response)
	if err != nil && height > c.seen() && !errors.Is(err, ErrUnavailable) && ctx.Err() == nil {
		return nil, fmt.Errorf("the round is %w: its height is %d", types.ErrNotDue, height)
	}
	if err != nil {
		return nil, err
	}
	c.beacons.Add(height, response.Beacon.Value)
	return response.Beacon.Value, nil
}
