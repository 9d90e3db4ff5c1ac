package admit

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Set is a set that can take members, and whose keys the server holds.
type Set struct {
	Deal types.Deal
	// Own is the record of the set's own file, which has the keys.
	Own catalog.File

	state  types.QueryDealResponse
	market market
}

// FindSet returns the caller's set, if files may be uploaded for it. They may be
// while the set still waits for its auditor.
func (s *Desk) FindSet(ctx context.Context, caller string, id uint64) (Set, error) {
	if err := s.checkFit(ctx); err != nil {
		return Set{}, err
	}
	state, err := s.Chain.Deal(ctx, id)
	deal := state.Deal
	switch {
	case errors.Is(err, chain.ErrNotFound):
		return Set{}, fmt.Errorf("%w: its node does not show deal %d", channel.ErrUnavailable, id)
	case err != nil:
		return Set{}, err
	case deal.Server != s.Address:
		return Set{}, fmt.Errorf("%w: deal %d is with another server", channel.ErrNotFound, id)
	case deal.Owner != caller:
		return Set{}, fmt.Errorf("%w: only the owner of deal %d can add files to it", channel.ErrDenied, id)
	case deal.IsSet() && deal.Status == types.StatusProposed:
	default:
		if err := deal.CheckRoom(1); err != nil {
			return Set{}, holdings.Refusef("%s", err)
		}
	}
	if !bytes.Equal(deal.ServerKey, s.Key.Public()) {
		return Set{}, holdings.Refusef("it no longer has the channel key of deal %d; open a new set", id)
	}
	own, err := s.ownFile(ctx, state)
	if err != nil {
		return Set{}, err
	}
	m, err := s.market(ctx)
	return Set{Deal: deal, Own: own, state: state, market: m}, err
}

// ownFile returns the record of a set's own file, once it has read the keys with which it will prove the set.
func (s *Desk) ownFile(ctx context.Context, state types.QueryDealResponse) (catalog.File, error) {
	id := por.FileID(state.Deal.File.ID)
	if err := s.Keeper.Find(ctx, state.Deal, id); err != nil {
		return catalog.File{}, err
	}
	own, _ := s.Catalog.Get(id)
	if own.Signed() && !own.IsMember() {
		if publicKey, _, err := s.ReadKeys(ctx, own); err != nil || bytes.Equal(publicKey, state.PublicKey) {
			return own, err
		}
	}
	return own, fmt.Errorf("%w: it does not have the keys of deal %d", channel.ErrLost, state.Deal.ID)
}

// HasKeyOf reports whether a file was uploaded as a member, by the set's owner and under the set's keys.
func (set Set) HasKeyOf(f catalog.File) bool {
	return f.IsMember() && f.Owner == set.Deal.Owner && f.ChainID == set.Own.ChainID && f.Sectors == set.Own.Sectors && bytes.Equal(f.KeysHash, set.Own.KeysHash)
}

// CheckCandidate applies the chain's rules and the policy to a file that is to
// join a set. It does not look at the file's digest.
func (s *Desk) CheckCandidate(set Set, c channel.Candidate) error {
	deal := set.Deal
	if err := deal.CheckMemberShape(c.File); err != nil {
		return holdings.Refusef("%s", err)
	}
	switch {
	case len(c.File.ID) != len(por.FileID{}):
		return holdings.Refusef("a file id has 32 bytes, not %d", len(c.File.ID))
	case len(c.File.Manifest) > types.MaxManifestSize:
		return holdings.Refusef("the manifest is %d bytes; the limit is %d", len(c.File.Manifest), types.MaxManifestSize)
	case !types.ValidAmounts(c.Fee, c.Bond, c.MaxEntryFee):
		return holdings.Refusef("a member's fee, bond and largest entry fee must be given, and be amounts that the chain takes")
	}
	price := s.Config.Price.Price().MemberFeeRoundedUp(deal.Terms, c.File)
	// A fault costs the bonds of all members and returns their fees. If a higher fee bought a higher
	// bond, an owner who had found one bad chunk could stake the server's whole deposit on it.
	percent := s.Config.Policy.MaxBondPercent
	if most := price.MulRaw(int64(percent)).QuoRaw(100); percent != 0 && c.Bond.GT(most) {
		return holdings.Refusef("a bond of %s is too large for a member of this size; it puts up at most %s, whatever the fee", c.Bond, most)
	}
	if err := s.checkPolicy(deal.Terms, c.File, c.Fee, c.Bond, price); err != nil {
		return err
	}
	return s.checkMemberWindow(deal, c, s.ledger.chunksIn(deal.ID)+s.chunksAdded(deal.ID, c.File))
}

