package owner

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// RenewOptions say how to go on with a stored file.
type RenewOptions struct {
	// Request cannot change the server or the suite. A dismissed auditor is
	// replaced, unless it is named.
	Request
	Hooks
	// Now lets the new deal open at once rather than when the old one should
	// end. That is so anyway if the old one has ended or lost its auditor.
	Now bool
	// DryRun stops after Confirm, and returns no deal.
	DryRun bool
}

// Renew makes a new deal over a deal's file, without uploading it again. The old
// deal is never touched. Like Put, it is safe to run again after a crash.
func (c *Client) Renew(ctx context.Context, id uint64, options RenewOptions) (_ Deal, err error) {
	if options.DryRun {
		p, err := c.proposeRenewal(ctx, id, options)
		if err != nil {
			return Deal{}, err
		}
		return Deal{}, options.confirm(p.Quote)
	}
	job := c.job("renew", strconv.FormatUint(id, 10)+strconv.FormatBool(options.Now), options.Request)
	e, err := c.claim(job, func(*entry) (bool, error) { return true, nil })
	if err != nil {
		return Deal{}, err
	}
	defer closeInto(&err, e)
	renewal, err := c.resume(ctx, e)
	if err == nil && renewal == 0 {
		renewal, err = c.renew(ctx, e, id, options)
	}
	if err != nil {
		return Deal{}, err
	}
	return c.conclude(ctx, e, renewal, options.Hooks)
}

func (c *Client) renew(ctx context.Context, e *entry, id uint64, options RenewOptions) (_ uint64, err error) {
	p, err := c.proposeRenewal(ctx, id, options)
	if err != nil {
		return 0, err
	}
	if err := options.confirm(p.Quote); err != nil {
		return 0, err
	}
	l, err := c.dial(p.server)
	if err != nil {
		return 0, err
	}
	defer closeInto(&err, l)

	return c.create(ctx, e, p.server, func() (types.Offer, types.Receipt, error) {
		receipt, err := l.Renewal(ctx, p.offer)
		if errors.Is(err, channel.ErrLost) {
			err = fmt.Errorf("%w; run `cumulusd owner repair %d` first", err, id)
		}
		return p.offer, receipt, err
	})
}

func (c *Client) proposeRenewal(ctx context.Context, id uint64, options RenewOptions) (proposal, error) {
	state, err := c.ownDeal(ctx, id)
	if err != nil {
		return proposal{}, err
	}
	old := state.Deal
	if options.Server != "" && options.Server != old.Server || options.Suite != types.SuiteUnspecified && options.Suite != old.Terms.Suite {
		return proposal{}, errors.New("a renewal keeps its server and suite: to change them, get the file and put it again")
	}
	if err := c.checkNotRenewed(ctx, old); err != nil {
		return proposal{}, err
	}
	now, err := market.Observe(ctx, c.chain)
	if err != nil {
		return proposal{}, err
	}
	offer := old.Offer(state.PublicKey)
	offer.Terms.Window = min(max(offer.Terms.Window, now.Params.MinWindow), now.Params.MaxWindow)
	if offer.Terms, err = options.terms(offer.Terms, now); err != nil {
		return proposal{}, err
	}
	if options.Auditor != "" || old.AuditorDismissed {
		offer.Auditor = options.Auditor
	}
	offer.OpenFrom, offer.Expiry = 0, 0
	if !options.Now && !old.Status.Ended() && !old.AuditorDismissed {
		offer.OpenFrom = old.EarliestEnd(now.Height)
	}
	if wait := offer.OpenFrom - now.Height; wait > int64(now.Params.MaxOpenDelay) {
		return proposal{}, fmt.Errorf("deal %d runs for %d more blocks, and the chain takes renewals at most %d ahead", id, wait, now.Params.MaxOpenDelay)
	}
	return search{Market: market.Market{Chain: c.chain, Now: now, Renewed: old}, client: c, dryRun: options.DryRun}.propose(ctx, offer)
}

// checkNotRenewed keeps an owner from paying twice for the same stretch of time.
func (c *Client) checkNotRenewed(ctx context.Context, old types.Deal) error {
	for _, status := range []types.DealStatus{types.StatusProposed, types.StatusActive} {
		deals, err := c.chain.Deals(ctx, old.Owner, types.PartyOwner, status)
		if err != nil {
			return err
		}
		for _, deal := range deals {
			if deal.ID > old.ID && bytes.Equal(deal.File.ID, old.File.ID) {
				return fmt.Errorf("deal %d is already renewed by deal %d: renew that one to keep the file longer", old.ID, deal.ID)
			}
		}
	}
	return nil
}
