package network

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	suite = types.SuiteBLS12381Succinct
	// notice lets a share leave its server for the price of at most two periods.
	notice = 1
	// A period has quickRounds if they are less than quickEvery apart, so that on
	// a test network it is over in seconds without a proof in each block.
	quickRounds, quickEvery = 4, time.Minute
)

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

// draft is the offer for an order, without providers, prices or the file's content.
func (n *Network) draft(r rules, order placement.Order) (types.Offer, error) {
	request := market.Request{Suite: suite, Periods: 1, Rounds: 1, Interval: 1}
	if order.Duration != 0 {
		request = market.Request{Suite: suite, Duration: max(order.Duration, order.Every), Every: order.Every}
		if order.Every < quickEvery {
			request.Rounds = uint32(min(quickRounds, request.Duration/order.Every))
		}
	}
	// Upkeep renews a deal that the chain does not allow to be as long as the policy's.
	unbounded := r.Moment
	unbounded.Params.MaxPeriods = math.MaxUint32
	terms, err := request.Terms(r.DefaultTerms(), unbounded)
	if err != nil {
		return types.Offer{}, err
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

// offer prices an order, and checks it against all that the chain knows.
func (n *Network) offer(ctx context.Context, order placement.Order) (types.Offer, error) {
	r, err := n.rules(ctx)
	if err != nil {
		return types.Offer{}, err
	}
	offer, err := n.draft(r, order)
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
		return refuse(fmt.Errorf("with its auditor it asks %s%s a period, and the policy allows %s%[2]s; `cumulusd vault init` accepts today's prices", fee, r.Params.Denom, most))
	}
	return offer, nil
}

// Price implements shelf.Network.
func (n *Network) Price(ctx context.Context, order placement.Order) (placement.Quote, error) {
	offer, err := n.offer(ctx, order)
	if err != nil {
		return placement.Quote{}, err
	}
	r, err := n.rules(ctx)
	if err != nil {
		return placement.Quote{}, err
	}
	denom := r.Params.Denom
	gas, err := market.CreateFee(ctx, n.sender, offer)
	if err != nil {
		return placement.Quote{}, err
	}
	if i := slices.IndexFunc(gas, func(c sdk.Coin) bool { return c.Denom != denom && c.IsPositive() }); i >= 0 {
		return placement.Quote{}, fmt.Errorf("gas would be paid in %s, and a vault's account holds only %s: set --gas-prices in that", gas[i].Denom, denom)
	}
	return placement.Quote{
		Fees: sdk.NewCoin(denom, offer.Terms.TotalFees()), Gas: sdk.NewCoin(denom, gas.AmountOf(denom)),
		Deals: 1, Stored: int64(offer.File.StoredBytes(offer.Terms.Suite)),
	}, nil
}
