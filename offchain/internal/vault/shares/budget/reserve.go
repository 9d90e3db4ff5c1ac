package budget

import (
	"context"
	"errors"
	"fmt"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// dueThisMonth is how soon a deal must end for its renewal to fall into this month: upkeep renews up to 30 days ahead.
const dueThisMonth = (31 + 30) * 24 * time.Hour

// ErrReserve marks a write that would leave too little for renewal and repair.
var ErrReserve = errors.New("that would eat into the reserve for renewal and repair")

// Renewer is a Spender that can price the vault's renewal.
type Renewer interface {
	placement.Spender
	Renewal(ctx context.Context, more ...int64) (placement.Renewal, error)
}

// CheckReserve refuses a volume of some size and cost that nobody has asked for, unless upkeep could still be paid
// after it. So whoever can write over S3 cannot starve upkeep. The error wraps ErrReserve and its cause.
//
// The reserve is the price of renewing every share, the new ones too, and of moving as many as each volume can lose.
// The coins must cover it, and so must a whole month's limit. What is left of this month's limit must cover the moves,
// and the renewal only if that may come in this month. Otherwise the month of a renewal would need it twice.
func (b *Budget) CheckReserve(ctx context.Context, client Renewer, cost sdk.Coin, size int64) error {
	renewal, err := client.Renewal(ctx, size)
	if err != nil {
		return err
	}
	spending, err := b.Spending(client)
	if err != nil {
		return err
	}
	balance, err := client.Balance(ctx)
	if err != nil {
		return err
	}
	price, spread := renewal.Quote.Total(), renewal.Spread
	repair := sdk.NewCoin(price.Denom, price.Amount.MulRaw(int64(spread.N-spread.K)).QuoRaw(int64(spread.N)))
	reserve, thisMonth := price.Add(repair), cost.Add(repair)
	if renewal.EndsIn < dueThisMonth {
		thisMonth = thisMonth.Add(price)
	}
	refuse := func(cause error) error {
		return fmt.Errorf("the next volume costs up to %s, and %w, which is %s: %w", cost, ErrReserve, reserve, cause)
	}

	if limit := spending.Limit.AmountOf(cost.Denom); !spending.Limit.Empty() && limit.LT(reserve.Amount) {
		return refuse(fmt.Errorf("the reserve is %w of %s%s", ErrLimit, limit, cost.Denom))
	}
	if err := spent.check(spending, thisMonth); err != nil {
		return refuse(err)
	}
	if balance.IsLT(thisMonth) {
		if err := drawn.check(spending, thisMonth.Sub(balance)); err != nil {
			return refuse(err)
		}
	}
	needed := cost.Add(reserve)
	if balance.IsGTE(needed) {
		return nil
	} else if spending.Limit.Empty() {
		return refuse(fmt.Errorf("%w, and %w", &placement.BalanceError{Balance: balance}, ErrNoLimit))
	}
	payer, err := b.bank.Address()
	if err != nil {
		return refuse(fmt.Errorf("%w, and %w", &placement.BalanceError{Balance: balance}, err))
	}
	held, err := b.bank.Balance(ctx, payer, cost.Denom)
	if err != nil {
		return err
	} else if total := balance.Add(held); total.IsLT(needed) {
		return refuse(&PayerError{Payer: payer, Total: total})
	}
	return nil
}

// CheckCompaction is CheckReserve for a volume that replaces others, whose sizes are given. It also allows
// one that takes at least its cost off the next renewal. So a vault that has too few coins can still shrink.
func (b *Budget) CheckCompaction(ctx context.Context, client Renewer, cost sdk.Coin, size int64, replaced []int64) error {
	refusal := b.CheckReserve(ctx, client, cost, size)
	if !errors.Is(refusal, ErrReserve) {
		return refusal
	}
	// Both prices are on top of the vault as it is, so they differ by what the compaction saves.
	withOld, oldErr := client.Renewal(ctx, replaced...)
	withNew, newErr := client.Renewal(ctx, size)
	if err := errors.Join(oldErr, newErr); err != nil || withOld.Quote.Total().IsGTE(withNew.Quote.Total().Add(cost)) {
		return err
	}
	return refusal
}
