package owner

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// fakeServer speaks the real channel, and does whatever a test tells it to.
type fakeServer struct {
	channel.Handler
	fetch  func(ctx context.Context, from uint64, sink channel.Sink) error
	commit func(offer types.Offer) (types.Receipt, error)
	// forget makes it drop each upload after the first message.
	forget bool

	mu     sync.Mutex
	offer  types.Offer
	ranges [][2]uint64
}

func (*fakeServer) Standing(string) channel.Standing { return channel.Customer }

func (f *fakeServer) Fetch(ctx context.Context, _ string, _ por.FileID, from, to uint64, sink channel.Sink) error {
	f.mu.Lock()
	f.ranges = append(f.ranges, [2]uint64{from, to})
	f.mu.Unlock()
	return f.fetch(ctx, from, sink)
}

func (f *fakeServer) fetched() [][2]uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.ranges)
}

func (f *fakeServer) Begin(_ context.Context, _ string, offer types.Offer, _ []byte) (channel.Progress, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.offer = offer
	return channel.Progress{}, nil
}

func (f *fakeServer) Upload(_ context.Context, _ string, _ por.FileID, source channel.Source) error {
	for {
		if _, _, err := source(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil || f.forget {
			return channel.ErrIncomplete
		}
	}
}

func (f *fakeServer) Commit(_ context.Context, _ string, _ por.FileID, digest, _ []byte) (types.Receipt, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.offer.File.Digest, f.offer.Expiry = digest, 100
	return f.commit(f.offer)
}

// rig is a client without a chain, a sealed file, and a fake server.
type rig struct {
	*testing.T
	client    *Client
	server    *fakeServer
	provider  types.Provider
	serverKey *secp256k1.PrivKey
	content   []byte
	sealed    *sealed
	// records are the stored chunks, each followed by its tag.
	records [][]byte
}

func newRig(t *testing.T) *rig {
	t.Helper()
	r := &rig{T: t, server: &fakeServer{}, serverKey: secp256k1.GenPrivKey(), content: make([]byte, 30_000)}
	r.client = &Client{config: Config{Home: t.TempDir(), ChainID: "test", Timeout: time.Minute}, account: chain.NewAccount(secp256k1.GenPrivKey())}
	r.listen()

	_, err := rand.NewChaCha8([32]byte{}).Read(r.content)
	require.NoError(t, err)
	input, spool := r.scratch(), r.scratch()
	_, err = input.Write(r.content)
	require.NoError(t, err)
	src, err := newSource(input, "")
	require.NoError(t, err)
	offer := types.Offer{Owner: "owner", Server: "server", Auditor: "auditor", Terms: types.DefaultTerms(types.DefaultParams())}
	r.sealed, err = r.client.seal(t.Context(), src, "../name", layout.NewFileID(), offer, spool)
	require.NoError(t, err)
	r.sealed.offer.File.Chunks, r.sealed.offer.File.Sectors = r.sealed.file.Chunks(), uint32(r.sealed.file.Sectors)
	_, err = r.sealed.Stream(t.Context(), 0, func(chunks []por.Chunk) error {
		for _, chunk := range chunks {
			r.records = append(r.records, slices.Concat(chunk.Data, chunk.Tag))
		}
		return nil
	}, func(uint64) {})
	require.NoError(t, err)
	return r
}

func (r *rig) scratch() *os.File {
	file, err := r.client.scratch()
	require.NoError(r, err)
	r.Cleanup(func() { require.NoError(r, file.Close()) })
	return file
}

func (r *rig) listen() {
	encoded, err := channel.GenerateIdentity()
	require.NoError(r, err)
	identity, err := channel.ParseIdentity(encoded)
	require.NoError(r, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(r, err)
	served := make(chan error)
	go func() {
		served <- channel.Server{Identity: identity, Handler: r.server, Limits: channel.DefaultLimits()}.Serve(r.Context(), listener)
	}()
	r.Cleanup(func() { require.NoError(r, <-served) })
	r.provider = types.Provider{Address: "server", Server: &types.ServerInfo{
		Endpoint: listener.Addr().String(), TLSPin: identity.Pin(), ChannelKey: r.serverKey.PubKey().Bytes(),
	}}
}

// send serves the records from from up to to.
func (r *rig) send(sink channel.Sink, from, to uint64) error {
	return sink.Send(from, copy(sink.Buffer(), bytes.Join(r.records[from:to], nil)))
}

func (r *rig) sendRest(_ context.Context, from uint64, sink channel.Sink) error {
	return r.send(sink, from, uint64(len(r.records)))
}

// stored opens the file as Get does, until the test ends.
func (r *rig) stored() *stored {
	file, manifest, err := r.client.unlock(types.Deal{Terms: r.sealed.offer.Terms, File: r.sealed.offer.File})
	require.NoError(r, err)
	l, err := r.client.dial(r.provider)
	require.NoError(r, err)
	r.Cleanup(func() { require.NoError(r, l.Close()) })
	return &stored{Link: l, client: r.client, file: file, manifest: manifest}
}

// get fetches the file to dir/out.
func (r *rig) get(ctx context.Context, dir string) (Fetched, error) {
	return r.stored().save(ctx, filepath.Join(dir, "out"), GetOptions{})
}

func (r *rig) requireGets(dir string) Fetched {
	r.Helper()
	fetched, err := r.get(r.Context(), dir)
	require.NoError(r, err)
	got, err := os.ReadFile(filepath.Join(dir, "out"))
	require.NoError(r, err)
	require.Equal(r, r.content, got)
	require.Equal(r, []string{"out"}, names(r, dir))
	return fetched
}

func names(t require.TestingT, dir string) (names []string) {
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}
