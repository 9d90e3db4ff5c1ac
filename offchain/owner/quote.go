package owner

import (
	"context"
	"fmt"
	"math"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Quote is a deal that the chain allows, the server accepts and the owner can pay for.
type Quote struct {
	Server, Auditor string
	Terms           types.Terms
	// Price is the fees of all periods, which go into escrow. Gas comes on top.
	Price sdk.Coin
	// Size is the bytes of a new file, and nil in a renewal.
	Size *int64
	// StoredSize is the bytes that the server keeps, in Chunks chunks.
	StoredSize, Chunks uint64
	// Starts is about how long until the deal may open, Duration how long it
	// then runs, and Every the time between its rounds.
	Starts, Duration, Every time.Duration
	// Window is about how long a provider has to close a period or answer a challenge.
	Window time.Duration
	// Detection is the chance that one round catches a server that lost 1% of the chunks.
	Detection float64
	// TakesOver is the deal whose remaining time this renewal covers too, or 0.
	// That deal is ended once this one is open, which brings back about Refund.
	TakesOver uint64
	Refund    sdk.Coin
}

// proposal is a quote with what it takes to act on it.
type proposal struct {
	Quote
	// offer lacks what comes from the file's content and keys, and the expiry.
	offer  types.Offer
	server types.Provider
}

// proposeFile prices a new file. It changes nothing and costs nothing. begun is
// the id under which the server has a part of the file, or nil.
func (c *Client) proposeFile(ctx context.Context, size int64, options PutOptions, begun []byte) (proposal, error) {
	now, err := market.Observe(ctx, c.chain)
	if err != nil {
		return proposal{}, err
	}
	terms, err := options.terms(now.DefaultTerms(), now)
	if err != nil {
		return proposal{}, err
	}
	suite, err := terms.Suite.Scheme()
	if err != nil {
		return proposal{}, err
	}
	geometry, err := layout.Plan(suite, size)
	if err != nil {
		return proposal{}, err
	}
	file := types.File{ID: begun, Chunks: geometry.Chunks(), Sectors: uint32(geometry.Sectors)}
	if options.asSet {
		if terms, err = c.setTerms(ctx, terms, file.Sectors); err != nil {
			return proposal{}, err
		}
	}
	p, err := search{Market: market.Market{Chain: c.chain, Now: now, AnyNotice: options.anyNotice()}, client: c, dryRun: options.DryRun, byHand: options.byHand}.propose(ctx, types.Offer{
		Owner: c.account.Address(), Server: options.Server, Auditor: options.Auditor, Terms: terms, File: file,
	})
	p.Size = &size
	return p, err
}

// propose picks the providers that an offer leaves out, prices it, and checks
// all that could make it fail later.
func (m search) propose(ctx context.Context, offer types.Offer) (proposal, error) {
	now := m.Now
	blockGas, err := m.client.chain.BlockGas(ctx)
	if err != nil {
		return proposal{}, err
	}
	if err := now.Params.CheckTerms(offer.Terms, offer.File, blockGas); err != nil {
		return proposal{}, err
	}
	offer, server, err := m.choose(ctx, offer)
	if err != nil {
		return proposal{}, err
	}
	terms := offer.Terms
	return proposal{offer: offer, server: server, Quote: Quote{
		Server: offer.Server, Auditor: offer.Auditor, Terms: terms,
		Price:      sdk.NewCoin(now.Params.Denom, terms.TotalFees()),
		StoredSize: offer.File.StoredBytes(terms.Suite), Chunks: offer.File.Chunks,
		Starts:    now.TimeOf(offer.OpenFrom - now.Height),
		Duration:  now.TimeOf(int64(terms.Periods) * terms.PeriodBlocks()),
		Every:     now.TimeOf(int64(terms.Interval)),
		Window:    now.TimeOf(int64(terms.Window)),
		Detection: detection(offer.File.Chunks, terms.Samples),
	}}, nil
}

// checkFunds refuses an offer that the owner cannot pay for, gas included.
func (m search) checkFunds(ctx context.Context, offer types.Offer) error {
	c := m.client
	fee, err := market.CreateFee(ctx, c.sender, offer)
	if err != nil {
		return err
	}
	for _, need := range fee.Add(sdk.NewCoin(m.Now.Params.Denom, offer.Terms.TotalFees())) {
		balance, err := c.chain.Balance(ctx, offer.Owner, need.Denom)
		if err != nil {
			return err
		}
		if balance.IsLT(need) {
			return fmt.Errorf("%w: the deal and its gas take %s, and the balance of account %s is %s", sdkerrors.ErrInsufficientFunds, need, offer.Owner, balance)
		}
	}
	return nil
}

// detection is the chance that samples distinct chunks include one of the
// hundredth, rounded up, that is lost.
func detection(chunks uint64, samples uint32) float64 {
	n := float64(chunks)
	lost, miss := math.Ceil(n/100), 1.0
	for drawn := range min(uint64(samples), chunks) {
		miss *= max(n-lost-float64(drawn), 0) / (n - float64(drawn))
	}
	return 1 - miss
}
