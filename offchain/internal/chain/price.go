package chain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"

	sdkmath "cosmossdk.io/math"
	nodeservice "github.com/cosmos/cosmos-sdk/client/grpc/node"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
)

const (
	// defaultRise is the cap on a rising price, as a multiple of the one it starts from.
	defaultRise = 10
	// A price that has risen halves every coolingBlocks, and is forgotten after maxHalvings.
	coolingBlocks, maxHalvings = 1000, 16
	// sampleGas is the gas limit whose fee shows a node's price, to seven places.
	sampleGas = 10_000_000
)

var (
	// stockPrice is what `cumulusd init` has a node ask, and so the best guess at
	// the validators' price where the sender's own node asks less.
	stockPrice = sdkmath.LegacyNewDecWithPrec(1, 3)

	requiredFee = regexp.MustCompile(`insufficient fees; got: .*required: (\S+?)(?::| |$)`)
)

// ParseGasPrice reads a price such as "0.025ucml", in any case and spacing.
func ParseGasPrice(text string) (sdk.DecCoin, error) {
	compact := strings.ToLower(strings.Join(strings.Fields(text), ""))
	if compact == "0" {
		return sdk.DecCoin{Amount: sdkmath.LegacyZeroDec()}, nil
	}
	price, err := sdk.ParseDecCoin(compact)
	if err != nil {
		return sdk.DecCoin{}, fmt.Errorf("gas price %q is not an amount and a denomination: write it like 0.025ucml", text)
	}
	return price, nil
}

// CheckMaxGasPrice reports whether a price can rise to a cap. Either may be empty.
func CheckMaxGasPrice(gasPrice, maxGasPrice string) error {
	var prices gasPrices
	if err := prices.fix(gasPrice); err != nil {
		return err
	}
	return prices.letRise(maxGasPrice)
}

// RaiseFeesUpTo lets the price of gas rise while transactions do not land, up to
// maxGasPrice, or if that is empty to ten times the price that it starts from.
// Call it before the first transaction.
func (s *Sender) RaiseFeesUpTo(maxGasPrice string) error { return s.prices.letRise(maxGasPrice) }

// gasPrices decides what to pay. It starts from the configured price, or else
// from the one last heard from a node. Validators do not publish theirs, so a
// transaction that expires is the only sign that they want more.
type gasPrices struct {
	fixed, limit *sdk.DecCoin
	rises        bool
	heard        atomic.Pointer[sdk.DecCoin]

	mu       sync.Mutex
	raised   sdkmath.LegacyDec // nil until it first rises
	raisedAt int64
}

// priceRange is what a sender may pay at one height: least ≤ going ≤ most.
type priceRange struct {
	denom              string
	least, going, most sdkmath.LegacyDec
}

func (r priceRange) coin(amount sdkmath.LegacyDec) sdk.DecCoin {
	return sdk.DecCoin{Denom: r.denom, Amount: amount}
}

func (p *gasPrices) fix(text string) error {
	if text == "" {
		return nil
	}
	price, err := ParseGasPrice(text)
	p.fixed = &price
	return err
}

func (p *gasPrices) letRise(text string) error {
	p.rises = true
	if text == "" {
		return nil
	}
	limit, err := ParseGasPrice(text)
	if err != nil {
		return err
	}
	if p.fixed != nil && p.fixed.IsPositive() && (limit.Denom != p.fixed.Denom || limit.Amount.LT(p.fixed.Amount)) {
		return fmt.Errorf("%s is not at least the gas price of %s", priceText(limit), priceText(*p.fixed))
	}
	p.limit = &limit
	return nil
}

// among picks the one of a node's prices that the sender is set to pay in.
func (p *gasPrices) among(asked sdk.DecCoins) sdk.DecCoin {
	for _, price := range asked {
		if set := cmp.Or(p.limit, p.fixed); set != nil && set.Denom == price.Denom {
			return price
		}
	}
	return asked[0]
}

