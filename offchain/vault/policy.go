package vault

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/budget"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/network"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// limitVolumes is how many volumes of 1 GiB the default limit pays for in a month.
const limitVolumes = 10

var defaultSpread = placement.Spread{K: 4, N: 6}

// Policy says how a vault is kept. A field that is zero takes its default.
type Policy struct {
	// Format is 1 or 2. A vault of format 2 keeps history, and has one deal for all that it keeps on a server.
	// A new vault gets format 2 where the chain and enough providers support it. Only [Vault.Upgrade] changes the format.
	Format int
	// Each volume goes to N servers, and any K of them give it back. Set both or neither. The default is 4 of 6.
	K, N int
	// Servers and Auditors are the only accounts that get deals. By default they are picked from the chain.
	// Anyone can register many servers, so name the ones that you trust to be independent.
	Servers, Auditors []string
	// Duration is the length of each deal, and Every the time between its audits. The defaults are a year and an hour.
	Duration, Every time.Duration
	// Bond is how many periods of its fee a server puts up for each share, in format 2. The default is 7, which is usually a week.
	Bond int
	// Limit is the most that upkeep spends in a calendar month, less refunds. It is kept in the home, not on the
	// chain. The default is the home's present limit, or else the price of storing 10 GiB.
	// Only sdk.Coin{} takes the default. A coin with the amount 0 lets upkeep spend nothing.
	Limit sdk.Coin
}

// Quote is what a write costs. If it is for nothing, the coins may be sdk.Coin{}, on which the SDK's arithmetic panics.
type Quote struct {
	// Fees go into escrow. What a deal that ends early has not used comes back.
	Fees sdk.Coin
	// Gas is about the most that the transactions cost.
	Gas sdk.Coin
	// SetFees is the part of Fees that opens sets. A vault pays that once for each server and term, however much it writes.
	// It is sdk.Coin{} if no set is opened.
	SetFees sdk.Coin
	// Deals is how many deals are made. That is 0 if all shares join sets that the vault has already.
	Deals int
	// Shares is how many shares are placed, and StoredBytes how much the servers keep for them.
	Shares      int
	StoredBytes int64
}

func newQuote(q placement.Quote) Quote {
	return Quote{Fees: q.Fees, Gas: q.Gas, SetFees: q.SetFees, Deals: q.Deals, Shares: q.Shares, StoredBytes: q.Stored}
}

// Policy returns the vault's policy. If this home has no limit, Limit.IsNil reports true.
func (v *Vault) Policy(ctx context.Context) (Policy, error) {
	state, err := v.parts.Client.State(ctx)
	if err != nil {
		return Policy{}, err
	}
	limit, err := v.limit()
	return newPolicy(state.Policy, limit), err
}

func newPolicy(p placement.Policy, limit sdk.Coin) Policy {
	return Policy{Format: int(p.Format), K: p.Spread.K, N: p.Spread.N, Servers: slices.Clone(p.Servers), Auditors: slices.Clone(p.Auditors), Duration: p.Duration, Every: p.Every, Bond: p.Bond, Limit: limit}
}

func (v *Vault) limit() (sdk.Coin, error) {
	state, err := v.parts.State.Load()
	if err != nil || len(state.Budget.Limit) == 0 {
		return sdk.Coin{}, err
	}
	return state.Budget.Limit[0], nil
}

