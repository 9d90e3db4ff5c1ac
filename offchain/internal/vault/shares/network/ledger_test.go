package network

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// book is an account's deals, which counts those that it hands out.
type book struct {
	deals []types.Deal
	read  int
}

func (b *book) NewestDeals(_ context.Context, _ int64, _ string, _ types.Party, status types.DealStatus, cursor []byte, limit uint64) (page []types.Deal, next []byte, _ error) {
	id := uint64(len(b.deals))
	if cursor != nil {
		id = binary.BigEndian.Uint64(cursor)
	}
	for ; id > 0 && uint64(len(page)) < limit; id-- {
		if deal := b.deals[id-1]; status == types.StatusUnspecified || deal.Status == status {
			page = append(page, deal)
		}
	}
	if b.read += len(page); id > 0 {
		next = binary.BigEndian.AppendUint64(nil, id)
	}
	return page, next, nil
}

func (b *book) Deal(_ context.Context, id uint64) (types.QueryDealResponse, error) {
	b.read++
	return types.QueryDealResponse{Deal: b.deals[id-1]}, nil
}

func TestEndedDealsAreReadOnce(t *testing.T) {
	n := openOffline(t, layout.GenerateSecret(), t.TempDir(), "test")
	b := &book{}
	add := func(secret layout.Secret, status types.DealStatus) {
		file := layout.NewFileID()
		manifest, err := secret.SealLinearManifest(file, layout.Manifest{Name: "label"})
		require.NoError(t, err)
		b.deals = append(b.deals, types.Deal{ID: uint64(len(b.deals) + 1), Status: status, File: types.File{ID: file[:], Manifest: manifest}})
	}
	add(n.config.Secret, types.StatusActive)
	add(layout.GenerateSecret(), types.StatusActive)
	for range 600 {
		add(n.config.Secret, types.StatusCompleted)
	}
	known, err := n.updateListing(t.Context(), b, listing{}, 1)
	require.NoError(t, err)
	require.Len(t, known.deals, 601, "all but the deal that another secret has sealed")

	random := rand.New(rand.NewPCG(1, 1))
	for height := int64(2); height < 20; height++ {
		for i := 2; i < len(b.deals); i++ {
			if deal := &b.deals[i]; !deal.Status.Ended() && random.IntN(2) == 0 {
				deal.Status = []types.DealStatus{types.StatusActive, types.StatusFailed}[random.IntN(2)]
			}
		}
		add(n.config.Secret, types.StatusProposed)
		add(n.config.Secret, types.StatusProposed)
		b.read = 0
		known, err = n.updateListing(t.Context(), b, known, height)
		require.NoError(t, err)
		require.Less(t, b.read, 64)
		fresh, err := n.updateListing(t.Context(), b, listing{}, height)
		require.NoError(t, err)
		require.Equal(t, fresh, known)
	}
}
