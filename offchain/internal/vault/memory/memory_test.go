package memory

import (
	"os"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/volume"
)

func TestVersion1MemoryKeepsItsLimit(t *testing.T) {
	f := File{Dir: t.TempDir()}
	require.NoError(t, os.CopyFS(f.Dir, os.DirFS("testdata")))
	m, err := f.Load()
	require.NoError(t, err)
	require.Equal(t, volume.HomeID{1, 2, 3, 4, 5, 6, 7, 8}, m.HomeID())
	require.EqualValues(t, 1800000000000000001, m.Seen)

	charge := func(amount int64, month time.Month) error {
		_, err := f.Update(func(m *Memory) error {
			return m.Budget.Charge(sdk.NewInt64Coin("ucml", amount), time.Date(2027, month, 9, 0, 0, 0, 0, time.UTC))
		})
		return err
	}
	require.ErrorIs(t, charge(41, time.January), ErrLimit)
	require.NoError(t, charge(40, time.January))
	require.ErrorIs(t, charge(1, time.January), ErrLimit)
	require.NoError(t, charge(100, time.February))
	require.ErrorIs(t, charge(1, time.January), ErrLimit, "a clock set back opens no month")
}

func TestANewHomeHasOneIDAndNoLimit(t *testing.T) {
	f := File{Dir: t.TempDir() + "/vault"}
	first, err := f.Load()
	require.NoError(t, err)
	second, err := f.Load()
	require.NoError(t, err)
	require.Equal(t, first.HomeID(), second.HomeID())
	require.ErrorIs(t, first.Budget.Charge(sdk.NewInt64Coin("ucml", 1), time.Now()), ErrLimit)

	require.NoError(t, os.WriteFile(f.path(), []byte(`{"version": 2}`), 0o600))
	_, err = f.Load()
	require.ErrorContains(t, err, "use a newer cumulusd")
}