// chunksAdded is what a receipt for a file would add to the ledger's count of a set's chunks.
func (s *Desk) chunksAdded(deal uint64, file types.File) uint64 {
	if f, _ := s.Catalog.Get(por.FileID(file.ID)); f.Membership(deal) >= 0 {
		return 0
	}
	return file.Chunks
}

// ReserveMember adds a new member's record to the catalog, if the server has the space and the means for it.
func (s *Desk) ReserveMember(ctx context.Context, set Set, c channel.Candidate, f catalog.File) (catalog.File, error) {
	cost := commitment{bond: c.Bond, escrow: set.Deal.JoinEscrow(types.MemberOffer{Fee: c.Fee, EntryFee: math.ZeroInt()})}
	left, err := s.meansFor(ctx, set, cost)
	if err == nil {
		err = left.take(cost)
	}
	if err != nil {
		return f, err
	}
	return s.Reserve(f, types.Offer{Owner: f.Owner, Terms: set.Deal.Terms, File: c.File}, nil)
}

// commitment is what receipts of members take from the server's deposit and from their owner's balance.
type commitment struct{ bond, escrow math.Int }

// means is what is left of the two after all that the server has promised.
type means struct {
	deposit, balance math.Int
	denom            string
}

// take sets a commitment aside, or says why it does not fit.
func (m *means) take(c commitment) error {
	switch {
	case m.deposit.LT(c.bond):
		return holdings.Refusef("its free deposit of %s%s does not cover the bond of %s", math.MaxInt(m.deposit, math.ZeroInt()), m.denom, c.bond)
	case m.balance.LT(c.escrow):
		return fmt.Errorf("%w: her unused receipts leave %s%s, and this file needs %s", channel.ErrFunds, math.MaxInt(m.balance, math.ZeroInt()), m.denom, c.escrow)
	}
	m.deposit, m.balance = m.deposit.Sub(c.bond), m.balance.Sub(c.escrow)
	return nil
}

// meansFor returns what is left for new members of a set. The catalog trails the
// chain, so it catches up if what is left does not cover what is wanted.
func (s *Desk) meansFor(ctx context.Context, set Set, wanted commitment) (means, error) {
	if err := s.checkHindrance(); err != nil {
		return means{}, err
	}
	left, err := s.readMeans(ctx, set)
	if trial := left; err == nil && trial.take(wanted) == nil || err != nil && !errors.Is(err, channel.ErrRefused) {
		return left, err
	}
	if err := s.Keeper.CatchUp(ctx, set.market.height); errors.Is(err, chain.ErrUnavailable) {
		return means{}, err
	}
	return s.readMeans(ctx, set)
}

// readMeans adds no load or gas for a member, because the set's receipt counts it
// as full. But a server that can no longer carry what it has takes on no more bonds.
func (s *Desk) readMeans(ctx context.Context, set Set) (means, error) {
	// Read before the chain, so that a file that joins in between counts twice, not never.
	promised := s.promised(types.Offer{Owner: set.Deal.Owner}, set.market.height)
	provider, err := s.Registration(ctx)
	switch {
	case err != nil:
		return means{}, err
	case provider.Retired(types.PartyServer):
		return means{}, holdings.Refusef("it is retiring, and takes no new member")
	case promised.load > s.allowedLoad(set.market):
		return means{}, holdings.Refusef("it could not answer every challenge in time, and takes no new member")
	}
	if err := s.checkGas(ctx, uint64(promised.gas)); err != nil {
		return means{}, err
	}
	balance, err := s.Chain.Balance(ctx, set.Deal.Owner, set.market.params.Denom)
	if err != nil {
		return means{}, err
	}
	return means{provider.Free().Sub(promised.bonds), balance.Amount.Sub(promised.fees), balance.Denom}, nil
}
