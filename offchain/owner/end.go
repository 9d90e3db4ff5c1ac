package owner

import (
	"context"
	"fmt"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Ending is what comes of ending a deal early.
type Ending struct {
	// LastPeriod is the period through which the deal runs on, in about Left.
	LastPeriod uint32
	Left       time.Duration
	// Refund is the fees of the periods after it, which come back at once.
	Refund sdk.Coin
}

// EndOptions say how to end a deal.
type EndOptions struct {
	// Confirm, if set, sees the ending before anything is sent. An error from it
	// stops the run and is returned.
	Confirm func(Ending) error
	// DryRun only returns what the ending would be now.
	DryRun bool
}

// End gives a deal's notice, which cannot be taken back. It fails with
// types.ErrBinding if the terms have none, and with types.ErrNoSooner if the
// deal ends within it anyway. A renewal of the deal is not touched.
func (c *Client) End(ctx context.Context, id uint64, options EndOptions) (Ending, error) {
	state, err := c.ownDeal(ctx, id)
	if err != nil {
		return Ending{}, err
	}
	now, err := market.Observe(ctx, c.chain)
	if err != nil {
		return Ending{}, err
	}
	deal := state.Deal
	msg := &types.MsgEndDeal{Owner: deal.Owner, DealID: id}
	if err := types.CheckVersion(now.Version, msg); err != nil {
		return Ending{}, err
	}
	if err := deal.CheckEnd(); err != nil {
		return Ending{}, err
	}
	renewal, err := c.renewalOf(ctx, deal)
	if err != nil {
		return Ending{}, err
	}
	if renewal != 0 {
		c.noticef("Deal %d renews this file, and goes on unless you end it too.", renewal)
	}
	ending := endingOf(deal, now)
	if options.DryRun {
		return ending, nil
	}
	if options.Confirm != nil {
		if err := options.Confirm(ending); err != nil {
			return Ending{}, err
		}
	}
	return c.giveNotice(ctx, deal, now)
}

// endingOf is what comes of ending a deal at a moment.
func endingOf(deal types.Deal, now market.Moment) Ending {
	return Ending{
		LastPeriod: deal.GuaranteedPeriods(), Left: now.TimeOf(deal.GuaranteedEnd(now.Height) - now.Height),
		Refund: sdk.NewCoin(now.Params.Denom, deal.NoticeRefund()),
	}
}

// giveNotice returns the ending that the chain made, which is later than the
// one foreseen if a period has settled meanwhile.
func (c *Client) giveNotice(ctx context.Context, deal types.Deal, now market.Moment) (Ending, error) {
	result, err := c.sender.Send(ctx, &types.MsgEndDeal{Owner: deal.Owner, DealID: deal.ID})
	if err != nil {
		return Ending{}, fmt.Errorf("end deal %d: %w", deal.ID, err)
	}
	var made types.MsgEndDealResponse
	if err := result.Response(&made); err != nil {
		return Ending{}, fmt.Errorf("deal %d was ended, but: %w", deal.ID, err)
	}
	deal.LastPeriod = made.LastPeriod
	return Ending{
		LastPeriod: made.LastPeriod, Left: now.TimeOf(deal.EarliestEnd(now.Height) - result.Height),
		Refund: sdk.NewCoin(now.Params.Denom, made.Refund),
	}, nil
}
