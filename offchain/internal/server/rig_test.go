package server

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"cosmossdk.io/math"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const day = 24 * time.Hour

// account has one key, which serves as its channel key too.
type account struct{ *secp256k1.PrivKey }

func named(name string) account { return account{secp256k1.GenPrivKeyFromSecret([]byte(name))} }

func (a account) address() string { return sdk.AccAddress(a.PubKey().Address()).String() }

var owner, auditor, stranger, operator = named("owner"), named("auditor"), named("stranger"), named("server")

// rig is a server with a real store, catalog and wire, on a chain and a clock
// that the test moves. Its loops run only when the test starts them.
type rig struct {
	*testing.T
	*Server
	home     string
	node     *node
	elapsed  atomic.Int64
	identity channel.Identity
	endpoint string
	client   *channel.Client // the owner's
	halt     func()
	// unready is why the server could not get ready when it started.
	unready error
	key     daemon.ChannelKey
	metrics *prometheus.Registry
}

func newRig(t *testing.T, configure ...func(*Config)) *rig {
	t.Helper()
	t.Parallel()
	r := &rig{T: t, home: t.TempDir()}
	key, err := daemon.InitChannelKey(r.home, Role)
	require.NoError(t, err)
	r.identity, err = InitIdentity(r.home)
	require.NoError(t, err)
	r.node = &node{height: 100, balance: 1e12, sent: make(chan sent), provider: types.Provider{
		Deposit: math.NewInt(1e12), Server: &types.ServerInfo{ChannelKey: key.Public(), TLSPin: r.identity.Pin()},
	}}
	config := DefaultConfig()
	for _, change := range configure {
		change(&config)
	}
	r.start(config)
	t.Cleanup(func() { r.halt() })
	return r
}

func (r *rig) start(config Config) {
	key, err := daemon.LoadChannelKey(r.home, Role)
	require.NoError(r, err)
	holdings, err := OpenHoldings(r.Context(), r.home, config.Store)
	require.NoError(r, err)
	r.key, r.metrics = key, prometheus.NewRegistry()
	r.Server = New(holdings, Options{Metrics: r.metrics, Config: config, Address: operator.address(), Key: key, Chain: r.node, Fees: r.node})
	r.now = func() time.Time { return time.Unix(2e9, r.elapsed.Load()) }
	r.unready = r.keeper.Ready(r.Context())
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(r, err)
	wire := channel.Server{Identity: r.identity, Handler: r.Server, Limits: config.Limits.Wire()}
	stop := r.background(func(ctx context.Context) {
		if err := wire.Serve(ctx, listener); err != nil {
			r.Error(err)
		}
	})
	r.halt = func() { stop(); require.NoError(r, holdings.Close()) }
	r.endpoint = listener.Addr().String()
	r.client = r.dial(owner)
}

func (r *rig) restart() { r.halt(); r.start(r.config) }

func (r *rig) background(loop func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() { loop(ctx); close(done) }()
	stop = func() { cancel(); <-done }
	r.Cleanup(stop)
	return stop
}

func (r *rig) dial(as account) *channel.Client {
	client, err := channel.Dial(r.endpoint, r.identity.Pin(), func(message []byte) ([]byte, cryptotypes.PubKey, error) {
		signature, err := as.Sign(message)
		return signature, as.PubKey(), err
	})
	require.NoError(r, err)
	r.Cleanup(func() { require.NoError(r, client.Close()) })
	return client
}

func (r *rig) wait(d time.Duration) { r.elapsed.Add(int64(d)) }

// file is an owner's tagged file with her offer.
type file struct {
	id         por.FileID
	offer      types.Offer
	key        por.SecretKey
	provingKey []byte
	chunks     []por.Chunk
}

func newFile(t testing.TB, name string, suite types.Suite, chunks, sectors int) file {
	t.Helper()
	scheme, err := suite.Scheme()
	require.NoError(t, err)
	f := file{id: sha256.Sum256([]byte(name))}
	f.key, err = scheme.DeriveKey(f.id, sectors)
	require.NoError(t, err)
	random := rand.NewChaCha8(f.id)
	for index := range uint64(chunks) {
		chunk := por.Chunk{Index: index, Data: make([]byte, sectors*scheme.SectorSize()), Tag: make([]byte, scheme.TagSize())}
		_, err := random.Read(chunk.Data)
		require.NoError(t, err)
		f.chunks = append(f.chunks, chunk)
	}
	require.NoError(t, f.key.Tag(f.id, f.chunks))
	f.provingKey = f.key.ProvingKey()

	described := types.File{ID: f.id[:], Chunks: uint64(chunks), Sectors: uint32(sectors), Digest: digestOf(f.chunks), Manifest: []byte("notes")}
	terms := types.DefaultTerms(types.DefaultParams())
	terms.Suite, terms.Rounds, terms.Window = suite, 3, 20
	f.offer = types.Offer{
		Owner: owner.address(), Server: operator.address(), Auditor: auditor.address(), File: described, PublicKey: f.key.PublicKey().Bytes(),
		Terms: terms.Priced(described, DefaultConfig().Price.Price(), types.NewPrice(10_000, 100, 0)),
	}
	return f
}

