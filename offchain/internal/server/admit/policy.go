package admit

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// A receipt lives long enough for the owner and then the auditor to get a
// transaction in, and no longer, since it ties up a bond for free.
const (
	receiptWindows = 5
	minReceiptTime = 30 * time.Second
	// MaxReceiptBlocks also bounds how far ahead a deal may open.
	MaxReceiptBlocks = 2000
)

// MaxShortChunks is the most chunks of a file whose chunks are not the suite's
// largest. The owner's layout makes at most 240; more only multiply the reads.
const MaxShortChunks = 1024

// market is what the chain says about new deals.
type market struct {
	height    int64
	params    types.Params
	blockGas  int64
	blockTime time.Duration
}

func (s *Desk) market(ctx context.Context) (m market, err error) {
	if m.params, err = s.Chain.Params(ctx); err != nil {
		return m, err
	}
	if m.blockGas, err = s.Chain.BlockGas(ctx); err != nil {
		return m, err
	}
	if m.blockTime, err = s.Chain.BlockTime(ctx); err != nil {
		return m, err
	}
	m.height, err = s.Chain.Height(ctx)
	return m, err
}

func (s *Desk) receiptLife(m market, terms types.Terms) int64 {
	life := int64(s.Config.Policy.ReceiptLife)
	if life == 0 {
		life = min(max(receiptWindows*int64(terms.Window), int64(minReceiptTime/m.blockTime)), MaxReceiptBlocks)
	}
	return min(life, int64(m.params.MaxReceiptLife))
}

// checkFit reports whether the server knows all that it has promised, and has a
// store that has shown that it keeps what it is given.
func (s *Desk) checkFit(ctx context.Context) error {
	if err := s.Keeper.Ready(ctx); err != nil {
		return s.Public(err)
	}
	return s.Public(s.CheckStore(ctx))
}

// Check implements channel.Handler. An offer that names a file of the caller's
// is taken as a renewal or a resumed upload, which needs no more space.
func (s *Desk) Check(ctx context.Context, caller string, offer types.Offer) error {
	var id por.FileID
	copy(id[:], offer.File.ID)
	if _, err := s.Owned(caller, id); err != nil || len(offer.File.ID) != len(id) {
		return s.Public(s.checkNew(ctx, caller, offer))
	}
	if err := s.checkFit(ctx); err != nil {
		return err
	}
	return s.Change(ctx, caller, id, func(f catalog.File) error {
		f, err := s.Keeper.FollowFile(ctx, f)
		if err != nil {
			return err
		}
		if err := checkKind(f, offer.Terms); err != nil {
			return err
		}
		m, err := s.market(ctx)
		if err != nil {
			return err
		}
		if err := s.checkTerms(caller, offer, m, max(m.height, s.Keeper.PaidUntil(f))); err != nil {
			return err
		}
		proposal := catalog.ProposalOf(offer)
		if slices.ContainsFunc(f.Receipts, func(r catalog.Receipt) bool { return r.Deal == 0 && r.SameTerms(proposal) }) {
			return nil
		}
		if err := s.checkGap(f, offer, m); err != nil {
			return err
		}
		return s.checkMeans(ctx, offer, m)
	})
}

func (s *Desk) checkNew(ctx context.Context, caller string, offer types.Offer) error {
	admission, err := s.CheckUpload(ctx, caller, offer)
	if err != nil {
		return err
	}
	return s.CheckRoom(ctx, admission)
}

// checkTerms applies the chain's rules and the policy to an offer whose file is
// paid for until the height paidUntil.
func (s *Desk) checkTerms(caller string, offer types.Offer, m market, paidUntil int64) error {
	auditor, err := sdk.AccAddressFromBech32(offer.Auditor)
	switch {
	case offer.Owner != caller:
		return fmt.Errorf("%w: only an offer's owner can make it", channel.ErrDenied)
	case offer.Server != s.Address:
		return holdings.Refusef("the offer is for another server; this one is %s", s.Address)
	case err != nil || auditor.String() != offer.Auditor:
		return holdings.Refusef("the auditor is not an account address in lower case")
	case offer.Server == offer.Owner || offer.Server == offer.Auditor:
		return holdings.Refusef("the server can be neither the owner nor the auditor")
	}
	terms := offer.Terms
	if err := m.params.CheckTerms(terms, offer.File, m.blockGas); err != nil {
		return holdings.Refusef("%s", err)
	}
	if err := s.checkPolicy(terms, offer.File, terms.ServerFee, terms.ServerBond, s.Config.Price.Price().FeeRoundedUp(terms, offer.File)); err != nil {
		return err
	}
	if longest := s.Config.Policy.MaxDuration; longest != 0 {
		if periods := int64(time.Duration(longest)/m.blockTime) / terms.PeriodBlocks(); periods == 0 {
			return holdings.Refusef("the deal is too long; it takes none that lasts over %s, and one period of this one does", longest)
		} else if int64(terms.Periods) > periods {
			return holdings.Refusef("the deal is too long; it takes at most %d periods of this length, which is up to %s", periods, longest)
		}
	}
	// The file is kept until the receipt expires, and nobody pays for the wait.
	if latest := paidUntil + MaxReceiptBlocks; offer.OpenFrom < 0 || offer.OpenFrom > latest {
		return holdings.Refusef("the deal would open at height %d; it waits until %d at most, and counts on no period that the owner can still drop", offer.OpenFrom, latest)
	}
	return s.checkWindow(offer)
}

// checkPolicy applies the operator's policy to the fee and the bond that are offered
// for a file, under a deal of its own or in a set. price is the least fee.
func (s *Desk) checkPolicy(terms types.Terms, file types.File, fee, bond, price math.Int) error {
	scheme, err := terms.Suite.Scheme()
	if err != nil {
		return err
	}
	policy := s.Config.Policy
	switch most := fee.MulRaw(int64(policy.MaxBondPercent)).QuoRaw(100); {
	case !policy.Suites.Has(scheme.Name()):
		return holdings.Refusef("it does not take the suite %s", scheme.Name())
	case file.Chunks > MaxShortChunks && int(file.Sectors) < scheme.MaxSectors():
		return holdings.Refusef("a file of more than %d chunks must have %d sectors in each", MaxShortChunks, scheme.MaxSectors())
	case terms.Window < policy.MinWindow:
		return holdings.Refusef("a window of %d blocks is too short; it needs %d", terms.Window, policy.MinWindow)
	case fee.LT(price):
		return holdings.Refusef("a fee of %s a period is too low; its price is %s", fee, price)
	case policy.MaxBondPercent != 0 && bond.GT(most):
		return holdings.Refusef("a bond of %s is too large for this fee; it puts up at most %s", bond, most)
	}
	return nil
}

// Registration returns the server's account, if the chain would take its receipts.
func (s *Desk) Registration(ctx context.Context) (types.Provider, error) {
	provider, err := s.Chain.Provider(ctx, s.Address)
	switch {
	case errors.Is(err, chain.ErrNotFound), err == nil && provider.Server == nil:
		return provider, holdings.Refusef("it is not registered on chain")
	case err == nil && !bytes.Equal(provider.Server.ChannelKey, s.Key.Public()):
		return provider, holdings.Refusef("its channel key is not the one registered on chain")
	}
	return provider, err
}
