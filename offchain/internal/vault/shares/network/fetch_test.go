package network

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/scratch"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// disk is a server with one file, behind a real channel.
type disk struct {
	channel.Handler

	mu       sync.Mutex
	records  [][]byte
	refusal  error
	sent     int
	repaired []uint64
}

func (*disk) Standing(string) channel.Standing { return channel.Customer }

func (d *disk) Fetch(_ context.Context, _ string, _ por.FileID, from, to uint64, sink channel.Sink) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	err := d.refusal
	for index := from; index < to && err == nil; index++ {
		if d.sent += len(d.records[index]); d.records[index] == nil {
			err = sink.Lost(index, 1)
		} else {
			err = sink.Send(index, copy(sink.Buffer(), d.records[index]))
		}
	}
	return err
}

func (d *disk) Repair(_ context.Context, _ string, _ por.FileID, source channel.Source) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	size := len(d.records[0])
	for {
		index, records, err := source()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		for record := range slices.Chunk(records, size) {
			d.records[index], d.repaired = slices.Clone(record), append(d.repaired, index)
			index++
		}
	}
}

func (d *disk) change(change func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	change()
}

// serve stores content on a disk, and returns a network that knows where that is.
func serve(t *testing.T, content []byte) (*Network, placement.Deal, *disk) {
	n := openOffline(t, layout.GenerateSecret(), t.TempDir(), "test")
	deal := placement.Deal{Server: "server", File: layout.NewFileID(), Suite: types.SuiteBLS12381Succinct, Size: int64(len(content))}
	file, err := n.layoutOf(deal)
	require.NoError(t, err)
	spool, err := scratch.File(t.TempDir())
	require.NoError(t, err)
	source, err := file.Encode(t.Context(), bytes.NewReader(content), spool)
	require.NoError(t, err)
	d := &disk{}
	_, err = source.Stream(t.Context(), 0, func(chunks []por.Chunk) error {
		for _, chunk := range chunks {
			d.records = append(d.records, slices.Concat(chunk.Data, chunk.Tag))
		}
		return nil
	}, func(uint64) {})
	require.NoError(t, errors.Join(err, spool.Close()))

	encoded, err := channel.GenerateIdentity()
	require.NoError(t, err)
	identity, err := channel.ParseIdentity(encoded)
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	served := make(chan error)
	go func() {
		served <- channel.Server{Identity: identity, Handler: d, Limits: channel.DefaultLimits()}.Serve(t.Context(), listener)
	}()
	t.Cleanup(func() { require.NoError(t, errors.Join(n.Close(), <-served)) })
	n.directory.providers[deal.Server] = registration{
		Provider: types.Provider{Address: deal.Server, Server: &types.ServerInfo{Endpoint: listener.Addr().String(), TLSPin: identity.Pin()}},
		at:       time.Now().Add(time.Hour),
	}
	return n, deal, d
}

func random(t *testing.T, size int) []byte {
	content := make([]byte, size)
	_, err := rand.NewChaCha8([32]byte{}).Read(content)
	require.NoError(t, err)
	return content
}

func TestAReadFetchesOnlyTheChunksOfItsRange(t *testing.T) {
	content := random(t, 25*erasure.Cell)
	n, deal, d := serve(t, content)
	for _, c := range []struct{ offset, length, chunks int }{{erasure.Cell, erasure.Cell, 8}, {70_000, 64 << 10, 2}, {len(content) - 1, 1, 1}} {
		got := make([]byte, c.length)
		require.NoError(t, n.Read(t.Context(), deal, got, int64(c.offset)))
		require.True(t, bytes.Equal(content[c.offset:][:c.length], got))
		d.change(func() {
			require.Equal(t, c.chunks*len(d.records[0]), d.sent)
			d.sent = 0
		})
	}
}

func TestDamageIsSeenSalvagedAndRepaired(t *testing.T) {
	content := random(t, 100_000)
	n, deal, d := serve(t, content)
	require.NoError(t, n.Probe(t.Context(), deal))
	var intact [][]byte
	d.change(func() {
		for _, record := range d.records {
			intact = append(intact, slices.Clone(record))
		}
		d.records[3][0]++
		d.records[4], d.records[200] = nil, d.records[201]
		d.records[9][len(d.records[9])-1]++ // Only its tag.
	})

	got := make([]byte, len(content))
	require.ErrorIs(t, n.Probe(t.Context(), deal), placement.ErrDamaged)
	require.ErrorIs(t, n.Read(t.Context(), deal, got, 0), placement.ErrDamaged)
	require.NoError(t, n.Salvage(t.Context(), deal, got, 0))
	require.Equal(t, content, got)

	require.NoError(t, n.Repair(t.Context(), deal, bytes.NewReader(content)))
	require.NoError(t, n.Probe(t.Context(), deal))
	d.change(func() {
		require.Equal(t, []uint64{3, 4, 9, 200}, d.repaired)
		require.Equal(t, intact, d.records)
		clear(d.records[20:][:layout.StripeParity+1])
	})
	require.ErrorIs(t, n.Salvage(t.Context(), deal, got, 0), placement.ErrDamaged)
}

func TestAServerCannotDrawARepairOut(t *testing.T) {
	content := []byte("content")
	n, deal, d := serve(t, content)
	file, err := n.layoutOf(deal)
	require.NoError(t, err)
	const slowestLine = 8 << 10
	n.leeway = 50*time.Millisecond - time.Duration(2*file.StoredSize()/slowestLine)*time.Second
	d.change(func() { err = n.Repair(t.Context(), deal, bytes.NewReader(content)) })
	require.ErrorIs(t, err, placement.ErrSilent)
	require.ErrorIs(t, err, context.DeadlineExceeded)
}

func TestOnlyAServersDoingIsBlamedOnIt(t *testing.T) {
	n, deal, d := serve(t, []byte("content"))
	for _, refusal := range []error{channel.ErrNotFound, channel.ErrDenied, channel.ErrRefused} {
		d.change(func() { d.refusal = refusal })
		require.ErrorIs(t, n.Probe(t.Context(), deal), placement.ErrRefused)
	}

	over, cancel := context.WithDeadline(t.Context(), time.Now())
	defer cancel()
	err := n.Read(over, deal, make([]byte, 1), 0)
	require.ErrorIs(t, err, context.DeadlineExceeded)
	require.False(t, placement.ServerAtFault(err))

	// The registration now names another key.
	moved := n.directory.providers[deal.Server]
	moved.Server = &types.ServerInfo{Endpoint: moved.Server.Endpoint, TLSPin: make([]byte, 32)}
	n.directory.providers[deal.Server] = moved
	require.ErrorIs(t, n.Probe(t.Context(), deal), placement.ErrSilent)
}

// A change of this key would lose every vault.
func TestAccountVector(t *testing.T) {
	secret, err := layout.ParsePhrase("cumulus " + strings.Repeat("abandon ", 23) + "art")
	require.NoError(t, err)
	require.Equal(t, "2c85affdcc2a1a4dd199f876aec15c20e0852f62", hex.EncodeToString(AccountOf(secret).PubKey().Address()))
}
