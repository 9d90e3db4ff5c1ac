package costs

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

var start = time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)

func coins(amount int64) sdk.Coins { return sdk.NewCoins(sdk.NewInt64Coin("ucml", amount)) }

func payout(owner, server, auditor int64) types.Payout {
	return types.Payout{Owner: sdkmath.NewInt(owner), Server: sdkmath.NewInt(server), Auditor: sdkmath.NewInt(auditor)}
}

// fakeChain has the deals and the transactions of one account, and counts those that it hands out.
type fakeChain struct {
	height int64
	deals  []types.Deal
	fees   []int64
	// indexedFrom is the first transaction in the index. indexErr, if set, is the answer to every lookup.
	indexedFrom uint64
	indexErr    error
	reads       int
}

func (c *fakeChain) Height(context.Context) (int64, error) { return c.height, nil }

func (c *fakeChain) NewestDeals(_ context.Context, _ int64, _ string, _ types.Party, status types.DealStatus, cursor []byte, limit uint64) (page []types.Deal, next []byte, _ error) {
	end, err := strconv.Atoi(string(cursor))
	if err != nil {
		end = len(c.deals)
	}
	for ; end > 0 && uint64(len(page)) < limit; end-- {
		if deal := c.deals[end-1]; status == types.StatusUnspecified || deal.Status == status {
			page = append(page, deal)
		}
	}
	if c.reads += len(page); end > 0 {
		next = []byte(strconv.Itoa(end))
	}
	return page, next, nil
}

func (c *fakeChain) Deal(_ context.Context, id uint64) (types.QueryDealResponse, error) {
	c.reads++
	return types.QueryDealResponse{Deal: c.deals[id-1]}, nil
}

func (c *fakeChain) Transactions(context.Context, string) (uint64, error) {
	return uint64(len(c.fees)), nil
}

func (c *fakeChain) FeePaid(_ context.Context, _ string, sequence uint64) (sdk.Coins, error) {
	if c.reads++; sequence < c.indexedFrom {
		return nil, chain.ErrNotFound
	}
	return coins(c.fees[sequence]), c.indexErr
}

func (c *fakeChain) addDeal(escrow int64) {
	c.deals = append(c.deals, types.Deal{ID: uint64(len(c.deals) + 1), Status: types.StatusProposed, Escrow: sdkmath.NewInt(escrow), Paid: payout(0, 0, 0)})
}

// send makes a transaction, which the books of the homes that sent it note.
func (c *fakeChain) send(fee int64, senders ...*Book) {
	for _, book := range senders {
		book.Paid(uint64(len(c.fees)), coins(fee))
	}
	c.fees = append(c.fees, fee)
}

func (c *fakeChain) read(t *testing.T, book *Book) Costs {
	t.Helper()
	c.height, c.reads = c.height+1, 0
	costs, err := book.Read(t.Context(), "ucml", start.Add(time.Duration(c.height)*time.Minute), 0)
	require.NoError(t, err)
	return costs
}

func TestEveryHomeFindsTheSameCosts(t *testing.T) {
	random, c := rand.New(rand.NewPCG(1, 2)), &fakeChain{}
	homes := []*Book{New(c, "vault", t.TempDir()), New(c, "vault", t.TempDir())}
	var fees, escrow, compensation, gas int64
	for range 150 {
		fee := random.Int64N(100)
		c.send(fee, homes[random.IntN(2)])
		c.addDeal(1000)
		gas, escrow = gas+fee, escrow+1000
		for range 3 {
			deal := &c.deals[random.IntN(len(c.deals))]
			if deal.Status.Ended() {
				continue
			}
			deal.Status, deal.Escrow = types.StatusActive, deal.Escrow.SubRaw(12)
			deal.Paid.Server, deal.Paid.Auditor = deal.Paid.Server.AddRaw(10), deal.Paid.Auditor.AddRaw(2)
			if fees, escrow = fees+12, escrow-12; random.IntN(3) == 0 {
				// The server forfeits 50, of which the auditor gets 20.
				refund := deal.Escrow.Int64()
				deal.Rulings = []types.Ruling{{Forfeit: sdkmath.NewInt(50), Payout: payout(refund+30, 0, 20)}}
				deal.Status, deal.Escrow, deal.Paid.Auditor = types.StatusFailed, sdkmath.ZeroInt(), deal.Paid.Auditor.AddRaw(20)
				escrow, compensation = escrow-refund, compensation+30
			}
		}
		if random.IntN(4) == 0 {
			got := c.read(t, homes[random.IntN(2)])
			require.True(t, got.Complete())
			require.Equal(t, []int64{fees, escrow, compensation}, []int64{got.Fees.Amount.Int64(), got.Escrow.Amount.Int64(), got.Compensation.Amount.Int64()})
			require.Equal(t, coins(fees+gas).String(), got.Total().String())
		}
	}
}

