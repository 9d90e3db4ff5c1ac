package owner

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// A server lets no renewal wait long behind periods that the owner can still drop,
// since she would then have the wait for free. Such a renewal takes over: it starts
// beside the old deal and covers the rest of its time too, and the old deal is ended.

// takeoverOf turns an offer that would wait for a deal's end into one that takes over from it.
func takeoverOf(old types.Deal, offer types.Offer, now market.Moment) types.Offer {
	offer.OpenFrom = 0
	if old.OpenFrom > now.Height {
		offer.OpenFrom = old.OpenFrom
	}
	rest, period := old.EarliestEnd(now.Height)-max(now.Height, offer.OpenFrom), offer.Terms.PeriodBlocks()
	offer.Terms.Periods = uint32(min(int64(offer.Terms.Periods)+(rest+period-1)/period, math.MaxUint32))
	return offer
}

// takesOver reports whether a renewal that was not asked to start at once took
// over from a deal that has yet to be ended. One that waits opens later than the old deal did.
func takesOver(renewal, old types.Deal) bool {
	return renewal.OpenFrom <= old.OpenFrom && !old.AuditorDismissed && old.CheckEnd() == nil
}

// errNotOpened is a takeover whose new deal expired.
var errNotOpened = errors.New("the auditor did not open the renewal")

// finishTakeover ends the old deal, if a renewal takes over from it. It first
// waits for the renewal to open, unless neither has reached its turn yet.
func (c *Client) finishTakeover(ctx context.Context, oldID, renewalID uint64) error {
	old, err := c.readDeal(ctx, oldID)
	if err != nil {
		return err
	}
	renewal, err := c.readDeal(ctx, renewalID)
	if err != nil || !takesOver(renewal.Deal, old.Deal) {
		return err
	}
	if renewal.Deal.OpenFrom <= renewal.Height {
		c.noticef("Deal %d is made. Waiting for its auditor to open it, before deal %d is ended.", renewalID, oldID)
		if renewal, err = c.watch(ctx, renewalID, func(deal types.Deal, _ int64) bool { return deal.Status != types.StatusProposed }); err != nil {
			return err
		}
	}
	if renewal.Deal.Status == types.StatusExpired {
		return fmt.Errorf("%w, deal %d: its fees are back, and deal %d goes on; try another --auditor", errNotOpened, renewalID, oldID)
	}
	now, err := market.Observe(ctx, c.chain)
	if err != nil {
		return err
	}
	ending, err := c.giveNotice(ctx, old.Deal, now)
	switch {
	case errors.Is(err, types.ErrNoSooner), errors.Is(err, types.ErrWrongStatus):
		return nil // It has come to its end meanwhile.
	case err != nil:
		return fmt.Errorf("deal %d renews the file, but: %w; run this again, or `cumulusd owner end %d`", renewalID, err, oldID)
	}
	c.noticef("Deal %d now ends with period %d, and %s came back.", oldID, ending.LastPeriod, ending.Refund)
	return nil
}
