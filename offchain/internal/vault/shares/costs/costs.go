// Package costs adds up what a vault has cost, and estimates when its coins run out.
//
// The chain records what each deal has paid, but no sum for an account, and nothing about gas. So a home keeps
// a small record of the sums, and each reading adds only what is new. The record can be deleted: the
// sums are then read from the chain again, and only the samples and the gas of top-ups are lost.
package costs

import (
	"context"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Chain is what a Book needs of a *chain.Client.
type Chain interface {
	Height(ctx context.Context) (int64, error)
	NewestDeals(ctx context.Context, height int64, party string, role types.Party, status types.DealStatus, cursor []byte, limit uint64) ([]types.Deal, []byte, error)
	Deal(ctx context.Context, id uint64) (types.QueryDealResponse, error)
	Transactions(ctx context.Context, address string) (uint64, error)
	FeePaid(ctx context.Context, address string, sequence uint64) (sdk.Coins, error)
}

// Costs is what a vault's account has spent since it was made, from any home.
type Costs struct {
	// Fees have been paid to servers and auditors for good.
	Fees sdk.Coin
	// Escrow waits to pay for periods that have not settled. What a deal does not use comes back.
	Escrow sdk.Coin
	// Compensation is what the account has received from the bonds of providers that were at fault.
	Compensation sdk.Coin
	// Gas is what the account paid for GasCounted of its Transactions.
	Gas                      sdk.Coins
	GasCounted, Transactions uint64
	// TopUpGas is what the owner's main account paid for the transfers to the vault that this home sent.
	TopUpGas sdk.Coins
	// Samples are the readings that this home has kept, oldest first. The last is this one.
	Samples []Sample
}

// Complete reports whether Gas covers every transaction. If not, Gas and Total are lower bounds.
func (c Costs) Complete() bool { return c.GasCounted == c.Transactions }

// Total is the fees and the gas.
func (c Costs) Total() sdk.Coins { return c.Gas.Add(c.Fees) }

// Book keeps the sums of one account in a home. It is safe for concurrent use, also by several processes.
type Book struct {
	chain   Chain
	account string
	file    file
}

// New returns the book in a vault's folder. It reads nothing yet.
func New(chain Chain, account, dir string) *Book {
	return &Book{chain: chain, account: account, file: file{dir: dir}}
}

// Paid notes a transaction that this home sent for the vault's account, so that no node has to be asked about it.
func (b *Book) Paid(sequence uint64, fee sdk.Coins) {
	b.file.update(func(r *record) { r.Gas.count(sequence, fee) })
}

// PaidForTopUp notes the fee of a transfer from the owner's main account.
func (b *Book) PaidForTopUp(fee sdk.Coins) {
	b.file.update(func(r *record) { r.TopUpGas = r.TopUpGas.Add(fee...) })
}

// Read brings the sums up to date, and keeps them as a sample with a time and the vault's size.
// It reads the running deals, and what has happened since this home's last reading.
func (b *Book) Read(ctx context.Context, denom string, now time.Time, size int64) (Costs, error) {
	before := b.file.load()
	deals, total, err := b.readDeals(ctx, before.Deals)
	if err != nil {
		return Costs{}, err
	}
	transactions, err := b.chain.Transactions(ctx, b.account)
	if err != nil {
		return Costs{}, err
	}
	before.Gas.extend(transactions)
	fees := b.lookUpFees(ctx, before.Gas.Gaps)

	// Another process may have changed the record meanwhile. Its sums of deals are as good as ours, and no fee counts twice.
	after := b.file.update(func(r *record) {
		r.Deals = deals
		r.Gas.extend(transactions)
		for _, found := range fees {
			r.Gas.count(found.sequence, found.fee)
		}
		r.Samples = addSample(r.Samples, Sample{Time: now.UTC().Truncate(time.Second), Spent: total.Fees.Add(r.Gas.Paid.AmountOf(denom)), Size: size})
	})
	return Costs{
		Fees: sdk.NewCoin(denom, total.Fees), Escrow: sdk.NewCoin(denom, total.Escrow), Compensation: sdk.NewCoin(denom, total.Compensation),
		Gas: after.Gas.Paid, GasCounted: after.Gas.Counted, Transactions: after.Gas.Next, TopUpGas: after.TopUpGas, Samples: after.Samples,
	}, ctx.Err()
}
