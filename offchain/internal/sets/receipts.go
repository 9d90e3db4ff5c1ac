package sets

import (
	"context"
	"fmt"
	"slices"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// usualBondPeriods makes the usual bond a week of fees, where a period is a day.
// A server's default policy allows ten periods at its own price.
const usualBondPeriods = 7

// Price is what an owner offers for a member.
type Price struct {
	// Fee is for each period.
	Fee, Bond math.Int
	// MaxEntryFee is the most that she pays once for time in which the file lay unpaid.
	MaxEntryFee math.Int
}

// UsualPrice is a server's registered price for a member of so many chunks, with the usual bond and no entry fee.
func UsualPrice(server types.Provider, set types.Deal, chunks uint64) Price {
	fee := server.Server.Price.MemberFeeRoundedUp(set.Terms, types.File{Chunks: chunks, Sectors: set.File.Sectors})
	return Price{Fee: fee, Bond: fee.MulRaw(usualBondPeriods), MaxEntryFee: math.ZeroInt()}
}

// For offers the price for a file.
func (p Price) For(file types.File) channel.Candidate {
	return channel.Candidate{File: file, Fee: p.Fee, Bond: p.Bond, MaxEntryFee: p.MaxEntryFee}
}

// Sign asks for the receipts with which files join an open set, and returns a verdict
// for each. A file has been sent for this set, or for another with the same key.
//
// A receipt is good for a few windows at most, and never beyond the next period. So
// a caller with many files adds each channel.MaxCandidates before it signs more.
//
// A verdict's error is the server's refusal, or market.ErrBadReceipt. After
// channel.ErrIncomplete the file needs Send again, and after channel.ErrLost a Repair.
// The whole call fails with channel.ErrLost while the set holds a file that Damage lists.
func (s Server) Sign(ctx context.Context, set types.Deal, candidates ...channel.Candidate) ([]channel.Verdict, error) {
	var all []channel.Verdict
	for batch := range slices.Chunk(candidates, channel.MaxCandidates) {
		var size int64
		for _, c := range batch {
			size += storedSize(c.File)
		}
		var verdicts []channel.Verdict
		if err := s.Link.Persist(ctx, func(ctx context.Context, w *link.Watchdog) (err error) {
			w.AllowReading(size)
			verdicts, err = s.Link.SignMembers(ctx, set.ID, batch)
			return err
		}); err != nil {
			return nil, err
		}
		for i, verdict := range verdicts {
			if verdict.Err == nil {
				verdict.Receipt, verdict.Err = accept(s.Owner.Chain.ChainID(), set, batch[i], verdict.Receipt)
			}
			all = append(all, verdict)
		}
	}
	return all, nil
}

// accept returns the receipt for a candidate, if that is what the server has signed. The
// server chooses only the period, the expiry and, up to the owner's limit, the entry fee.
func accept(chainID string, set types.Deal, c channel.Candidate, signed types.MemberReceipt) (types.MemberReceipt, error) {
	receipt := types.MemberReceipt{Signature: signed.Signature, Offer: types.MemberOffer{
		DealID: set.ID, File: c.File, Fee: c.Fee, Bond: c.Bond, EntryFee: signed.Offer.EntryFee, Period: signed.Offer.Period, Expiry: signed.Offer.Expiry,
	}}
	if fee := receipt.Offer.EntryFee; !types.ValidAmounts(fee) || fee.GT(c.MaxEntryFee) {
		return types.MemberReceipt{}, fmt.Errorf("%w: its entry fee is not within the %s that were offered", market.ErrBadReceipt, c.MaxEntryFee)
	}
	if err := receipt.VerifySignature(chainID, set.ServerKey); err != nil {
		return types.MemberReceipt{}, fmt.Errorf("%w: %w", market.ErrBadReceipt, err)
	}
	return receipt, nil
}
