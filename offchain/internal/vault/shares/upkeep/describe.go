package upkeep

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/survey"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// reporter turns a survey into a Report.
type reporter struct {
	*survey.Survey
	client   *shares.Client
	patience time.Duration
}

// report describes the vault as the survey found it. counted has the outages whose patience a pass has begun to count.
func (s reporter) report(ctx context.Context, counted survey.Record) (r Report, err error) {
	r = Report{Health: OK, Height: s.Height, Policy: s.Policy, Margin: s.Policy.Spread.N - s.Policy.Spread.K}
	outlook := s.newOutlook(ctx, counted)
	now := s.client.Now()
	for _, p := range s.Placed {
		switch {
		case p.State == placement.Live:
			v := s.describe(p, now)
			outlook.setSteps(p, v.Shares)
			r.add(v)
			for _, share := range v.Shares {
				if in := s.TimeUntil(s.RenewalHeight(share.Deal)); s.Good(share.Deal) && (r.RenewalIn == 0 || in < r.RenewalIn) {
					r.RenewalIn = in
				}
			}
		case p.State == placement.Unfinished && p.Running():
			r.Unfinished = append(r.Unfinished, Unfinished{Volume: p.Volume, Placed: p.OpenedShares(), Completing: s.Completing(p)})
		}
	}
	r.Sets = slices.DeleteFunc(slices.Clone(s.Sets), func(set placement.Set) bool { return set.Status.Ended() && set.Staying() == 0 })
	for _, set := range s.Sets {
		if window := s.TimeUntil(s.Height + set.Window); set.Running() && (r.Window == 0 || window < r.Window) {
			r.Window = window
		}
	}
	if s.Policy.Format == placement.Format2 {
		r.Unmoved = len(shares.Unmoved(s.State))
	}
	if r.Balance, err = s.client.Balance(ctx); err != nil {
		return r, err
	}
	if s.Offline() {
		r.Warnings = []error{ErrOffline}
		return r, nil
	}
	funds, err := s.client.Funds(ctx)
	if err != nil {
		return r, err
	}
	r.Renewal, err = s.client.RenewalCost(ctx, s.State)
	r.Warnings = slices.Concat(renewalWarnings(r.Renewal, err, funds), s.providerWarnings(ctx, r.Volumes, outlook))
	return r, ctx.Err()
}

func (r *Report) add(v Volume) {
	if r.Health != Lost && v.Health != OK {
		r.Health = v.Health
	}
	if len(r.Volumes) == 0 || v.PaidUntil.Before(r.PaidUntil) {
		r.PaidUntil = v.PaidUntil
	}
	if len(r.Volumes) == 0 || v.Margin < r.Margin {
		r.Margin = v.Margin
	}
	r.Volumes = append(r.Volumes, v)
}

func (s reporter) describe(p *placement.Placement, now time.Time) Volume {
	v := Volume{Volume: p.Volume, Health: OK, Margin: s.Margin(p)}
	paid := int64(math.MaxInt64)
	var servers []string
	for _, deals := range p.Shares {
		share := s.describeShare(deals)
		if share.State == Kept || share.State == Leaving {
			if slices.Contains(servers, share.Deal.Server) {
				share.State = Crowded
			}
			servers = append(servers, share.Deal.Server)
		}
		if share.State != Kept && share.State != Leaving {
			v.Health = Degraded
		}
		v.Shares, paid = append(v.Shares, share), min(paid, cmp.Or(share.Deal.End, s.Height))
	}
	if v.PaidUntil = now.Add(s.TimeUntil(paid)); v.Margin < 0 {
		v.Health = Lost
	}
	return v
}

func (s reporter) describeShare(deals []placement.Deal) Share {
	if len(deals) == 0 {
		return Share{State: Missing}
	}
	// Of equally good deals this returns the first, which is the newest.
	deal := slices.MaxFunc(deals, func(a, b placement.Deal) int { return cmp.Compare(s.rank(a), s.rank(b)) })
	share := Share{Deal: deal, State: Kept, Trouble: s.Copies[deal.File].Err}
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
	case deal.Dismissed:
		share.State = Unaudited
	case !s.Welcome(deal):
		share.State = Leaving
	}
	return share
}

// rank is higher for a better deal. Each quality in the list outweighs all those after it.
func (s reporter) rank(d placement.Deal) (rank int) {
	for _, has := range []bool{s.Served(d), d.Status == types.StatusActive, !d.Status.Ended(), !d.Noticed, !d.Dismissed} {
		if rank *= 2; has {
			rank++
		}
	}
	return rank
}
