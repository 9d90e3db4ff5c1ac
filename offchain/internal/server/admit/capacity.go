package admit

import (
	"context"
	"errors"
	"fmt"

	"cosmossdk.io/math"
	"github.com/dustin/go-humanize"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// checkSpace reports whether there is room for a new file.
func (s *Desk) checkSpace(offer types.Offer) error {
	limits, size := s.Config.Limits, offer.File.StoredBytes(offer.Terms.Suite)
	all := s.Catalog.Usage()
	// Files that have cost nothing are counted apart, and those of customers apart from the rest.
	hers, pending := s.Catalog.UsageOf(offer.Owner)
	total, owners := uint64(all.Reserved), uint64(hers.Reserved)
	switch {
	case size > uint64(limits.FileSize):
		return noSpacef("the file takes %s, and its limit for one upload is %s", humanize.IBytes(size), limits.FileSize)
	case owners+size > uint64(limits.OwnerSpace):
		return noSpacef("this owner's files would take %s, and its limit for one owner is %s", humanize.IBytes(owners+size), limits.OwnerSpace)
	case total+size > uint64(limits.TotalSpace):
		return noSpacef("its limit of %s for all files would be passed", limits.TotalSpace)
	case all.Paid >= int64(limits.Files) || hers.Files >= int64(limits.Files-limits.Files/2):
		return noSpacef("it holds at most %d files, and half of them for one owner", limits.Files)
	case pending >= int64(limits.PendingFiles) || hers.Pending() >= int64(limits.PendingFiles-limits.PendingFiles/2):
		return noSpacef("it holds at most %d files that wait for a deal to open, and half of them for one owner", limits.PendingFiles)
	}
	return s.CheckFree(s.ledger.expected(s.Now()) + size)
}

// CheckFree reports whether writing so many bytes to the store leaves the
// reserve, there and for the catalog.
func (s *Desk) CheckFree(size uint64) error {
	return s.CheckDisk(size, uint64(s.Config.Store.MinFree))
}

func noSpacef(format string, args ...any) error {
	return fmt.Errorf("%w: %s", channel.ErrNoSpace, fmt.Sprintf(format, args...))
}

// promised leaves out the unused receipts of the offer's own file from the
// owner's fees, since she is about to replace them.
func (s *Desk) promised(offer types.Offer, height int64) promises {
	sum := s.ledger.promised(offer.Owner)
	if len(offer.File.ID) == len(por.FileID{}) {
		if f, _ := s.Catalog.Get(por.FileID(offer.File.ID)); f.Owner == offer.Owner {
			sum.fees = sum.fees.Sub(unusedFees(f))
		}
	}
	for id, deal := range s.recent.at(height) {
		if !s.Catalog.HasDeal(id) {
			sum.load += deal.load
		}
	}
	return sum
}

// checkMeans reports whether the server can stand behind one more receipt, and
// whether its owner can pay. The catalog trails the chain, which errs toward
// refusing, so before it refuses it catches up.
func (s *Desk) checkMeans(ctx context.Context, offer types.Offer, m market) error {
	if err := s.checkHindrance(); err != nil {
		return err
	}
	err := s.checkPromises(ctx, offer, m)
	if !errors.Is(err, channel.ErrRefused) {
		return err
	}
	if err := s.Keeper.CatchUp(ctx, m.height); errors.Is(err, chain.ErrUnavailable) {
		return err
	}
	return s.checkPromises(ctx, offer, m)
}

// checkHindrance does not give the cause, which may name nodes. Only /healthz and the log have it.
func (s *Desk) checkHindrance() error {
	if s.Hindrance != nil && s.Hindrance() != nil {
		return holdings.Refusef("its transactions are not getting into blocks, so it could not answer a challenge")
	}
	return nil
}

// allowedLoad is the seconds of each block that the answers to challenges and demands may take.
func (s *Desk) allowedLoad(m market) float64 {
	return m.blockTime.Seconds() * float64(s.Config.Policy.MaxLoadPercent) / 100
}

func (s *Desk) checkPromises(ctx context.Context, offer types.Offer, m market) error {
	// Read before the chain, so that a deal opened in between counts twice, not never.
	promised := s.promised(offer, m.height)
	provider, err := s.Registration(ctx)
	if err != nil {
		return err
	}
	switch missing := types.MissingFeatures(provider.Server.Features, offer.Terms.Features()); {
	case provider.Retired(types.PartyServer):
		return holdings.Refusef("it is retiring, and takes no new deal or renewal")
	case len(missing) > 0:
		return holdings.Refusef("it has not registered the feature %s", missing[0].Name())
	}
	if err := s.checkAuditor(ctx, offer.Auditor); err != nil {
		return err
	}
	balance, err := s.Chain.Balance(ctx, offer.Owner, m.params.Denom)
	if err != nil {
		return err
	}
	terms := offer.Terms
	switch free, fees := provider.Free().Sub(promised.bonds), promised.fees.Add(terms.TotalFees()); {
	case free.LT(terms.ServerBond):
		return holdings.Refusef("its free deposit of %s%s does not cover the bond of %s", math.MaxInt(free, math.ZeroInt()), balance.Denom, terms.ServerBond)
	case balance.Amount.LT(fees):
		return fmt.Errorf("%w: %s, and this offer and her unused receipts need %s", channel.ErrFunds, balance, fees)
	case promised.load+s.ChallengeLoad(terms, offer.File) > s.allowedLoad(m):
		return holdings.Refusef("it could not answer every challenge in time; ask for a longer window or fewer samples")
	}
	if err := s.checkDemands(ctx, offer, promised.handOvers, m); err != nil {
		return err
	}
	return s.checkGas(ctx, uint64(promised.gas)+ResponseGas(terms, offer.File))
}

// checkAuditor spares an owner of version 1, who cannot see that an auditor is
// retiring, an upload for a deal that the chain would refuse.
func (s *Desk) checkAuditor(ctx context.Context, address string) error {
	switch auditor, err := s.Chain.Provider(ctx, address); {
	case errors.Is(err, chain.ErrNotFound):
		return nil // It may register before the deal is made.
	case err != nil:
		return err
	case auditor.Retired(types.PartyAuditor):
		return holdings.Refusef("the auditor %s is retiring; name another with --auditor", address)
	}
	return nil
}

// checkGas reports whether the server's account can pay for so much gas. A
// response that it cannot pay for costs a bond.
func (s *Desk) checkGas(ctx context.Context, gas uint64) error {
	fees, err := s.Fees.Fee(ctx, gas)
	if err != nil {
		return err
	}
	for _, fee := range fees {
		balance, err := s.Chain.Balance(ctx, s.Address, fee.Denom)
		if err != nil {
			return err
		}
		if balance.IsLT(fee) {
			return holdings.Refusef("its balance of %s does not cover the %s of gas that a period's challenges could cost it", balance, fee)
		}
	}
	return nil
}
