package placementtest

import (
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
	absent := func(account string) bool { b := w.providers[account].behavior; return b == Down || b == Frozen }
	if d.Status == types.StatusProposed {
		switch {
		case w.height > from && !absent(d.Auditor) && w.providers[d.Server].behavior != Bondless:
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
	if closing := d.Opened + number*period; closing <= w.height {
		if absent(d.Server) || w.providers[d.Server].files[d.File] == nil {
			w.finish(d, types.StatusFailed, closing, number-1)
			return
		}
		d.Dismissed = d.Dismissed || absent(d.Auditor)
	}
	if d.End <= w.height {
		w.finish(d, types.StatusCompleted, d.End, d.periods)
	}
}

func (w *World) finish(d *deal, status types.DealStatus, height, paid int64) {
	d.Status, d.End = status, height
	w.payBack(d, d.periods-paid)
}

func (w *World) payBack(d *deal, periods int64) {
	w.balances[d.owner] += periods * d.fee
	d.refund += periods * d.fee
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
