package placementtest

import (
	"cmp"
	"slices"

	sdkmath "cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func (w *World) advance(blocks int64) {
	from := w.height
	w.height += blocks
	w.running = slices.DeleteFunc(w.running, func(d *deal) bool {
		w.judge(d, from)
		return d.Status.Ended()
	})
}

// judge takes a deal from a height to the present one.
func (w *World) judge(d *deal, from int64) {
	if d.Status == types.StatusProposed {
		switch {
		case w.height > from && !w.absent(d.Auditor) && w.providers[d.Server].behavior != Bondless:
			d.Status, d.Opened = types.StatusActive, from+1
			d.End = d.Opened + d.periods*period
		case w.height > d.Created+receiptLife:
			w.finish(d, types.StatusExpired, d.Created+receiptLife, 0)
			return
		default:
			return
		}
	}
	number := d.periodAt(from)
	if d.set != nil && d.set.failsAt != 0 && d.set.failsAt <= w.height {
		w.finish(d, types.StatusFailed, d.set.failsAt, number-1)
		return
	}
	if closing := d.Opened + number*period; closing <= w.height {
		if w.absent(d.Server) || w.providers[d.Server].files[d.File] == nil {
			w.finish(d, types.StatusFailed, closing, number-1)
			return
		}
		d.Dismissed = d.Dismissed || w.absent(d.Auditor)
	}
	if d.End <= w.height {
		w.finish(d, types.StatusCompleted, d.End, d.periods)
	} else if d.set != nil {
		d.set.members = slices.DeleteFunc(d.set.members, func(m *member) bool {
			left := m.lastPeriod != 0 && m.lastPeriod < d.periodAt(w.height)
			if left {
				w.unbind(d, m, d.Opened+m.lastPeriod*period)
			}
			return left
		})
	}
}

func (w *World) absent(account string) bool {
	behavior := w.providers[account].behavior
	return behavior == Down || behavior == Frozen
}

// unbind starts the grace period of a member's file at a height, unless another set has it.
func (w *World) unbind(d *deal, m *member, height int64) {
	if f := w.providers[d.Server].files[m.id]; f != nil {
		f.sets, f.touched = f.sets-1, max(f.touched, height)
	}
}

func (w *World) finish(d *deal, status types.DealStatus, height, paid int64) {
	d.Status, d.End = status, height
	w.payBack(d, d.periods-paid)
	if d.set != nil {
		d.set.members = slices.DeleteFunc(d.set.members, func(m *member) bool {
			if m.lastPeriod != 0 {
				height := min(height, d.Opened+m.lastPeriod*period)
				w.unbind(d, m, height)
				return true
			}
			w.unbind(d, m, height)
			return false
		})
	}
}

// payBack refunds the last so many periods of a deal, with those of its members.
func (w *World) payBack(d *deal, periods int64) {
	w.refund(d, periods*d.fee)
	if d.set != nil {
		for _, m := range d.set.members {
			first, last := max(d.periods-periods, d.periodAt(m.joined)), min(cmp.Or(m.lastPeriod, d.periods), d.periods)
			w.refund(d, max(last-first, 0)*m.chunks*MemberFee)
		}
	}
}

func (w *World) refund(d *deal, amount int64) {
	w.balances[d.owner] += amount
	d.refund += amount
}

// periodAt is the number of the running period, or 0 before the first.
func (d *deal) periodAt(height int64) int64 {
	if d.Opened == 0 {
		return 0
	}
	return max(height-d.Opened, 0)/period + 1
}

func (d *deal) view(height int64) placement.Deal {
	view := d.Deal
	view.Endable = !d.Status.Ended() && d.periodAt(height)+1 < d.periods
	view.Refund = sdkmath.NewInt(d.refund)
	return view
}
