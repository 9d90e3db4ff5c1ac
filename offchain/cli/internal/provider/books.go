package provider

import (
	"context"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// booksPage is how many deals are read at a time.
const booksPage = 500

// books sums up all the deals of a provider in one role.
type books struct {
	// Active and Proposed leave out the deals that an auditor was dismissed from.
	Active     int `json:"deals_active"`
	Proposed   int `json:"deals_proposed"`
	Challenged int `json:"deals_challenged"`
	// Earned is all that deals have paid it, and Forfeited the bonds that it lost.
	Earned    math.Int `json:"earned"`
	Forfeited math.Int `json:"forfeited"`
	// PeriodsOwed have yet to settle. They pay FeesToCome, of which no owner's
	// notice can take FeesGuaranteed away.
	PeriodsOwed    uint64   `json:"periods_owed,string"`
	FeesToCome     math.Int `json:"fees_to_come"`
	FeesGuaranteed math.Int `json:"fees_guaranteed"`
	// FreeHeight is when the last of its deals ends if every period settles at once, or 0.
	FreeHeight int64 `json:"free_height,string"`
}

func newBooks() books {
	zero := math.ZeroInt()
	return books{Earned: zero, Forfeited: zero, FeesToCome: zero, FeesGuaranteed: zero}
}

// readBooks goes through the deals as of a height, a page at a time.
func readBooks(ctx context.Context, client *chain.Client, height int64, address string, role types.Party) (books, error) {
	b := newBooks()
	for cursor := []byte(nil); ; {
		deals, next, err := client.NewestDeals(ctx, height, address, role, types.StatusUnspecified, cursor, booksPage)
		if err != nil {
			return books{}, err
		}
		for _, deal := range deals {
			b.add(deal, role, height)
		}
		if cursor = next; len(cursor) == 0 {
			return b, nil
		}
	}
}

func (b *books) add(deal types.Deal, role types.Party, height int64) {
	paid, fee := deal.Paid.Server, deal.Terms.ServerFee
	if role == types.PartyAuditor {
		paid, fee = deal.Paid.Auditor, deal.Terms.AuditorFee
	}
	b.Earned = b.Earned.Add(paid)
	for _, ruling := range deal.Rulings {
		if ruling.AtFault == role {
			b.Forfeited = b.Forfeited.Add(ruling.Forfeit)
		}
	}
	switch {
	case deal.Status.Ended(), role == types.PartyAuditor && deal.AuditorDismissed:
		return
	case deal.Status == types.StatusProposed:
		b.Proposed++
	default:
		b.Active++
	}
	if deal.AwaitsAnswer() {
		b.Challenged++
	}
	owed := deal.Periods() - deal.PeriodsSettled
	b.PeriodsOwed += uint64(owed)
	b.FeesToCome = b.FeesToCome.Add(fee.MulRaw(int64(owed)))
	b.FeesGuaranteed = b.FeesGuaranteed.Add(fee.MulRaw(int64(deal.GuaranteedPeriods() - deal.PeriodsSettled)))
	if role == types.PartyServer && deal.Set != nil {
		b.FeesToCome = b.FeesToCome.Add(memberFees(*deal.Set, owed))
		b.FeesGuaranteed = b.FeesGuaranteed.Add(memberFees(*deal.Set, deal.GuaranteedPeriods()-deal.PeriodsSettled))
	}
	b.FreeHeight = max(b.FreeHeight, deal.EarliestEnd(height))
}

// memberFees is what a set's members pay for some periods, the first of which is running.
func memberFees(set types.SetState, periods uint32) math.Int {
	fees := set.Current.Fee.Add(set.EntryFees)
	if periods > 1 {
		fees = fees.Add(set.Next().Fee).Add(set.JoiningEntryFees).Add(set.Staying().Fee.MulRaw(int64(periods - 2)))
	}
	return fees
}
