package server

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// crowd is a server with one real file under a deal, and the records and running
// deals of many more, which have no chunks.
type crowd struct {
	testing.TB
	*Server
	home    string
	node    *node
	file    file
	elapsed time.Duration
}

// indexedNode does not walk its deals to sum up the bonds, as a real one does not.
type indexedNode struct{ *node }

func (n indexedNode) Provider(context.Context, string) (types.Provider, error) {
	return n.provider, nil
}

func newCrowd(tb testing.TB, files int) *crowd {
	c := &crowd{TB: tb, home: tb.TempDir(), file: newFile(tb, "real", types.SuiteBLS12381, 10, 2)}
	key, err := daemon.InitChannelKey(c.home, Role)
	require.NoError(tb, err)
	c.node = &node{height: 100, balance: 1e18, provider: types.Provider{Deposit: math.NewInt(1e18), Locked: math.ZeroInt(), Server: &types.ServerInfo{ChannelKey: key.Public()}}}
	c.start()
	c.file.offer.Terms.Periods = 1_000
	offer := c.put(c.file).Offer
	c.node.open(offer)

	record, _ := c.Catalog.Get(c.file.id)
	offer.Terms.Periods, offer.Terms.Interval, offer.Terms.Window = 1000, 1_000_000, 1_000_000
	for i := 1; i < files; i++ {
		id := sha256.Sum256(fmt.Append(nil, i))
		offer.File.ID = id[:]
		deal := c.node.open(offer)
		record.ID, record.Dealt, record.Paid = id[:], true, true
		record.Receipts = []catalog.Receipt{{Proposal: catalog.ProposalOf(offer), Hash: deal.ReceiptHash, Deal: deal.ID, Opened: true}}
		encoded, err := json.Marshal(record)
		require.NoError(tb, err)
		require.NoError(tb, os.WriteFile(filepath.Join(c.home, "catalog", fmt.Sprintf("%x.json", id)), encoded, 0o600))
	}
	c.node.height += 3
	return c
}

func (c *crowd) start() {
	config := DefaultConfig()
	// The crowd has one owner, whose uploads pile up unused receipts.
	config.Limits.Files, config.Policy.MaxLoadPercent = 2*config.Limits.Files, 1e6
	c.openWith(config)
	require.NoError(c, c.keeper.Ready(c.Context()))
}

func (c *crowd) openWith(config Config) {
	key, err := daemon.LoadChannelKey(c.home, Role)
	require.NoError(c, err)
	files, err := OpenHoldings(c.Context(), c.home, config.Store)
	require.NoError(c, err)
	c.Server = New(files, Options{Config: config, Address: operator.address(), Key: key, Chain: indexedNode{c.node}, Fees: c.node})
	c.now = func() time.Time { return time.Unix(2e9, 0).Add(c.elapsed) }
}

func (c *crowd) put(f file) types.Receipt {
	_, err := c.Begin(c.Context(), owner.address(), f.offer, f.provingKey)
	require.NoError(c, err)
	left := f.chunks
	require.NoError(c, c.Upload(c.Context(), owner.address(), f.id, func() (uint64, []byte, error) {
		if len(left) == 0 {
			return 0, nil, io.EOF
		}
		chunk := left[0]
		left = left[1:]
		return chunk.Index, slices.Concat(chunk.Data, chunk.Tag), nil
	}))
	receipt, err := c.Commit(c.Context(), owner.address(), f.id, digestOf(f.chunks), nil)
	require.NoError(c, err)
	return receipt
}

// block is the housekeeping for one block of a second.
func (c *crowd) block() {
	c.node.height++
	c.elapsed += time.Second
	require.NoError(c, c.keeper.Follow(c.Context(), c.node.height))
	require.NoError(c, c.keeper.Collect(c.Context()))
	require.NoError(c, c.keeper.Damage())
	require.NoError(c, c.keeper.Missing())
}

func TestLookupsDoNotGrowWithTheDeals(t *testing.T) {
	t.Parallel()
	const files, blocks = 2000, 300
	c := newCrowd(t, files)
	c.start()
	require.Less(t, c.node.queries, files/10, "the start lists the deals in pages")
	for range blocks {
		before := c.node.queries
		c.block()
		require.Less(t, c.node.queries-before, 100)
	}

	// A deal that ends early is still noticed.
	c.node.deals[files/2].Deal.Status = types.StatusFailed
	for range blocks {
		c.block()
	}
	require.EqualValues(t, files-1, c.Catalog.Usage().Deals)
}

// BenchmarkManyFiles times what a server does for an offer, an upload, a proof
// and a block, with the chain in memory.
func BenchmarkManyFiles(b *testing.B) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	for _, files := range []int{1000, 100_000} {
		b.Run(fmt.Sprint(files), func(b *testing.B) {
			c := newCrowd(b, files)
			b.Run("start", func(b *testing.B) {
				c.Server = nil
				before := heap()
				for b.Loop() {
					c.start()
				}
				b.ReportMetric((heap()-before)/float64(files), "heap-B/file")
			})
			if c.Catalog.Usage().Files == 1 {
				c.start()
			}
			b.Run("check", func(b *testing.B) {
				offer := newFile(b, "offered", types.SuiteBLS12381, 10, 2).offer
				for b.Loop() {
					require.NoError(b, c.Check(b.Context(), owner.address(), offer))
				}
			})
			b.Run("prove", func(b *testing.B) {
				for b.Loop() {
					_, err := c.Prove(b.Context(), owner.address(), types.SignedQuery{Round: types.Round{DealID: 1, Period: 1, Number: 1}})
					require.NoError(b, err)
				}
			})
			b.Run("block", func(b *testing.B) {
				queries, start := c.node.queries, c.node.height
				for b.Loop() {
					c.block()
				}
				b.ReportMetric(float64(c.node.queries-queries)/float64(c.node.height-start), "queries/op")
			})
			b.Run("upload", func(b *testing.B) {
				for b.Loop() {
					b.StopTimer()
					f := newFile(b, fmt.Sprint(c.Catalog.Usage().Files), types.SuiteBLS12381, 10, 2)
					b.StartTimer()
					c.put(f)
				}
			})
		})
	}
}
