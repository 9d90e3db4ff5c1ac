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
	// Request cannot change the server or the suite. A dismissed or retiring auditor is
	// replaced, unless it is named.
	Request
	Hooks
	// Now lets the new deal open at once rather than when the old one should
	// end. That is so anyway if the old one has ended or lost its auditor.
	Now bool
	// DryRun stops after Confirm, and returns no deal.
	DryRun bool
}

// Renew makes a new deal over a deal's file, without uploading it again.
// Like Put, it is safe to run again after a crash.
//
// The old deal is not touched, unless it has a notice and the server lets no
// renewal wait behind it. Then the renewal takes over: see Quote.TakesOver.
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
	if err == nil && !options.Now {
		if err = c.finishTakeover(ctx, id, renewal); errors.Is(err, errNotOpened) {
			err = errors.Join(err, e.remove())
		}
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
	if old.IsSet() {
		return proposal{}, fmt.Errorf("deal %d is a set, and a renewal would keep only its first file: store its files in a new set", id)
	}
	if options.Server != "" && options.Server != old.Server || options.Suite != types.SuiteUnspecified && options.Suite != old.Terms.Suite {
		return proposal{}, errors.New("a renewal keeps its server and suite: to change them, get the file and put it again")
	}
	if renewal, err := c.renewalOf(ctx, old); err != nil {
		return proposal{}, err
	} else if renewal != 0 { // The owner would pay twice for the same stretch of time.
		return proposal{}, fmt.Errorf("deal %d is already renewed by deal %d: renew that one to keep the file longer", id, renewal)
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
	if offer.Auditor, err = c.nextAuditor(ctx, old, options.Auditor); err != nil {
		return proposal{}, err
	}
	offer.OpenFrom, offer.Expiry = 0, 0
	m := search{Market: market.Market{Chain: c.chain, Now: now, Renewed: old, AnyNotice: options.anyNotice()}, client: c, dryRun: options.DryRun}
	if options.Now || old.Status.Ended() || old.AuditorDismissed {
		return m.propose(ctx, offer)
	}
	return m.proposeAfter(ctx, old, offer)
}

// proposeAfter proposes a renewal that waits for a running deal's end, or that
// takes over from it if the server will not let it wait.
func (m search) proposeAfter(ctx context.Context, old types.Deal, offer types.Offer) (proposal, error) {
	now, endable := m.Now, old.CheckEnd() == nil
	offer.OpenFrom = old.EarliestEnd(now.Height)
	if wait := offer.OpenFrom - now.Height; wait <= int64(now.Params.MaxOpenDelay) {
		waiting := m
		waiting.keepNotice = endable
		if p, err := waiting.propose(ctx, offer); !endable || !errors.Is(err, channel.ErrRefused) {
			return p, err
		}
	} else if !endable {
		return proposal{}, fmt.Errorf("deal %d runs for %d more blocks, and the chain takes renewals at most %d ahead", old.ID, wait, now.Params.MaxOpenDelay)
	}
	m.Renewed = types.Deal{} // Its bonds are still locked when the renewal opens.
	p, err := m.propose(ctx, takeoverOf(old, offer, now))
	p.TakesOver, p.Refund = old.ID, endingOf(old, now).Refund
	return p, err
}

// nextAuditor returns the auditor of a deal's renewal, or nothing if one must be
// found. It fails if the server takes no renewal.
func (c *Client) nextAuditor(ctx context.Context, old types.Deal, named string) (string, error) {
	providers := make(map[string]types.Provider)
	switch err := c.lookUp(ctx, providers, old.Server, old.Auditor); {
	case err != nil:
		return "", err
	case providers[old.Server].Retired(types.PartyServer):
		return "", fmt.Errorf("%w: server %s renews nothing; get the file and put it again", types.ErrRetired, old.Server)
	case named != "" || old.AuditorDismissed || providers[old.Auditor].Retired(types.PartyAuditor):
		return named, nil
	}
	return old.Auditor, nil
}

// renewalOf returns a later deal over the same file that has not ended, or 0.
func (c *Client) renewalOf(ctx context.Context, old types.Deal) (uint64, error) {
	for _, status := range []types.DealStatus{types.StatusProposed, types.StatusActive} {
		deals, err := c.chain.Deals(ctx, old.Owner, types.PartyOwner, status)
		if err != nil {
			return 0, err
		}
		for _, deal := range deals {
			if deal.ID > old.ID && bytes.Equal(deal.File.ID, old.File.ID) {
				return deal.ID, nil
			}
		}
	}
	return 0, nil
}
