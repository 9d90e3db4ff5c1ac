package chain

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/big"

	sdkmath "cosmossdk.io/math"
	abci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// gasMargin is added to a tenth more than the simulated gas. It covers the
	// transfer of the fee, which is simulated without one.
	gasMargin = 40_000
	// typicalGas stands for a transaction's gas until a dearer one is sent: about
	// the check of one default proof.
	typicalGas = 5_000_000
)

func feeRoundedUp(price sdk.DecCoin, gas uint64) sdk.Coins {
	if price.Amount.IsNil() || price.IsZero() {
		return nil
	}
	return sdk.NewCoins(sdk.NewCoin(price.Denom, price.Amount.MulInt(sdkmath.NewIntFromUint64(gas)).Ceil().TruncateInt()))
}

// GasLimit is what a Sender asks for a transaction that used so much gas in simulation.
func GasLimit(used uint64) uint64 { return used + used/10 + gasMargin }

// A gasRule turns an estimate into a transaction's gas limit.
type gasRule func(estimate uint64) uint64

func atLeast(gas uint64) gasRule { return func(estimate uint64) uint64 { return max(estimate, gas) } }

// enoughToSettle is the rule for the proof of a round. A challenge pays for the
// query, and may have come since the deal was read. The estimate then shows it,
// and a limit far above the cost would lose the transaction its urgency.
func enoughToSettle(deal types.Deal, round uint32) gasRule {
	gas := types.GasOf(deal.Terms, deal.File)
	challenge, _ := deal.ChallengeOn(round)
	return func(estimate uint64) uint64 {
		if len(challenge.Prepared) > 0 || estimate < gas.Prepare(round) {
			return max(estimate, gas.Answer())
		}
		return max(estimate, gas.Prepare(round)+gas.Answer())
	}
}

// estimateGas simulates the draft. That also keeps a message that would fail,
// such as one for a period that has ended, from costing a fee and from holding
// up the account's later transactions.
func (s *Sender) estimateGas(ctx context.Context, d draft) (uint64, error) {
	tx, err := d.sign(s.account, s.client.chainID, s.state.number)
	if err != nil {
		return 0, fmt.Errorf("sign the transaction: %w", err)
	}
	floor := s.client.seen()
	answer, err := ask(ctx, s.client, func(ctx context.Context, n *node) (abci.ResponseQuery, error) {
		// A refused simulation names no height, so the node shows its own first.
		if n.height.Load() < floor {
			height, err := committedHeight(ctx, n)
			if err == nil {
				err = s.client.advance(height, floor)
			}
			if err != nil {
				return abci.ResponseQuery{}, err
			}
		}
		return s.client.queryNode(ctx, n, "/app/simulate", tx, latest, 0)
	})
	if err != nil {
		return 0, err
	}
	if !answer.IsOK() {
		return 0, &BroadcastError{refusal{answer.Codespace, answer.Code, answer.Log}}
	}
	var simulation struct {
		GasInfo struct {
			GasUsed uint64 `json:"gas_used,string"`
		} `json:"gas_info"`
	}
	if err := json.Unmarshal(answer.Value, &simulation); err != nil {
		return 0, fmt.Errorf("decode the simulation: %w", err)
	}
	gas := GasLimit(simulation.GasInfo.GasUsed)
	s.peakGas.Store(max(s.peakGas.Load(), gas))
	return gas, nil
}

// Fee is what a transaction with a gas limit would pay.
func (s *Sender) Fee(ctx context.Context, gas uint64) (sdk.Coins, error) {
	price, err := s.gasPrice(ctx)
	if err != nil {
		return nil, err
	}
	return feeRoundedUp(price, gas), nil
}

// Funds is what an account has left for fees.
type Funds struct {
	Balance  sdk.Coin
	GasPrice sdk.DecCoin
	// Transactions is how many of the dearest transaction so far the balance pays
	// for. It is infinite where gas is free.
	Transactions float64
	// Gas is how much gas it pays for, likewise.
	Gas float64
}

// Funds reads the account's balance in the denomination of its fees, or in
// denom where gas is free.
func (s *Sender) Funds(ctx context.Context, denom string) (Funds, error) {
	price, err := s.gasPrice(ctx)
	if err != nil {
		return Funds{}, err
	}
	balance, err := s.client.Balance(ctx, s.Address(), cmp.Or(price.Denom, denom))
	if err != nil {
		return Funds{}, err
	}
	funds := Funds{Balance: balance, GasPrice: price, Transactions: math.Inf(1), Gas: math.Inf(1)}
	if fee := feeRoundedUp(price, max(s.peakGas.Load(), typicalGas)); !fee.IsZero() {
		over := func(cost sdkmath.LegacyDec) float64 {
			count, _ := new(big.Int).Quo(balance.Amount.ToLegacyDec().BigInt(), cost.BigInt()).Float64() // The second value is the rounding.
			return count
		}
		funds.Transactions, funds.Gas = over(fee[0].Amount.ToLegacyDec()), over(price.Amount)
	}
	return funds, nil
}
