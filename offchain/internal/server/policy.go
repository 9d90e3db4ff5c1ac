package server

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// A receipt lives long enough for the owner and then the auditor to get a
// transaction in, and no longer, since it ties up a bond for free.
const (
	receiptWindows   = 5
	minReceiptTime   = 30 * time.Second
	maxReceiptBlocks = 2000
)

// maxShortChunks is the most chunks of a file whose chunks are not the suite's
// largest. The owner's layout makes at most 240; more only multiply the reads.
const maxShortChunks = 1024

// market is what the chain says about new deals.
type market struct {
	height    int64
	params    types.Params
	blockGas  int64
	blockTime time.Duration
}

func (s *Server) market(ctx context.Context) (m market, err error) {
	if m.params, err = s.chain.Params(ctx); err != nil {
		return m, err
	}
	if m.blockGas, err = s.chain.BlockGas(ctx); err != nil {
		return m, err
	}
	if m.blockTime, err = s.chain.BlockTime(ctx); err != nil {
		return m, err
	}
	m.height, err = s.chain.Height(ctx)
	return m, err
}

func (s *Server) receiptLife(m market, terms types.Terms) int64 {
	life := int64(s.config.Policy.ReceiptLife)
	if life == 0 {
		life = min(max(receiptWindows*int64(terms.Window), int64(minReceiptTime/m.blockTime)), maxReceiptBlocks)
	}
	return min(life, int64(m.params.MaxReceiptLife))
}

// checkFit reports whether the server knows all that it has promised, and has a
// store that has shown that it keeps what it is given.
func (s *Server) checkFit(ctx context.Context) error {
	if err := s.keeper.Ready(ctx); err != nil {
		return s.Public(err)
	}
	return s.Public(s.CheckStore(ctx))
}

// Check implements channel.Handler. An offer that names a file of the caller's
// is taken as a renewal or a resumed upload, which needs no more space.
func (s *Server) Check(ctx context.Context, caller string, offer types.Offer) error {
	if err := s.checkFit(ctx); err != nil {
		return err
	}
	var id por.FileID
	copy(id[:], offer.File.ID)
	if _, err := s.Owned(caller, id); err != nil || len(offer.File.ID) != len(id) {
		return s.Public(s.checkNew(ctx, caller, offer))
	}
	return s.Change(ctx, caller, id, func(f catalog.File) error {
		f, err := s.keeper.FollowFile(ctx, f)
		if err != nil {
			return err
		}
		m, err := s.market(ctx)
		if err != nil {
			return err
		}
		if err := s.checkTerms(caller, offer, m, max(m.height, s.keeper.PaidUntil(f))); err != nil {
			return err
		}
		proposal := catalog.ProposalOf(offer)
		if slices.ContainsFunc(f.Receipts, func(r catalog.Receipt) bool { return r.Deal == 0 && sameProposal(r.Proposal, proposal) }) {
			return nil
		}
		if err := s.checkGap(f, offer, m); err != nil {
			return err
		}
		return s.checkMeans(ctx, offer, m)
	})
}

func (s *Server) checkNew(ctx context.Context, caller string, offer types.Offer) error {
	m, err := s.market(ctx)
	if err != nil {
		return err
	}
	if err := s.checkTerms(caller, offer, m, m.height); err != nil {
		return err
	}
	if err := s.checkSpace(offer); err != nil {
		return err
	}
	return s.checkMeans(ctx, offer, m)
}

// checkTerms applies the chain's rules and the policy to an offer whose file is
// paid for until the height paidUntil.
func (s *Server) checkTerms(caller string, offer types.Offer, m market, paidUntil int64) error {
	auditor, err := sdk.AccAddressFromBech32(offer.Auditor)
	switch {
	case offer.Owner != caller:
		return fmt.Errorf("%w: only an offer's owner can make it", channel.ErrDenied)
	case offer.Server != s.address:
		return refusef("the offer is for another server; this one is %s", s.address)
	case err != nil || auditor.String() != offer.Auditor:
		return refusef("the auditor is not an account address in lower case")
	case offer.Server == offer.Owner || offer.Server == offer.Auditor:
		return refusef("the server can be neither the owner nor the auditor")
	}
	terms, policy := offer.Terms, s.config.Policy
	if err := m.params.CheckTerms(terms, offer.File, m.blockGas); err != nil {
		return refusef("%v", err)
	}
	scheme, err := terms.Suite.Scheme()
	if err != nil {
		return err
	}
	price := s.config.Price.Price().FeeRoundedUp(terms, offer.File)
	bond := terms.ServerFee.MulRaw(int64(policy.MaxBondPercent)).QuoRaw(100)
	// The file is kept until the receipt expires, and nobody pays for the wait.
	latest := paidUntil + maxReceiptBlocks
	switch {
	case !policy.Suites.Has(scheme.Name()):
		return refusef("it does not take the suite %s", scheme.Name())
	case offer.File.Chunks > maxShortChunks && int(offer.File.Sectors) < scheme.MaxSectors():
		return refusef("a file of more than %d chunks must have %d sectors in each", maxShortChunks, scheme.MaxSectors())
	case terms.Window < policy.MinWindow:
		return refusef("a window of %d blocks is too short; it needs %d", terms.Window, policy.MinWindow)
	case terms.ServerFee.LT(price):
		return refusef("a fee of %s a period is too low; its price is %s", terms.ServerFee, price)
	case policy.MaxBondPercent != 0 && terms.ServerBond.GT(bond):
		return refusef("a bond of %s is too large for this fee; it puts up at most %s", terms.ServerBond, bond)
	case offer.OpenFrom < 0 || offer.OpenFrom > latest:
		return refusef("the deal would open at height %d; it waits until %d at most, and counts on no period that the owner can still drop", offer.OpenFrom, latest)
	}
	return s.checkWindow(offer)
}

// registration returns the server's account, if the chain would take its receipts.
func (s *Server) registration(ctx context.Context) (types.Provider, error) {
	provider, err := s.chain.Provider(ctx, s.address)
	switch {
	case errors.Is(err, chain.ErrNotFound), err == nil && provider.Server == nil:
		return provider, refusef("it is not registered on chain")
	case err == nil && !bytes.Equal(provider.Server.ChannelKey, s.key.Public()):
		return provider, refusef("its channel key is not the one registered on chain")
	}
	return provider, err
}
