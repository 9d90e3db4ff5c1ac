package owner

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// mempoolBlocks is how long a rerun leaves an earlier run's transaction to
// get in, rather than pay gas for a second that would fail.
const mempoolBlocks = 2

// Hooks let the caller take part in making a deal.
type Hooks struct {
	// Confirm, if set, sees the quote before anything is sent or paid. An error
	// from it stops the run and is returned.
	Confirm func(Quote) error
	// Created, if set, sees the new deal while the journal still holds it. If
	// the process dies before Created returns nil, a rerun yields the same deal.
	Created func(Deal) error
}

func (h Hooks) confirm(quote Quote) error {
	if h.Confirm == nil {
		return nil
	}
	return h.Confirm(quote)
}

// job names what a run was asked to do, so that a rerun finds its entry.
func (c *Client) job(kind, subject string, r Request) string {
	return jobName(kind, c.config.ChainID, c.account.Address(), subject, r)
}

// jobName is part of the journal's format.
func jobName(kind, chainID, account, subject string, r Request) string {
	if r.WindowTime != 0 {
		subject += "\x00" + r.WindowTime.String()
	}
	numbers := []int64{
		int64(r.Suite), int64(r.Mode), int64(r.Duration), int64(r.Every),
		int64(r.Periods), int64(r.Rounds), int64(r.Interval), int64(r.Samples), int64(r.Window),
	}
	if !r.anyNotice() {
		numbers = append(numbers, int64(r.Notice))
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q %q %d", chainID, account, subject, r.Server, r.Auditor, numbers))
	return fmt.Sprintf("%s-%x", kind, sum[:16])
}

// resume returns the deal that an interrupted run's receipt became or now
// becomes, or 0 if it has none that can.
func (c *Client) resume(ctx context.Context, e *entry) (uint64, error) {
	receipt, err := e.receipt()
	if receipt == nil || err != nil {
		return 0, err
	}
	id, height, err := c.chain.DealByReceipt(ctx, receipt.Offer.Hash(c.config.ChainID))
	if err == nil && id == 0 {
		if _, err = c.chain.WaitHeight(ctx, min(height+mempoolBlocks, receipt.Offer.Expiry)); err == nil {
			id, err = c.submit(ctx, e, *receipt)
		}
	}
	if err != nil || id == 0 {
		return 0, err
	}
	state, err := c.readDeal(ctx, id)
	if err != nil {
		return 0, err
	}
	if status := state.Deal.Status; status == types.StatusExpired || status == types.StatusFailed {
		c.noticef("An interrupted run made deal %d, which has since failed or expired. Starting afresh.", id)
		e.record = record{Version: journalVersion}
		return 0, e.save()
	}
	c.noticef("Finished an interrupted run, whose deal is %d.", id)
	if state.Deal.Status.Ended() {
		c.noticef("That deal has already run its course: `cumulusd owner renew %d` keeps the file longer.", id)
	}
	return id, nil
}

// create makes a deal from a receipt that obtain gets from the server. It saves the
// receipt in the journal before submitting it, so that a rerun makes no second deal.
func (c *Client) create(ctx context.Context, e *entry, server types.Provider, obtain func() (types.Offer, types.Receipt, error)) (uint64, error) {
	return market.Create(market.Creation{
		ChainID: c.config.ChainID, Server: server, Obtain: obtain,
		Submit: func(receipt types.Receipt) (_ uint64, err error) {
			if e.Receipt, err = receipt.Marshal(); err != nil {
				return 0, err
			}
			if err := e.save(); err != nil {
				return 0, err
			}
			return c.submit(ctx, e, receipt)
		},
	})
}

// submit is market.Submit for the receipt in the journal.
func (c *Client) submit(ctx context.Context, e *entry, receipt types.Receipt) (uint64, error) {
	id, err := market.Submit(ctx, c.chain, c.sender, receipt)
	if errors.Is(err, market.ErrBadReceipt) || errors.Is(err, types.ErrInvalidTerms) {
		// A receipt that breaks the chain's rules would stop every rerun until it expired.
		e.Receipt = nil
		return 0, errors.Join(err, e.save())
	}
	return id, err
}

// conclude reports a new deal, and only then forgets the run that made it.
func (c *Client) conclude(ctx context.Context, e *entry, id uint64, hooks Hooks) (Deal, error) {
	deal, err := c.Status(ctx, id)
	if err != nil {
		return Deal{}, fmt.Errorf("deal %d was created, but: %w", id, err)
	}
	if hooks.Created != nil {
		if err := hooks.Created(deal); err != nil {
			return deal, err
		}
	}
	return deal, e.remove()
}
