package network

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	suite = types.SuiteBLS12381Succinct
	// notice is the periods of notice in every deal. With 1, moving a share off its
	// server costs at most two periods' fees.
	notice = 1
	// minSetPeriods leaves a set time to take shares and then to be renewed, since it takes none in its last period.
	minSetPeriods = 4
	// If rounds are less than quickEvery apart, a period has only quickRounds of them. On
	// a test network a period then ends within seconds, without a proof in every block.
	quickRounds, quickEvery = 4, time.Minute
)

// ErrGasDenom marks a gas price in another denomination than the one that the vault's account holds.
var ErrGasDenom = errors.New("the gas price is in the wrong denomination")

// LocalChainID is the chain of `cumulusd localnet`.
const LocalChainID = "cumulus-local"

// Defaults returns the length of a deal and the time between its rounds for a policy that names neither.
func Defaults(chainID string) (duration, every time.Duration) {
	const day = 24 * time.Hour
	if chainID == LocalChainID {
		return day, 5 * time.Second
	}
	return 365 * day, time.Hour
}

func (n *Network) checkSuite(r rules) error {
	if slices.Contains(r.Params.Suites, suite) {
		return nil
	}
	return cmp.Or(types.RequireV2(r.Version, "a vault"), fmt.Errorf("a vault needs the succinct suite, which chain %s does not allow", n.chain.ChainID()))
}

// draftOffer returns the offer for an order, without prices and without the file's id, digest and key.
func (n *Network) draftOffer(r rules, order placement.Order) (types.Offer, error) {
	request := market.Request{Suite: suite, Periods: 1, Rounds: 1, Interval: 1}
	if order.Duration != 0 {
		request = market.Request{Suite: suite, Duration: max(order.Duration, order.Every), Every: order.Every}
		if order.Every < quickEvery {
			request.Rounds = uint32(min(quickRounds, request.Duration/order.Every))
		}
		if most := max(request.Duration/order.Every/minSetPeriods, 1); order.Set && most < time.Duration(cmp.Or(request.Rounds, r.DefaultTerms().Rounds)) {
			request.Rounds = uint32(most)
		}
	}
	// If the policy asks for a longer deal than the chain allows, make the longest. Upkeep will renew it.
	unbounded := r.Moment
	unbounded.Params.MaxPeriods = math.MaxUint32
	terms, err := request.Terms(r.DefaultTerms(), unbounded)
	if err != nil {
		return types.Offer{}, err
	}
	if order.Set {
		terms.Periods = max(terms.Periods, minSetPeriods)
	}
	terms.Periods, terms.Notice = min(terms.Periods, r.Params.MaxPeriods), notice
	scheme, err := suite.Scheme()
	if err != nil {
		return types.Offer{}, err
	}
	geometry, err := layout.Plan(scheme, order.Size)
	return types.Offer{
		Owner: n.Account(), Server: order.Server, Auditor: order.Auditor, Terms: terms,
		File: types.File{Chunks: geometry.Chunks(), Sectors: uint32(geometry.Sectors)},
	}, err
}

// pricedOffer returns the offer for an order at its providers' prices. It checks the
// offer against the chain's rules, the providers' registrations and the policy's price.
func (n *Network) pricedOffer(ctx context.Context, order placement.Order) (types.Offer, error) {
	r, err := n.rules(ctx)
	if err != nil {
		return types.Offer{}, err
	}
	offer, err := n.draftOffer(r, order)
	if err == nil && order.Set {
		offer, err = n.owner().NewOffer(ctx, offer.Terms, layout3.Sectors)
		offer.Server, offer.Auditor = order.Server, order.Auditor
	}
	if err == nil {
		err = r.Params.CheckTerms(offer.Terms, offer.File, r.blockGas)
	}
	if err != nil {
		return offer, err
	}
	server, err := n.provider(ctx, order.Server)
	if err != nil {
		return offer, err
	}
	auditor, err := n.provider(ctx, order.Auditor)
	if err != nil {
		return offer, err
	}
	refuse := func(err error) (types.Offer, error) {
		return offer, &serverError{order.Server, placement.ErrRefused, err}
	}
	if server.Server == nil || auditor.Auditor == nil {
		return refuse(fmt.Errorf("it or auditor %s is not registered", order.Auditor))
	}
	if err := cmp.Or(server.CheckNewDeal(types.PartyServer, offer.Terms), auditor.CheckNewDeal(types.PartyAuditor, offer.Terms)); err != nil {
		return refuse(err)
	}
	if offer, err = (market.Market{Now: r.Moment}).Pair(offer, server, []types.Provider{auditor}); err != nil {
		return refuse(err)
	}
	terms := offer.Terms
	if fee, most := terms.ServerFee.Add(terms.AuditorFee), order.MaxPrice.FeeRoundedUp(terms, offer.File); fee.GT(most) {
		return refuse(fmt.Errorf("%w: with its auditor it asks %s%s a period, and the policy allows %s%[3]s", placement.ErrPrice, fee, r.Params.Denom, most))
	}
	return offer, nil
}

// Price implements placement.Network.
func (n *Network) Price(ctx context.Context, order placement.Order) (placement.Quote, error) {
	offer, err := n.pricedOffer(ctx, order)
	if err != nil {
		return placement.Quote{}, err
	}
	return n.quoteOffer(ctx, order, offer)
}

// quoteOffer returns what it costs to make an order's deal, given its pricedOffer.
func (n *Network) quoteOffer(ctx context.Context, order placement.Order, offer types.Offer) (_ placement.Quote, err error) {
	var gas sdk.Coins
	if order.Set {
		gas, err = n.sender.Fee(ctx, chain.GasLimit(openGas))
	} else {
		gas, err = market.CreateFee(ctx, n.sender, offer)
	}
	if err != nil {
		return placement.Quote{}, err
	}
	quote, err := n.quoteOf(ctx, offer.Terms.TotalFees(), gas)
	if quote.Deals = 1; order.Set {
		quote.SetFees = quote.Fees
	} else {
		quote.Shares, quote.Stored = 1, int64(offer.File.StoredBytes(offer.Terms.Suite))
	}
	return quote, err
}
