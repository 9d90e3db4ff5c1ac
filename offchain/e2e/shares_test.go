package e2e

import (
	"bytes"
	"context"
	"crypto/sha3"
	"io"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/sets"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/transfer"
	"github.com/cumulusnet/cumulus/por"
)

func TestSharesAreSentCheckedAndRepaired(t *testing.T) {
	n := startNetwork(t)
	secret := layout.GenerateSecret()
	key := layout3.ReadKeyOf(secret)
	n.server.Key = layout3.ProofKeysOf(secret).For(n.server.Provider.Address)
	set := n.openSet(longWindow)

	const shareSize = 140*layout3.Payload + 5
	data := sha3.SumSHAKE128(nil, 2*shareSize)
	code, err := erasure.New(erasure.Spread{K: 2, N: 3}, int64(len(data)))
	require.NoError(t, err)
	price := sets.UsualPrice(n.server.Provider, set, layout3.Chunks(shareSize))
	var targets []transfer.Target
	for share := range code.N {
		targets = append(targets, transfer.Target{Share: share, Server: n.server, Set: set, Price: price})
	}

	// The server is killed in mid-upload.
	var once sync.Once
	volume := transfer.Volume{Code: code, Open: func(context.Context) (io.ReadCloser, error) {
		return io.NopCloser(bytes.NewReader(data)), nil
	}}
	result, err := transfer.Sender{Key: key, Journal: transfer.Journal(t.TempDir())}.Send(t.Context(), volume, targets, func(_ int, sent int64) {
		if sent > shareSize*3/4 {
			once.Do(func() { n.crash("server") })
		}
	})
	require.NoError(t, err)
	var members []transfer.Member
	for _, sent := range result.Sent {
		require.NoError(t, sent.Err)
		n.joinFile(set, price.For(sent.File), func() {})
		members = append(members, transfer.Member{Server: n.server, Ref: sets.Ref{Deal: set.ID, File: por.FileID(sent.File.ID)}, Key: key, Size: shareSize})
	}

	// fromOthers rebuilds a range of share 0 from shares 1 and 2.
	var fetched int
	fromOthers := func(ctx context.Context, p []byte, offset int64) error {
		shares := [][]byte{p[:0], make([]byte, len(p)), make([]byte, len(p))}
		for share := 1; share < code.N; share++ {
			if err := members[share].Read(ctx, shares[share], offset); err != nil {
				return err
			}
			fetched += len(p)
		}
		return code.Rebuild(erasure.Stripe{Count: 1}, shares)
	}
	first := members[0]
	damaged := func() []uint64 {
		chunks, err := first.Check(t.Context(), layout3.MaxChunks)
		require.NoError(t, err)
		return chunks
	}
	require.Empty(t, damaged())

	// The last tag of a pack rots, which no read notices.
	packs := n.packsOf(first.File)
	pack, err := os.ReadFile(packs[0])
	require.NoError(t, err)
	pack[len(pack)-1]++
	require.NoError(t, os.WriteFile(packs[0], pack, 0o600))
	rotten := damaged()
	require.Len(t, rotten, 1)
	require.ErrorIs(t, first.Repair(t.Context(), rotten, members[1].Read), sets.ErrChanged)
	require.NoError(t, first.Repair(t.Context(), rotten, fromOthers))
	require.Equal(t, 2*layout3.Payload, fetched)
	require.Empty(t, damaged())

	for _, pack := range packs[1:] {
		require.NoError(t, os.Remove(pack))
	}
	lost := damaged()
	require.Equal(t, []uint64{rotten[0] + 1, 140}, []uint64{slices.Min(lost), slices.Max(lost)})
	require.NoError(t, first.Repair(t.Context(), lost, fromOthers))
	require.Empty(t, damaged())

	demand := n.demandOf(first.Ref, 1)
	published := make([]byte, layout3.Payload)
	require.NoError(t, n.owner.Await(t.Context(), demand, func(chunk por.Chunk) error {
		require.True(t, key.File(first.File).Open(published, layout3.Payload, chunk))
		return nil
	}))
	require.True(t, bytes.Equal(data[layout3.Payload:2*layout3.Payload], published))
}
