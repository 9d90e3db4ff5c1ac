package homestate

import (
	"os"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

func TestVersion1MemoryKeepsItsLimit(t *testing.T) {
	f := File{Dir: t.TempDir()}
	require.NoError(t, os.CopyFS(f.Dir, os.DirFS("testdata")))
	m, err := f.Load()
	require.NoError(t, err)
	require.Equal(t, volume.HomeID{1, 2, 3, 4, 5, 6, 7, 8}, m.HomeID())
	require.EqualValues(t, 1800000000000000001, m.Seen)

	coins := func(amount int64) sdk.Coins { return sdk.NewCoins(sdk.NewInt64Coin("ucml", amount)) }
	in := func(month time.Month) time.Time { return time.Date(2027, month, 9, 0, 0, 0, 0, time.UTC) }
	require.Equal(t, Spending{Limit: coins(100), Month: "2027-01", Spent: coins(60), Drawn: coins(70)}, m.Budget.At(in(time.January)))
	next := m.Budget.At(in(time.February))
	require.Equal(t, Spending{Limit: coins(100), Month: "2027-02"}, next)
	require.Equal(t, next, next.At(in(time.January)), "a clock set back opens no month")
}

func TestANewHomeHasOneIDAndNoLimit(t *testing.T) {
	f := File{Dir: t.TempDir() + "/vault"}
	first, err := f.Load()
	require.NoError(t, err)
	second, err := f.Load()
	require.NoError(t, err)
	require.Equal(t, first.HomeID(), second.HomeID())
	require.Empty(t, first.Budget.Limit)

	require.NoError(t, os.WriteFile(f.path(), []byte(`{"version": 2}`), 0o600))
	_, err = f.Load()
	require.ErrorContains(t, err, "use a newer cumulusd")
}
