package memory

import (
	"errors"
	"fmt"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
)

// ErrLimit marks a cost that the owner has not agreed to.
var ErrLimit = errors.New("over the monthly limit")

// Budget bounds what is spent without asking the owner, in each calendar month of UTC.
type Budget struct {
	// Limit is empty until she has agreed to one, and then allows nothing.
	Limit sdk.Coins `json:"limit"`
	// Spent is of Month, which is such as "2027-01".
	Month string    `json:"month,omitempty"`
	Spent sdk.Coins `json:"spent"`
}

// At returns the budget as it stands at a time. A clock that is set back opens no new month.
func (b Budget) At(now time.Time) Budget {
	if month := now.UTC().Format("2006-01"); month > b.Month {
		b.Month, b.Spent = month, nil
	}
	return b
}

// Charge counts a cost, or refuses it.
func (b *Budget) Charge(cost sdk.Coin, now time.Time) error {
	next := b.At(now)
	limit, spent := b.Limit.AmountOf(cost.Denom), next.Spent.AmountOf(cost.Denom)
	if spent.Add(cost.Amount).GT(limit) {
		return fmt.Errorf("%w: this takes up to %s, and %s of %s%s are spent: raise it with `cumulusd vault init --limit COIN`", ErrLimit, cost, spent, limit, cost.Denom)
	}
	next.Spent = next.Spent.Add(cost)
	*b = next
	return nil
}
