package upkeep

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Health is how a volume stands, or a vault's worst volume.
type Health string

// From the best to the worst.
const (
	OK Health = "ok"
	// Degraded volumes can be read, and have a share that is amiss.
	Degraded Health = "degraded"
	// Lost volumes have fewer than k shares that servers hand over.
	Lost Health = "lost"
)

// ShareState is how a share stands. All but Kept and Leaving degrade its volume.
type ShareState string

// The first five are handed over.
const (
	Kept ShareState = "ok"
	// Leaving shares are on a server that is retiring or has left the policy.
	Leaving ShareState = "leaving"
	// Crowded shares are on one server with another of their volume.
	Crowded ShareState = "crowded"
	// Pending shares wait for an auditor to open their deal.
	Pending ShareState = "pending"
	// Unpaid shares have no running deal, so their server may delete them.
	Unpaid ShareState = "unpaid"

	Damaged     ShareState = "damaged"
	Withheld    ShareState = "withheld"
	Unreachable ShareState = "unreachable"
	// Missing shares never had a deal.
	Missing ShareState = "missing"
)

// Report is how a vault stands.
type Report struct {
	Health Health
	Height int64
	Policy placement.Policy
	// Volumes are the live ones.
	Volumes []Volume
	// Margin and PaidUntil are the least of any volume. Without one, PaidUntil is zero.
	Margin    int
	PaidUntil time.Time
	// RenewalIn is how long until the next deal is due for renewal, or 0 if none will be.
	RenewalIn time.Duration
	Balance   sdk.Coin
	// Renewal prices a new deal for every share. It has no deals if there is no price to be had.
	Renewal placement.Quote
	// Warnings are sentences about what will go wrong unless somebody acts.
	Warnings []string

	// Done and Failures are what a pass did and could not do.
	Done     Done
	Failures []error
}

// Volume is how a live volume stands.
type Volume struct {
	placement.Volume
	Health Health
	// Margin is how many more shares it can lose.
	Margin int
	// PaidUntil is about when fewer than all its shares will be under a deal.
	PaidUntil time.Time
	Shares    []Share
}

// Share is a share's best deal, which is zero if it is Missing.
type Share struct {
	State ShareState
	Deal  placement.Deal
	// Trouble is why it was not handed over, or nil.
	Trouble error
}

// Inspect asks every server for its shares, and changes nothing.
func Inspect(ctx context.Context, s *placement.Client) (Report, error) {
	v, err := look(ctx, s, probes{}, history{})
	if err != nil {
		return Report{}, err
	}
	return v.report(ctx, s)
}

func (s *survey) report(ctx context.Context, on *placement.Client) (r Report, err error) {
	r = Report{Health: OK, Height: s.height, Policy: s.policy, Margin: s.policy.Spread.N - s.policy.Spread.K}
	now := on.Now()
	for _, stock := range s.stocks {
		if !stock.Kept() {
			continue
		}
		v := s.describe(stock, now)
		if r.Health != Lost && v.Health != OK {
			r.Health = v.Health
		}
		if len(r.Volumes) == 0 || v.PaidUntil.Before(r.PaidUntil) {
			r.PaidUntil = v.PaidUntil
		}
		if len(r.Volumes) == 0 || v.Margin < r.Margin {
			r.Margin = v.Margin
		}
		for _, share := range v.Shares {
			if in := s.timeUntil(s.renewalHeight(share.Deal)); s.good(share.Deal) && (r.RenewalIn == 0 || in < r.RenewalIn) {
				r.RenewalIn = in
			}
		}
		r.Volumes = append(r.Volumes, v)
	}
	if r.Balance, err = on.Balance(ctx); err != nil {
		return r, err
	}
	means, err := on.Funds(ctx)
	if err != nil {
		return r, err
	}
	r.Warnings = s.warnings(ctx, &r, means)
	return r, ctx.Err()
}

func (f facts) timeUntil(height int64) time.Duration {
	return time.Duration(min(height-f.height, f.blocks(math.MaxInt64))) * f.blockTime
}

func (f facts) describe(stock *placement.Placement, now time.Time) Volume {
	v := Volume{Volume: stock.Volume, Health: OK, Margin: f.margin(stock)}
	paid := int64(math.MaxInt64)
	var servers []string
	for _, deals := range stock.Shares {
		share := f.describeShare(deals)
		if share.State == Kept || share.State == Leaving {
			if slices.Contains(servers, share.Deal.Server) {
				share.State = Crowded
			}
			servers = append(servers, share.Deal.Server)
		}
		if share.State != Kept && share.State != Leaving {
			v.Health = Degraded
		}
		v.Shares, paid = append(v.Shares, share), min(paid, cmp.Or(share.Deal.End, f.height))
	}
	if v.PaidUntil = now.Add(f.timeUntil(paid)); v.Margin < 0 {
		v.Health = Lost
	}
	return v
}

func (f facts) describeShare(deals []placement.Deal) Share {
	if len(deals) == 0 {
		return Share{State: Missing}
	}
	// Of equals, the first is the newest.
	deal := slices.MaxFunc(deals, func(a, b placement.Deal) int { return cmp.Compare(f.merit(a), f.merit(b)) })
	share := Share{Deal: deal, State: Kept, Trouble: f.sights[deal.File].err}
	switch {
	case errors.Is(share.Trouble, placement.ErrSilent):
		share.State = Unreachable
	case errors.Is(share.Trouble, placement.ErrDamaged):
		share.State = Damaged
	case share.Trouble != nil:
		share.State = Withheld
	case deal.Status.Ended():
		share.State = Unpaid
	case deal.Status == types.StatusProposed:
		share.State = Pending
	case !f.eligible[deal.Server]:
		share.State = Leaving
	}
	return share
}

// merit orders a share's deals. Each quality outweighs all those after it.
func (f facts) merit(d placement.Deal) (merit int) {
	for _, has := range []bool{f.served(d), d.Status == types.StatusActive, !d.Status.Ended(), !d.Noticed} {
		if merit *= 2; has {
			merit++
		}
	}
	return merit
}
