package homestate

import (
	"errors"
	"slices"
	"time"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
)

const monthLayout = "2006-01"

// Spending is the monthly limit on what a home spends without asking the owner, and how much of it is used.
// Months are calendar months in UTC.
type Spending struct {
	// Limit is empty until the owner has agreed to one.
	Limit sdk.Coins `json:"limit"`
	// Month is such as "2027-01".
	Month string `json:"month,omitempty"`
	// Spent is what this home has paid for deals in Month, less refunds. Drawn is what it has moved
	// from the owner's main account to the vault's. The limit applies to each of them separately.
	Spent sdk.Coins `json:"spent"`
	Drawn sdk.Coins `json:"drawn"`
	// Refunded is what the vault's deals had paid back at the height RefundedAt. It has been taken off Spent, in this month or before.
	Refunded   sdk.Coins `json:"refunded,omitempty"`
	RefundedAt int64     `json:"refunded_at,omitempty"`
}

// At returns the spending at a time, which should be the chain's. A new month starts from zero.
func (s Spending) At(now time.Time) Spending {
	month := now.UTC().Format(monthLayout)
	// A month that has not begun was written by a clock that was ahead, and must not block the months before it.
	// The day of leeway is for a node that is a little behind at the turn of a month.
	future := s.Month > now.UTC().Add(24*time.Hour).Format(monthLayout)
	if month > s.Month || future {
		return Spending{Limit: s.Limit, Month: month, Refunded: s.Refunded, RefundedAt: s.RefundedAt}
	}
	return s
}

// AfterRefunds takes new refunds off Spent. total is what the deals that the vault lists at a height have paid back.
// It falls when an ended deal is no longer listed, and refunds that came at the same time then make no room.
func (s Spending) AfterRefunds(total sdkmath.Int, height int64) Spending {
	if s.Limit.Empty() || height <= s.RefundedAt {
		return s
	}
	refunded := sdk.NewCoins(sdk.NewCoin(s.Limit[0].Denom, total))
	if more, fallen := refunded.SafeSub(s.Refunded...); !fallen {
		s.Spent = s.Spent.Sub(s.Spent.Min(more)...)
	}
	s.Refunded, s.RefundedAt = refunded, height
	return s
}

// validate refuses coins with which the SDK's arithmetic would panic.
func (s Spending) validate() error {
	invalid := func(c sdk.Coin) bool { return c.IsNil() || !c.IsValid() }
	if slices.ContainsFunc(slices.Concat(s.Limit, s.Spent, s.Drawn, s.Refunded), invalid) {
		return errors.New("an amount is not valid")
	}
	return nil
}
