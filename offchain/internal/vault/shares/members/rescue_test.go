package members_test

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/members"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// demand reads a range of a volume with demands, and returns the quotes that it accepted.
func (v vault) demand(sealed placement.Sealed, offset, length int64) (quotes []members.DemandQuote, err error) {
	ctx := members.WithDemands(v.t.Context(), func(q members.DemandQuote) error {
		quotes = append(quotes, q)
		return nil
	})
	var got bytes.Buffer
	if err := v.Client.Read(ctx, v.Placement(sealed.ID).Volume, offset, length, &got); err != nil {
		return quotes, err
	}
	want, err := io.ReadAll(io.NewSectionReader(sealed.Content, offset, length))
	require.True(v.t, bytes.Equal(want, got.Bytes()))
	return quotes, err
}

func (v vault) withhold(size, servers int) placement.Sealed {
	sealed := v.Seal(size)
	require.NoError(v.t, v.Client.Place(v.t.Context(), sealed, nil))
	for share := range servers {
		v.Set(v.Holder(sealed.ID, share), placementtest.Withholding)
	}
	v.Traffic()
	return sealed
}

func TestDemandsFetchOnlyWhatIsMissing(t *testing.T) {
	for name, test := range map[string]struct{ withholding, length, chunks int }{
		"two withhold":                     {2, large, 0},
		"three withhold":                   {3, large, 3},
		"all withhold":                     {6, large, 12},
		"all withhold, one chunk is asked": {6, 100, 1},
	} {
		t.Run(name, func(t *testing.T) {
			v := newVault(t, 6)
			sealed, before := v.withhold(large, test.withholding), v.Balance(v.Client.Account())
			quotes, err := v.demand(sealed, 0, int64(test.length))
			require.NoError(t, err)
			require.Equal(t, test.chunks, v.Traffic().Demanded)
			require.Len(t, quotes, min(test.chunks, 1))
			for _, quote := range quotes {
				require.Equal(t, test.chunks, quote.Chunks)
				require.Equal(t, quote.Total().Amount.Int64(), before-v.Balance(v.Client.Account()))
			}
		})
	}
}

func TestAServerThatPublishesNothingFailsAndTheNextIsAsked(t *testing.T) {
	v := newVault(t, 6)
	sealed := v.withhold(small, 3)
	deleted := v.member(sealed.ID, 0)
	v.Delete(deleted)
	quotes, err := v.demand(sealed, 0, small)
	require.NoError(t, err)
	require.Len(t, quotes, 2)
	require.Equal(t, types.StatusFailed, v.Status(deleted.ID))
}

func TestWhatIsOverTheQuotaWaitsForTheNextPeriod(t *testing.T) {
	v := newVault(t, 6)
	sealed := v.withhold(4*(placementtest.Quota+1)*layout3.Payload, 3)
	start := v.Now()
	quotes, err := v.demand(sealed, 0, sealed.Size)
	require.NoError(t, err)
	require.Greater(t, v.Now().Sub(start), placementtest.Period/2)
	require.Less(t, v.Now().Sub(start), quotes[0].Wait)
}

func TestNothingIsDemandedWithoutConsentOrForTooMuch(t *testing.T) {
	v := newVault(t, 6)
	sealed := v.withhold(4*(members.MaxDemanded/4+1)*layout3.Payload, 6)
	volume := v.Placement(sealed.ID).Volume
	require.ErrorIs(t, v.Client.Read(t.Context(), volume, 0, 1, io.Discard), placement.ErrLost)

	declined := errors.New("declined")
	ctx := members.WithDemands(t.Context(), func(members.DemandQuote) error { return declined })
	require.ErrorIs(t, v.Client.Read(ctx, volume, 0, 1, io.Discard), declined)

	_, err := v.demand(sealed, 0, sealed.Size)
	require.ErrorIs(t, err, members.ErrTooMany)
	require.Zero(t, v.Traffic().Demanded)
}
