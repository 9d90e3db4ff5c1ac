package owner

import (
	"context"
	"fmt"
	"math"
	"time"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Quote is a deal that the chain allows, the server accepts and the owner can pay for.
type Quote struct {
	Server, Auditor string
	Terms           types.Terms
	// Price is the fees of all periods, which go into escrow. Gas comes on top.
	Price sdk.Coin
	// StoredSize is the bytes that the server keeps, in Chunks chunks.
	StoredSize, Chunks uint64
	// Starts is about how long until the deal may open, Duration how long it
	// then runs, and Every the time between its rounds.
	Starts, Duration, Every time.Duration
	// Detection is the chance that one round catches a server that lost 1% of the chunks.
	Detection float64
}

// proposal is a quote with what it takes to act on it.
type proposal struct {
	Quote
	// offer lacks what comes from the file's content and keys, and the expiry.
	offer  types.Offer
	server types.Provider
}

// Quote prices a file of the given size. It changes nothing and costs nothing.
func (c *Client) Quote(ctx context.Context, size int64, request Request) (Quote, error) {
	p, err := c.proposeFile(ctx, size, request)
	return p.Quote, err
}

func (c *Client) proposeFile(ctx context.Context, size int64, request Request) (proposal, error) {
	now, err := c.observe(ctx)
	if err != nil {
		return proposal{}, err
	}
	terms, err := request.terms(types.DefaultTerms(now.params), now.blockTime)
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
	return c.propose(ctx, now, types.Offer{
		Owner: c.account.Address(), Server: request.Server, Auditor: request.Auditor, Terms: terms,
		File: types.File{Chunks: geometry.Chunks(), Sectors: uint32(geometry.Sectors)}, //nolint:gosec // At most a suite's MaxSectors.
	}, types.Deal{})
}

// propose picks the providers that an offer leaves out, prices it, and checks
// all that could make it fail later. renewed is the deal that it follows, if any.
func (c *Client) propose(ctx context.Context, now moment, offer types.Offer, renewed types.Deal) (proposal, error) {
	blockGas, err := c.chain.BlockGas(ctx)
	if err != nil {
		return proposal{}, err
	}
	if err := now.params.CheckTerms(offer.Terms, offer.File, blockGas); err != nil {
		return proposal{}, err
	}
	m := market{client: c, denom: now.params.Denom, renewed: renewed}
	if m.funds, err = c.spendable(ctx, m.denom); err != nil {
		return proposal{}, err
	}
	offer, server, err := m.choose(ctx, offer)
	if err != nil {
		return proposal{}, err
	}
	terms := offer.Terms
	return proposal{offer: offer, server: server, Quote: Quote{
		Server: offer.Server, Auditor: offer.Auditor, Terms: terms,
		Price:      sdk.NewCoin(m.denom, terms.TotalFees()),
		StoredSize: offer.File.StoredBytes(terms.Suite), Chunks: offer.File.Chunks,
		Starts:    now.timeOf(offer.OpenFrom - now.height),
		Duration:  now.timeOf(int64(terms.Periods) * terms.PeriodBlocks()),
		Every:     now.timeOf(int64(terms.Interval)),
		Detection: detection(offer.File.Chunks, terms.Samples),
	}}, nil
}

// spendable is the balance that can go into escrow.
func (c *Client) spendable(ctx context.Context, denom string) (sdkmath.Int, error) {
	balance, err := c.chain.Balance(ctx, c.account.Address(), denom)
	if err != nil {
		return sdkmath.Int{}, err
	}
	if balance.IsZero() {
		return sdkmath.Int{}, fmt.Errorf("insufficient funds: account %s has no %s; send it some first", c.account.Address(), denom)
	}
	return balance.Amount, nil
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
