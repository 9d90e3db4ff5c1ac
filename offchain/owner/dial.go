package owner

import (
	"context"

	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func (c *Client) dial(server types.Provider) (*link.Link, error) {
	l, err := link.Dial(server, c.account.Identify, c.config.Timeout)
	if err != nil {
		return nil, err
	}
	l.Notice = c.config.Notice
	return l, nil
}

// dialDeal connects to where a deal's server is registered now.
func (c *Client) dialDeal(ctx context.Context, deal types.Deal) (*link.Link, error) {
	server, err := market.Provider(ctx, c.chain, deal.Server, types.PartyServer)
	if err != nil {
		return nil, err
	}
	return c.dial(server)
}

// check asks a server whether it would accept an offer.
func (c *Client) check(ctx context.Context, server types.Provider, offer types.Offer) (err error) {
	l, err := c.dial(server)
	if err != nil {
		return err
	}
	defer closeInto(&err, l)
	return l.Consent(ctx, offer)
}