// SetPolicy replaces the whole policy, and accepts the prices that its providers ask today. Upkeep
// then moves shares off the servers that have left it. To change one part, start from [Vault.Policy].
//
// confirm, if set, sees the policy with its defaults filled in, and the price of putting it on the
// chain. If it returns an error, SetPolicy changes nothing and returns that error.
func (v *Vault) SetPolicy(ctx context.Context, policy Policy, confirm func(Policy, Quote) error) error {
	if v.parts.Keys.Owner == nil {
		return ErrSteward
	}
	format, err := v.chooseFormat(ctx, placement.Format(policy.Format))
	if err != nil {
		return err
	}
	duration, every := network.Defaults(v.parts.Config.ChainID)
	duration = cmp.Or(policy.Duration, duration)
	chosen, quote, err := v.parts.Client.CompletePolicy(ctx, placement.Policy{
		Format: format, Bond: policy.Bond,
		Spread:  cmp.Or(placement.Spread{K: policy.K, N: policy.N}, defaultSpread),
		Servers: policy.Servers, Auditors: policy.Auditors, Duration: duration, Every: cmp.Or(policy.Every, min(every, duration)),
	})
	if err != nil {
		return err
	}
	limit, err := v.chooseLimit(ctx, policy.Limit, chosen)
	if err != nil {
		return err
	}
	if err := checkLimit(limit, quote.Fees.Denom); err != nil {
		return err
	}
	if confirm != nil {
		if err := confirm(newPolicy(chosen, limit), newQuote(quote)); err != nil {
			return err
		}
	}
	ctx, consent := budget.WithConsent(ctx)
	consent.Accept(quote.Total())
	if err := v.parts.Client.SetPolicy(ctx, chosen); err != nil {
		return err
	}
	return v.saveLimit(limit)
}

// chooseFormat returns the format for a new policy. It is 0 if the vault is new and may have either.
func (v *Vault) chooseFormat(ctx context.Context, asked placement.Format) (placement.Format, error) {
	state, err := v.parts.Client.CurrentState(ctx)
	switch format := state.Policy.Format; {
	case asked < 0 || asked > placement.Format2:
		return 0, fmt.Errorf("a vault has format 1 or 2, not %d", asked)
	case errors.Is(err, placement.ErrNoPolicy):
		return asked, nil
	case err != nil || asked == 0 || asked == format:
		return format, err
	case format == placement.Format1:
		return 0, fmt.Errorf("a new policy cannot change the format, and %w", placement.ErrFormat1)
	}
	return 0, errors.New("a vault of format 2 cannot go back to format 1")
}

// SetLimit changes only the policy's Limit. That is free, because it is kept in the home.
func (v *Vault) SetLimit(ctx context.Context, limit sdk.Coin) error {
	if v.parts.Keys.Owner == nil {
		return ErrSteward
	}
	balance, err := v.parts.Client.Balance(ctx)
	if err == nil {
		err = checkLimit(limit, balance.Denom)
	}
	if err != nil {
		return err
	}
	return v.saveLimit(limit)
}

func checkLimit(limit sdk.Coin, denom string) error {
	if limit.Validate() != nil || limit.Denom != denom {
		return fmt.Errorf("the limit %s is not an amount of %s", limit, denom)
	}
	return nil
}

func (v *Vault) saveLimit(limit sdk.Coin) error {
	_, err := v.parts.State.Commit(func(state *homestate.State) error {
		state.Budget.Limit = sdk.Coins{limit} // NewCoins would drop a limit of 0.
		return nil
	})
	return err
}

func (v *Vault) chooseLimit(ctx context.Context, given sdk.Coin, policy placement.Policy) (sdk.Coin, error) {
	if !given.IsNil() {
		return given, nil
	}
	if limit, err := v.limit(); err != nil || !limit.IsNil() {
		return limit, err
	}
	price, err := v.parts.Client.RenewalCost(ctx, placement.State{Policy: policy}, slices.Repeat([]int64{1 << 30}, limitVolumes)...)
	if err != nil {
		return sdk.Coin{}, err
	}
	limit := price.Total()
	if v.parts.Config.ChainID != network.LocalChainID {
		return limit, nil
	}
	// A localnet's coins are worth nothing, so all of them may be spent.
	payer, err := v.parts.Payer()
	if err != nil {
		return sdk.Coin{}, err
	}
	return v.parts.Chain.Balance(ctx, payer.Address(), limit.Denom)
}
