package homestate

import (
	"os"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"
)

func TestVersion1MemoryKeepsItsLimit(t *testing.T) {
	f := New(t.TempDir(), nil)
	require.NoError(t, os.CopyFS(f.dir, os.DirFS("testdata")))
	m, err := f.Load()
	require.NoError(t, err)
	require.Equal(t, [8]byte{1, 2, 3, 4, 5, 6, 7, 8}, m.HomeID())
	require.EqualValues(t, 1800000000000000001, m.Seen)

	coins := func(amount int64) sdk.Coins { return sdk.NewCoins(sdk.NewInt64Coin("ucml", amount)) }
	in := func(month time.Month) time.Time { return time.Date(2027, month, 9, 0, 0, 0, 0, time.UTC) }
	require.Equal(t, Spending{Limit: coins(100), Month: "2027-01", Spent: coins(60), Drawn: coins(70)}, m.Budget.At(in(time.January)))
	next := m.Budget.At(in(time.February))
	require.Equal(t, Spending{Limit: coins(100), Month: "2027-02"}, next)
	require.Equal(t, next, next.At(time.Date(2027, 1, 31, 23, 0, 0, 0, time.UTC)), "a node that is behind opens no month")
}

func TestANewHomeHasOneIDAndNoLimit(t *testing.T) {
	f := New(t.TempDir()+"/vault", nil)
	first, err := f.Load()
	require.NoError(t, err)
	second, err := f.Load()
	require.NoError(t, err)
	require.Equal(t, first.HomeID(), second.HomeID())
	require.Empty(t, first.Budget.Limit)
}
