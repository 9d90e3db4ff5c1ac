package network

import (
	"context"
	"errors"
	"fmt"
	"slices"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/sets"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// These bound the simulated gas of a transaction that adds files: for the transaction, for each set, for each
// file, and for each byte of a manifest. The end-to-end tests keep a quote within a tenth above what is charged.
const addGas, addSetGas, addFileGas, addByteGas = 50_000, 58_000, 31_000, 40

// openGas bounds the simulated gas of opening a set, whose label is much shorter than that of a share of format 1.
const openGas = 290_000

// owner acts on chain for the vault's account.
func (n *Network) owner() sets.Owner { return sets.Owner{Chain: n.chain, Sender: n.sender} }

// setServer is a server with its link.
type setServer struct {
	sets.Server
	link serverLink
}

// connectSet returns a server for work that needs no tags.
func (n *Network) connectSet(ctx context.Context, address string) (setServer, error) {
	l, err := n.connect(ctx, address)
	return setServer{sets.Server{Owner: n.owner(), Provider: l.registered, Link: l.Link}, l}, err
}

// connectToChange returns a server with the vault's proof key for it. It refuses if the last ledger was stale.
func (n *Network) connectToChange(ctx context.Context, address string) (setServer, error) {
	if err := n.requireFreshLedger(); err != nil {
		return setServer{}, err
	}
	s, err := n.connectSet(ctx, address)
	s.Key = n.proofKeys.For(address)
	return s, err
}

// termsOf returns a set's deal, of which only the parts that never change may be used.
func (n *Network) termsOf(ctx context.Context, set uint64) (types.Deal, error) {
	if known, found := n.setTerms.Load(set); found {
		deal, _ := known.(types.Deal)
		return deal, nil
	}
	state, err := n.chain.Deal(ctx, set)
	return state.Deal, err
}

// DraftSet implements placement.Network.
func (n *Network) DraftSet(ctx context.Context, order placement.Order) (placement.Set, placement.Quote, error) {
	offer, err := n.pricedOffer(ctx, order)
	if err != nil {
		return placement.Set{}, placement.Quote{}, err
	}
	quote, err := n.quoteOffer(ctx, order, offer)
	if err != nil {
		return placement.Set{}, placement.Quote{}, err
	}
	return placement.Set{
		Deal:   placement.Deal{Server: order.Server, Auditor: order.Auditor},
		Period: 1, PeriodsLeft: int64(offer.Terms.Periods) - 1, PeriodBlocks: offer.Terms.PeriodBlocks(), Room: int(offer.Terms.Set.MaxMembers) - 1,
	}, quote, nil
}

// OpenSet implements placement.Network.
func (n *Network) OpenSet(ctx context.Context, order placement.Order, label []byte) (placement.Set, error) {
	offer, err := n.pricedOffer(ctx, order)
	if err != nil {
		return placement.Set{}, err
	}
	s, err := n.connectToChange(ctx, order.Server)
	if err != nil {
		return placement.Set{}, err
	}
	id, err := s.OpenWith(ctx, offer, func(file por.FileID) ([]byte, error) { return n.readKey.SealManifest(file, label) })
	if err != nil {
		return placement.Set{}, markLackOfCoins(n.refusalError(ctx, s.link, offer.Terms.TotalFees(), err))
	}
	state, err := n.chain.Deal(ctx, id)
	if err != nil {
		return placement.Set{}, err
	}
	set, _ := n.decodeSet(state.Deal, state.Height)
	return set, nil
}

// memberPrice returns what the vault offers for a file in a set, at its server's registered price.
func (n *Network) memberPrice(ctx context.Context, set placement.Set, policy placement.Policy, file placement.Candidate) (sets.Price, error) {
	server, err := n.provider(ctx, set.Server)
	if err != nil {
		return sets.Price{}, err
	}
	if server.Server == nil {
		return sets.Price{}, &serverError{set.Server, placement.ErrRefused, errors.New("it is no longer registered")}
	}
	terms := types.Terms{Suite: suite, Rounds: 1, Interval: uint32(set.PeriodBlocks)}
	shape := types.File{Chunks: layout3.Chunks(file.Size), Sectors: layout3.Sectors}
	fee := server.Server.Price.MemberFeeRoundedUp(terms, shape)
	if most := types.Price(policy.MaxPrice).MemberFeeRoundedUp(terms, shape); fee.GT(most) {
		return sets.Price{}, &serverError{set.Server, placement.ErrRefused, fmt.Errorf("%w: it asks %s a period for a share, and the policy allows %s", placement.ErrPrice, fee, most)}
	}
	// The server may ask for the time in which it kept the file unpaid, at no more than its usual price.
	unpaid := (file.Unpaid + set.PeriodBlocks - 1) / set.PeriodBlocks
	return sets.Price{Fee: fee, Bond: fee.MulRaw(int64(policy.Bond)), MaxEntryFee: fee.MulRaw(unpaid)}, nil
}

// PriceMembers implements placement.Network.
func (n *Network) PriceMembers(ctx context.Context, set placement.Set, policy placement.Policy, files []placement.Candidate) (placement.Quote, error) {
	fees, gas, stored := sdkmath.ZeroInt(), uint64(addSetGas), int64(0)
	together := uint64(1)
	for _, file := range files {
		price, err := n.memberPrice(ctx, set, policy, file)
		if err != nil {
			return placement.Quote{}, err
		}
		fees, stored = fees.Add(price.Fee.MulRaw(set.PeriodsLeft)).Add(price.MaxEntryFee), stored+layout3.StoredSize(file.Size)
		gas += addFileGas + addByteGas*uint64(layout3.ManifestSize(len(file.Label)))
		together = uint64(file.OtherSets) + 1
	}
	fee, err := n.sender.Fee(ctx, chain.GasLimit(addGas+together*gas)/together)
	if err != nil {
		return placement.Quote{}, err
	}
	quote, err := n.quoteOf(ctx, fees, fee)
	quote.Shares, quote.Stored = len(files), stored
	return quote, err
}

// quoteOf returns a quote for fees and the price of some gas.
func (n *Network) quoteOf(ctx context.Context, fees sdkmath.Int, gas sdk.Coins) (placement.Quote, error) {
	r, err := n.rules(ctx)
	if err != nil {
		return placement.Quote{}, err
	}
	denom := r.Params.Denom
	if i := slices.IndexFunc(gas, func(c sdk.Coin) bool { return c.Denom != denom && c.IsPositive() }); i >= 0 {
		return placement.Quote{}, fmt.Errorf("%w: gas would be paid in %s, and a vault's account holds only %s", ErrGasDenom, gas[i].Denom, denom)
	}
	return placement.Quote{Fees: sdk.NewCoin(denom, fees), Gas: sdk.NewCoin(denom, gas.AmountOf(denom))}, nil
}

// Sign implements placement.Network.
func (n *Network) Sign(ctx context.Context, set placement.Set, policy placement.Policy, files []placement.Candidate) ([]placement.Signed, error) {
	s, err := n.connectToChange(ctx, set.Server)
	if err != nil {
		return nil, err
	}
	deal, err := n.termsOf(ctx, set.ID)
	if err != nil {
		return nil, err
	}
	candidates, fees := make([]channel.Candidate, len(files)), sdkmath.ZeroInt()
	for i, file := range files {
		price, err := n.memberPrice(ctx, set, policy, file)
		if err != nil {
			return nil, err
		}
		sealed, err := n.readKey.SealManifest(file.File, file.Label)
		if err != nil {
			return nil, err
		}
		candidates[i] = price.For(types.File{ID: file.File[:], Chunks: layout3.Chunks(file.Size), Sectors: layout3.Sectors, Digest: file.Digest, Manifest: sealed})
		fees = fees.Add(price.Fee.MulRaw(set.PeriodsLeft))
	}
	verdicts, err := s.Sign(ctx, deal, candidates...)
	if err != nil {
		return nil, n.refusalError(ctx, s.link, fees, err)
	}
	signed := make([]placement.Signed, len(files))
	for i, verdict := range verdicts {
		if errors.Is(verdict.Err, channel.ErrExists) {
			signed[i].Err = &serverError{set.Server, placement.ErrMember, verdict.Err}
		} else {
			signed[i] = placement.Signed{Receipt: verdict.Receipt, Err: n.refusalError(ctx, s.link, fees, verdict.Err)}
		}
	}
	return signed, nil
}

// Add implements placement.Network.
func (n *Network) Add(ctx context.Context, receipts []types.MemberReceipt) error {
	if err := n.requireFreshLedger(); err != nil {
		return err
	}
	err := markLackOfCoins(n.owner().Add(ctx, receipts...))
	refusal, ok := errors.AsType[*sets.SetError](err)
	if !ok || errors.Is(err, placement.ErrCoins) {
		return err
	}
	deal, err := n.termsOf(ctx, refusal.Deal)
	if err != nil {
		return err
	}
	return &placement.SetError{Set: deal.ID, Err: &serverError{deal.Server, placement.ErrRefused, refusal}}
}

// Drop implements placement.Network.
func (n *Network) Drop(ctx context.Context, members []placement.Deal) error {
	if err := n.requireFreshLedger(); err != nil {
		return err
	}
	refs := make([]sets.Ref, len(members))
	for i, member := range members {
		refs[i] = refOf(member)
	}
	return markLackOfCoins(n.owner().Drop(ctx, refs...))
}

func refOf(member placement.Deal) sets.Ref { return sets.Ref{Deal: member.ID, File: member.File} }

// AwaitPeriod implements placement.Network.
func (n *Network) AwaitPeriod(ctx context.Context, set placement.Set) error {
	for {
		state, err := n.chain.Deal(ctx, set.ID)
		if err != nil || int64(state.Deal.Period) > set.Period || state.Deal.Status.Ended() {
			return err
		}
		if _, err := n.chain.WaitHeight(ctx, state.Height+1); err != nil {
			return err
		}
	}
}