func (p *gasPrices) rangeAt(start sdk.DecCoin, height int64) priceRange {
	r := priceRange{denom: start.Denom, most: start.Amount}
	switch {
	case p.limit != nil:
		r.denom, r.most = p.limit.Denom, p.limit.Amount
	case p.rises && p.fixed != nil:
		r.most = start.Amount.MulInt64(defaultRise)
	case p.rises:
		r.most = sdkmath.LegacyMaxDec(start.Amount, stockPrice).MulInt64(defaultRise)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	r.least = sdkmath.LegacyMinDec(start.Amount, r.most)
	r.going = sdkmath.LegacyMinDec(sdkmath.LegacyMaxDec(start.Amount, p.cooled(height)), r.most)
	return r
}

// cooled is what is left of the last rise. The caller holds p.mu.
func (p *gasPrices) cooled(height int64) sdkmath.LegacyDec {
	halvings := max(height-p.raisedAt, 0) / coolingBlocks
	if p.raised.IsNil() || halvings > maxHalvings {
		return sdkmath.LegacyZeroDec()
	}
	return p.raised.QuoInt64(1 << halvings)
}

func (p *gasPrices) raise(to sdkmath.LegacyDec, height int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if to.GT(p.cooled(height)) {
		p.raised, p.raisedAt = to, height
	}
}

// outbid answers a transaction that expired at a price. All that expire together
// raise it once.
func (p *gasPrices) outbid(price sdkmath.LegacyDec, height int64) {
	p.raise(sdkmath.LegacyMaxDec(price.MulInt64(2), stockPrice), height)
}

// meet answers a node that asks for more, and reports whether the sender may pay that.
func (p *gasPrices) meet(asked sdk.DecCoin, height int64) bool {
	start := p.fixed
	if start == nil {
		start = &asked
		p.heard.Store(start)
	}
	if r := p.rangeAt(*start, height); r.denom != asked.Denom || r.most.LT(asked.Amount) {
		return false
	}
	if p.fixed != nil {
		p.raise(asked.Amount, height)
	}
	return true
}

// wanted reads a node's price from its refusal of a transaction with a gas limit.
func (p *gasPrices) wanted(err error, gas uint64) (sdk.DecCoin, bool) {
	if !errors.Is(err, sdkerrors.ErrInsufficientFee) {
		return sdk.DecCoin{}, false
	}
	match := requiredFee.FindStringSubmatch(err.Error())
	if match == nil {
		return sdk.DecCoin{}, false
	}
	fees, err := sdk.ParseDecCoins(match[1])
	if err != nil || len(fees) == 0 {
		return sdk.DecCoin{}, false
	}
	price := p.among(fees)
	price.Amount = price.Amount.QuoTruncate(sdkmath.LegacyNewDecFromInt(sdkmath.NewIntFromUint64(gas)))
	return price, true
}

func (s *Sender) priceRange(ctx context.Context) (priceRange, error) {
	start := cmp.Or(s.prices.fixed, s.prices.heard.Load())
	if start == nil {
		price, err := s.nodePrice(ctx)
		if err != nil {
			return priceRange{}, err
		}
		start = &price
		s.prices.heard.Store(start)
	}
	return s.prices.rangeAt(*start, s.client.seen()), nil
}

func (s *Sender) gasPrice(ctx context.Context) (sdk.DecCoin, error) {
	r, err := s.priceRange(ctx)
	return r.coin(r.going), err
}

// nodePrice is the least that the node in use takes.
func (s *Sender) nodePrice(ctx context.Context) (sdk.DecCoin, error) {
	var config nodeservice.ConfigResponse
	_, err := s.client.query(ctx, "/cosmos.base.node.v1beta1.Service/Config", latest, &nodeservice.ConfigRequest{}, &config)
	_, refused := errors.AsType[*queryError](err)
	if err != nil && !refused {
		return sdk.DecCoin{}, err
	}
	prices, err := sdk.ParseDecCoins(config.MinimumGasPrice)
	if err != nil {
		return sdk.DecCoin{}, fmt.Errorf("the node's minimum gas price: %w", err)
	}
	if len(prices) > 0 {
		return s.prices.among(prices), nil
	}
	params, err := s.client.Params(ctx)
	if err != nil {
		return sdk.DecCoin{}, err
	}
	if refused {
		return s.samplePrice(ctx, params.Denom)
	}
	return sdk.DecCoin{Denom: params.Denom, Amount: sdkmath.LegacyZeroDec()}, nil
}

// samplePrice serves for a node with gRPC and REST both off, which does not
// publish its price. It is asked to check a transaction that has no fee, and
// names the one that it wants. If it names none, the price counts as zero until
// it refuses a real one. The sample's sequence keeps it out of any block.
func (s *Sender) samplePrice(ctx context.Context, denom string) (sdk.DecCoin, error) {
	sample := draft{msgs: []sdk.Msg{s.paymentToSelf(denom)}, sequence: math.MaxUint64, gas: sampleGas}
	tx, err := sample.sign(s.account, s.client.chainID, 0)
	if err != nil {
		return sdk.DecCoin{}, err
	}
	return ask(ctx, s.client, func(ctx context.Context, n *node) (sdk.DecCoin, error) {
		result, err := n.rpc.CheckTx(ctx, tx)
		if err != nil {
			return sdk.DecCoin{}, fmt.Errorf("it does not tell its gas price, so set one, or enable gRPC in its app.toml: %w", err)
		}
		if price, ok := s.prices.wanted(&BroadcastError{refusal{result.Codespace, result.Code, result.Log}}, sampleGas); ok {
			return price, nil
		}
		return sdk.DecCoin{Denom: denom, Amount: sdkmath.LegacyZeroDec()}, nil
	})
}

// priceText writes a price as people do, without trailing zeros.
func priceText(price sdk.DecCoin) string {
	return strings.TrimSuffix(strings.TrimRight(price.Amount.String(), "0"), ".") + price.Denom
}
