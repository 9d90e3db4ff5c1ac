package server

import (
	"io"
	"slices"
	"testing"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// BenchmarkUpload is the server's share of a put, without the wire: hashing,
// checking the tags and storing durably.
func BenchmarkUpload(b *testing.B) {
	home, config := b.TempDir(), DefaultConfig()
	key, err := daemon.InitChannelKey(home, Role)
	require.NoError(b, err)
	holdings, err := OpenHoldings(b.Context(), home, config.Store)
	require.NoError(b, err)
	defer func() { require.NoError(b, holdings.Close()) }()
	s := New(holdings, Options{Config: config, Address: operator.address(), Key: key, Fees: &node{}, Chain: &node{
		balance: 1e12, provider: types.Provider{Deposit: math.NewInt(1e12), Server: &types.ServerInfo{ChannelKey: key.Public()}},
	}})

	f := newFile(b, "large", types.SuiteBLS12381, 2048, 4096)
	perRun := channel.BatchSize / (len(f.chunks[0].Data) + len(f.chunks[0].Tag))
	var runs [][]byte
	for chunks := range slices.Chunk(f.chunks, perRun) {
		var run []byte
		for _, chunk := range chunks {
			run = append(append(run, chunk.Data...), chunk.Tag...)
		}
		runs = append(runs, run)
	}
	b.SetBytes(int64(f.offer.File.StoredBytes(types.SuiteBLS12381)))
	for b.Loop() {
		b.StopTimer()
		if record, held := s.Catalog.Get(f.id); held {
			require.NoError(b, s.keeper.Remove(b.Context(), record))
		}
		_, err := s.Begin(b.Context(), owner.address(), f.offer, f.provingKey)
		require.NoError(b, err)
		b.StartTimer()
		next := -1
		require.NoError(b, s.Upload(b.Context(), owner.address(), f.id, func() (uint64, []byte, error) {
			if next++; next == len(runs) {
				return 0, nil, io.EOF
			}
			return uint64(next * perRun), runs[next], nil
		}))
	}
}
