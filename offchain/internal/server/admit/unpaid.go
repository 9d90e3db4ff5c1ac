package admit

import (
	"fmt"
	"time"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// unpaidFactor is how many times a fee the storage may be worth that comes with
// it for free. The price counts only the blocks up to a period's last round.
const unpaidFactor = 2

// storageWorth is what the server asks for keeping an offer's file for some blocks.
func (s *Desk) storageWorth(offer types.Offer, blocks int64) math.Int {
	size := math.NewIntFromUint64(offer.File.StoredBytes(offer.Terms.Suite))
	return s.Config.Price.Price().PerGiBBlock.Mul(size).MulRaw(blocks).QuoRaw(1 << 30)
}

// checkWindow bounds what an owner who audits herself gains by closing each
// period at the end of its window.
func (s *Desk) checkWindow(offer types.Offer) error {
	terms := offer.Terms
	if worth := s.storageWorth(offer, int64(terms.Window)); worth.GT(terms.ServerFee.MulRaw(unpaidFactor)) {
		return holdings.Refusef("storing the file through a window of %d blocks is worth %s, over %d times the fee of %s a period; ask for a shorter window or a longer interval",
			terms.Window, worth, unpaidFactor, terms.ServerFee)
	}
	return nil
}

// checkMemberWindow is checkWindow for a candidate, with which a set's members would have so many
// chunks. If its fee does not make up for the window, the set's own fee may. What other members
// pay above the price does not count, since the owner can drop them.
func (s *Desk) checkMemberWindow(set types.Deal, c channel.Candidate, chunks uint64) error {
	weighed := types.Offer{Terms: set.Terms, File: c.File}
	if weighed.Terms.ServerFee = c.Fee; s.checkWindow(weighed) == nil {
		return nil
	}
	weighed.File.Chunks = chunks
	weighed.Terms.ServerFee = set.Terms.ServerFee.Add(s.Config.Price.Price().MemberFeeRoundedUp(set.Terms, weighed.File))
	weighed.File.Chunks += set.File.Chunks
	return s.checkWindow(weighed)
}

// checkGap keeps short renewals from stringing grace periods together. The
// caller has just followed the file.
func (s *Desk) checkGap(f catalog.File, offer types.Offer, m market) error {
	if !f.Dealt {
		return nil
	}
	gap := max(offer.OpenFrom-max(s.Keeper.PaidUntil(f), m.height), 0) + s.idleBlocks(f, m)
	terms, worth := offer.Terms, s.storageWorth(offer, gap)
	fees, guaranteed := terms.ServerFee.MulRaw(int64(terms.Periods)), terms.ServerFee.MulRaw(int64(terms.GuaranteedPeriods()))
	unpaid := fmt.Sprintf("the file lies unpaid for %d blocks before this deal, which is worth %s, over %d times", gap, worth, unpaidFactor)
	switch {
	case worth.GT(fees.MulRaw(unpaidFactor)):
		return holdings.Refusef("%s the deal's fees of %s; renew for longer", unpaid, fees)
	case worth.GT(guaranteed.MulRaw(unpaidFactor)):
		return fmt.Errorf("%w: %s the fees of %s that the notice guarantees; give a longer one", channel.ErrNotice, unpaid, guaranteed)
	}
	return nil
}

// idleBlocks is how long a file has lain unpaid since its last deal. The first grace
// period after the upload is not counted, since any one deal buys that much.
func (s *Desk) idleBlocks(f catalog.File, m market) int64 {
	if f.Running() || f.Ended.IsZero() {
		return 0
	}
	idle := min(s.Now().Sub(f.Ended), s.Now().Sub(f.Touched.Add(time.Duration(s.Config.Store.Grace))))
	return int64(max(idle, 0) / m.blockTime)
}

// entryFee does for a member what checkGap does for a renewal. A member is sure to
// pay for only one period, so the entry fee makes up what that leaves of the gap.
func (s *Desk) entryFee(set Set, f catalog.File, fee math.Int) math.Int {
	worth := s.storageWorth(types.Offer{Terms: set.Deal.Terms, File: f.Describe()}, s.idleBlocks(f, set.market))
	return math.MaxInt(worth.QuoRaw(unpaidFactor).Sub(fee), math.ZeroInt())
}