func TestAReadingDoesNotGrowWithHistory(t *testing.T) {
	c := &fakeChain{}
	book := New(c, "vault", t.TempDir())
	for i := range 600 {
		if c.addDeal(0); i < 594 {
			c.deals[i].Status = types.StatusCompleted
		}
	}
	c.read(t, book)
	for range 20 {
		c.send(1, book)
	}
	require.Equal(t, coins(20), c.read(t, book).Gas)
	require.Equal(t, 7, c.reads, "the six running deals, and the newest one")
}

func TestGasIsNotCalledCompleteUntilItIs(t *testing.T) {
	c := &fakeChain{indexErr: errors.New("no index")}
	book := New(c, "vault", t.TempDir())
	for range 250 {
		c.send(2)
	}
	c.send(2, book, book)
	counts := func(want uint64) {
		t.Helper()
		got := c.read(t, book)
		require.Equal(t, []any{want, uint64(251), want == 251, coins(2 * int64(want))}, []any{got.GasCounted, got.Transactions, got.Complete(), got.Gas})
	}
	counts(1)
	c.indexErr, c.indexedFrom = nil, 30
	counts(101)
	counts(201)
	counts(221)
	counts(221)
	require.Equal(t, 1, c.reads)
	c.indexedFrom = 0
	counts(251)
}

func TestTheRecordStaysSmall(t *testing.T) {
	var r record
	for i := range 5000 {
		r.Gas.count(uint64(2*i+1), coins(1))
		r.Samples = addSample(r.Samples, Sample{Time: start.Add(time.Duration(i) * time.Hour)})
	}
	require.Len(t, r.Gas.Gaps, maxGaps)
	require.Len(t, r.Samples, maxSamples)
	require.Equal(t, []time.Time{start, start.Add(4999 * time.Hour)}, []time.Time{r.Samples[0].Time, r.Samples[maxSamples-1].Time})
	for i := 1; i < maxSamples; i++ {
		require.LessOrEqual(t, r.Samples[i].Time.Sub(r.Samples[i-1].Time), 2*5000*time.Hour/maxSamples)
	}
}

func TestRecordOfVersion1(t *testing.T) {
	fixture, err := os.ReadFile(filepath.Join("testdata", fileName))
	require.NoError(t, err)
	read := func(text []byte, height int64) Costs {
		dir, c := t.TempDir(), &fakeChain{height: height, fees: []int64{1, 1, 1}}
		require.NoError(t, os.WriteFile(filepath.Join(dir, fileName), text, 0o600))
		c.addDeal(5)
		c.addDeal(7)
		c.deals[0].Status, c.deals[0].Escrow = types.StatusCompleted, sdkmath.ZeroInt()
		return c.read(t, New(c, "vault", dir))
	}
	got := read(fixture, 100)
	require.Equal(t, []string{"900ucml", "7ucml", "30ucml", "41ucml", "4ucml"}, []string{got.Fees.String(), got.Escrow.String(), got.Compensation.String(), got.Gas.String(), got.TopUpGas.String()})
	require.Equal(t, Sample{Time: start, Spent: sdkmath.NewInt(940), Size: 4096}, got.Samples[0])

	require.Equal(t, "3ucml", read(bytes.Replace(fixture, []byte(`"900"`), []byte(`"800"`), 1), 100).Total().String(), "a damaged record is not believed")
	require.Equal(t, "0ucml", read(fixture, 10).Fees.String(), "nor are sums from a height that the chain has not reached")
}

func TestCostsCanBeReadWithoutADisk(t *testing.T) {
	blocked, c := filepath.Join(t.TempDir(), "file"), &fakeChain{}
	require.NoError(t, os.WriteFile(blocked, nil, 0o600))
	book := New(c, "vault", blocked)
	c.send(3, book)
	require.Equal(t, coins(3), c.read(t, book).Total())
}

func TestRunway(t *testing.T) {
	const day = 24 * time.Hour
	n, balance := sdkmath.NewInt, sdk.NewInt64Coin("ucml", 50)
	for name, c := range map[string]struct {
		funds  Funds
		lasts  time.Duration
		source Source
	}{
		"a steward":               {Funds{Balance: balance}, 5 * day, VaultAccount},
		"an owner":                {Funds{Balance: balance, Main: n(950), Limit: n(310)}, 100 * day, BothAccounts},
		"a limit that is too low": {Funds{Balance: balance, Main: n(950), Limit: n(200)}, 20 * day, MonthlyLimit},
		"fewer coins than that":   {Funds{Balance: balance, Main: n(50), Limit: n(200)}, 10 * day, BothAccounts},
		"a fortune":               {Funds{Balance: balance, Main: sdkmath.NewIntWithDecimal(1, 75)}, Horizon, BothAccounts},
	} {
		got := c.funds.Runway(start, n(1000), 100*day)
		require.Equal(t, []any{c.lasts, c.source, c.lasts == Horizon}, []any{got.Until.Sub(start), got.Source, got.Distant}, name)
	}
	require.Zero(t, Funds{Balance: balance}.Runway(start, sdkmath.Int{}, day).Until, "without a price")
	require.Zero(t, Funds{Balance: balance}.Runway(time.Time{}, n(1), day).Until, "in an empty vault")
}