func digestOf(chunks []por.Chunk) []byte {
	var tree merkle.Tree
	for _, chunk := range chunks {
		tree.Add(merkle.Leaf(chunk.Data, chunk.Tag))
	}
	root := tree.Root()
	return root[:]
}

// testPack is the number of chunks in a pack, after begin.
const testPack = 4

// file returns one of 10 small chunks.
func (r *rig) file(name string) file { return newFile(r.T, name, types.SuiteBLS12381, 10, 2) }

// begin starts an upload, and gives it tiny packs so that a small file has several.
func (r *rig) begin(f file) {
	r.Helper()
	require.Zero(r, r.resumeAt(f))
	record, _ := r.Catalog.Get(f.id)
	record.PackRecords = testPack
	require.NoError(r, r.Catalog.Save(record))
}

func (r *rig) resumeAt(f file) int {
	r.Helper()
	progress, err := r.client.Begin(r.Context(), f.offer, f.provingKey)
	require.NoError(r, err)
	require.Equal(r, digestOf(f.chunks[:progress.Next]), progress.Digest)
	return int(progress.Next)
}

func (r *rig) send(open func(context.Context, por.FileID) (*channel.Sender, error), f file, chunks []por.Chunk) error {
	sender, err := open(r.Context(), f.id)
	if err != nil {
		return err
	}
	return errors.Join(sender.Send(chunks), sender.Close())
}

func (r *rig) commit(f file) (types.Receipt, error) {
	return r.client.Commit(r.Context(), f.id, digestOf(f.chunks), f.offer.File.Manifest)
}

func (r *rig) put(f file) types.Receipt {
	r.Helper()
	r.begin(f)
	require.NoError(r, r.send(r.client.Upload, f, f.chunks))
	receipt, err := r.commit(f)
	require.NoError(r, err)
	return receipt
}

// open makes a receipt an active deal whose rounds are all due.
func (r *rig) open(receipt types.Receipt) types.Deal {
	deal := r.node.open(receipt.Offer)
	r.node.set(func(n *node) { n.height = deal.LastRoundHeight() })
	return deal
}

func (r *rig) end(deal types.Deal, status types.DealStatus) {
	r.node.changeDeal(deal.ID, func(d *types.Deal) { d.Status = status })
}

func (r *rig) fetch(client *channel.Client, f file, from uint64) (chunks []por.Chunk, _ error) {
	shape := channel.Shape{ChunkSize: len(f.chunks[0].Data), TagSize: len(f.chunks[0].Tag)}
	receiver, err := client.Fetch(r.Context(), f.id, shape, from, uint64(len(f.chunks)))
	if err != nil {
		return nil, err
	}
	defer receiver.Close()
	for {
		run, err := receiver.Next()
		if errors.Is(err, io.EOF) {
			return chunks, nil
		} else if err != nil {
			return nil, err
		}
		for _, chunk := range run {
			chunks = append(chunks, clone(chunk))
		}
	}
}

func (r *rig) requireHolds(f file) {
	r.Helper()
	chunks, err := r.fetch(r.client, f, 0)
	require.NoError(r, err)
	require.Equal(r, f.chunks, chunks)
}

// requireGone checks that no trace of a file is left on disk.
func (r *rig) requireGone(f file) {
	r.Helper()
	left, err := filepath.Glob(filepath.Join(r.home, "catalog", fmt.Sprintf("%x*", f.id)))
	require.NoError(r, err)
	require.Empty(r, left)
	require.NoDirExists(r, filepath.Dir(r.pack(f, 0)))
}

func clone(chunk por.Chunk) por.Chunk {
	return por.Chunk{Index: chunk.Index, Data: slices.Clone(chunk.Data), Tag: slices.Clone(chunk.Tag)}
}

func (r *rig) pack(f file, number int) string {
	return filepath.Join(r.home, "store", "v1", fmt.Sprintf("%x/%08d.pack", f.id, number))
}

// beside is the path of an object that lies beside a file's packs.
func (r *rig) beside(f file, name string) string {
	return filepath.Join(filepath.Dir(r.pack(f, 0)), name)
}

func (r *rig) flip(path string, offset int) {
	r.Helper()
	content, err := os.ReadFile(path)
	require.NoError(r, err)
	content[offset] ^= 1
	require.NoError(r, os.WriteFile(path, content, 0o600))
}

func verify(deal types.Deal, publicKey []byte, number uint32, proof []byte) error {
	round, earlier := roundOf(deal, number)
	prepared, err := deal.Prepare(round, earlier)
	if err != nil {
		return err
	}
	return deal.VerifyProof(chainID, publicKey, round, prepared, proof)
}
