package server

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"cosmossdk.io/math"
	"github.com/dustin/go-humanize"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// activeUpload is how long an unfinished upload that does not grow keeps its
// claim on the disk.
const activeUpload = 10 * time.Minute

// checkSpace reports whether there is room for a new file.
func (s *Server) checkSpace(offer types.Offer) error {
	limits, size := s.config.Limits, offer.File.StoredBytes(offer.Terms.Suite)
	isCustomer := func(account string) bool { return s.Standing(account) == channel.Customer }
	customer := isCustomer(offer.Owner)
	// Files that have cost nothing are counted apart, and those of customers apart from the rest.
	var files, ownerFiles, pending, ownerPending uint32
	var total, owners, coming uint64
	for _, f := range s.catalog.All() {
		stored := f.Describe().StoredBytes(f.Suite)
		total += stored
		if f.Paid {
			files++
		} else if isCustomer(f.Owner) == customer {
			pending++
		}
		if f.Owner == offer.Owner {
			ownerFiles, owners = ownerFiles+1, owners+stored
			if !f.Paid {
				ownerPending++
			}
		}
		if s.now().Sub(f.Touched) < activeUpload {
			coming += uint64(f.Layout().Bytes(f.Chunks - f.Checked))
		}
	}
	switch {
	case size > uint64(limits.FileSize):
		return noSpacef("the file takes %s, and its limit for one upload is %s", humanize.IBytes(size), limits.FileSize)
	case owners+size > uint64(limits.OwnerSpace):
		return noSpacef("this owner's files would take %s, and its limit for one owner is %s", humanize.IBytes(owners+size), limits.OwnerSpace)
	case total+size > uint64(limits.TotalSpace):
		return noSpacef("its limit of %s for all files would be passed", limits.TotalSpace)
	case files >= limits.Files || ownerFiles >= limits.Files-limits.Files/2:
		return noSpacef("it holds at most %d files, and half of them for one owner", limits.Files)
	case pending >= limits.PendingFiles || ownerPending >= limits.PendingFiles-limits.PendingFiles/2:
		return noSpacef("it holds at most %d files that wait for a deal to open, and half of them for one owner", limits.PendingFiles)
	}
	return s.checkDisk(coming + size)
}

// checkDisk reports whether writing so many bytes to the store leaves the
// reserve, there and for the catalog.
func (s *Server) checkDisk(size uint64) error {
	forChunks, err := s.store.Free()
	if err != nil {
		return err
	}
	forRecords, err := s.catalog.FreeSpace()
	if err != nil {
		return err
	}
	if reserve := uint64(s.config.Store.MinFree); forChunks < reserve+size || forRecords < reserve {
		return noSpacef("its disk is too full")
	}
	return nil
}

func noSpacef(format string, args ...any) error {
	return fmt.Errorf("%w: %s", channel.ErrNoSpace, fmt.Sprintf(format, args...))
}

// promises is what the signed receipts may ask of the server.
type promises struct {
	// bonds are promised and not yet locked.
	bonds math.Int
	// fees are what one owner needs for her unused receipts.
	fees math.Int
	// load is the sum of challengeLoad over the receipts and the recently challenged deals.
	load float64
	// gas is the sum of each receipt's responseGas.
	gas uint64
}

// promised leaves out the unused receipts of the offer's own file from the
// owner's fees, since she is about to replace them.
func (s *Server) promised(offer types.Offer, height int64) promises {
	sum := promises{bonds: math.ZeroInt(), fees: math.ZeroInt()}
	ended := s.recent.at(height)
	for _, f := range s.catalog.All() {
		for _, receipt := range f.Receipts {
			delete(ended, receipt.Deal)
			sum.load += s.challengeLoad(receipt.Terms, f.Describe())
			sum.gas += responseGas(receipt.Terms, f.Describe())
			if !receipt.Opened {
				sum.bonds = sum.bonds.Add(receipt.Terms.ServerBond)
			}
			if receipt.Deal == 0 && f.Owner == offer.Owner && !bytes.Equal(f.ID, offer.File.ID) {
				sum.fees = sum.fees.Add(receipt.Terms.TotalFees())
			}
		}
	}
	for _, deal := range ended {
		sum.load += deal.load
	}
	return sum
}

// checkMeans reports whether the server can stand behind one more receipt, and
// whether its owner can pay. The catalog trails the chain, which errs toward
// refusing, so before it refuses it catches up.
func (s *Server) checkMeans(ctx context.Context, offer types.Offer, m market) error {
	err := s.checkPromises(ctx, offer, m)
	if !errors.Is(err, channel.ErrRefused) {
		return err
	}
	if err := s.follow(ctx, func(receipt catalog.Receipt, last lookup) bool {
		return last.height < m.height && (!receipt.Opened || last.end <= m.height)
	}); errors.Is(err, chain.ErrUnavailable) {
		return err
	}
	return s.checkPromises(ctx, offer, m)
}

func (s *Server) checkPromises(ctx context.Context, offer types.Offer, m market) error {
	// Read before the chain, so that a deal opened in between counts twice, not never.
	promised := s.promised(offer, m.height)
	provider, err := s.registration(ctx)
	if err != nil {
		return err
	}
	balance, err := s.chain.Balance(ctx, offer.Owner, m.params.Denom)
	if err != nil {
		return err
	}
	terms := offer.Terms
	allowed := m.blockTime.Seconds() * float64(s.config.Policy.MaxLoadPercent) / 100
	switch free, fees := provider.Free().Sub(promised.bonds), promised.fees.Add(terms.TotalFees()); {
	case free.LT(terms.ServerBond):
		return refusef("its free deposit of %s%s does not cover the bond of %s", math.MaxInt(free, math.ZeroInt()), balance.Denom, terms.ServerBond)
	case balance.Amount.LT(fees):
		return refusef("the owner has insufficient funds: %s, and this offer and her unused receipts need %s", balance, fees)
	case promised.load+s.challengeLoad(terms, offer.File) > allowed:
		return refusef("it could not answer every challenge in time; ask for a longer window or fewer samples")
	}
	return s.checkGas(ctx, promised.gas+responseGas(terms, offer.File))
}

// checkGas reports whether the server's account can pay for so much gas. A
// response that it cannot pay for costs a bond.
func (s *Server) checkGas(ctx context.Context, gas uint64) error {
	fees, err := s.fees.Fee(ctx, gas)
	if err != nil {
		return err
	}
	for _, fee := range fees {
		balance, err := s.chain.Balance(ctx, s.address, fee.Denom)
		if err != nil {
			return err
		}
		if balance.IsLT(fee) {
			return refusef("its balance of %s does not cover the %s of gas that a period's challenges could cost it", balance, fee)
		}
	}
	return nil
}
