package auditor

import (
	"context"
	"crypto/rand"
	"log/slog"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/app/apptest"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// patience is far above what any wait needs, so that a busy machine fails no test.
const patience = 2 * time.Minute

var (
	realNode    *apptest.Node
	allFeatures = daemon.AllSuites().Features(types.Version3)
)

func TestMain(m *testing.M) { apptest.Main(m, &realNode) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(apptest.BlockTime / 2) {
		require.True(t, time.Now().Before(deadline), "gave up waiting for %s", what)
	}
}

// A world is an owner and an auditor of one test's own, on the shared chain.
type world struct {
	t       *testing.T
	chain   *chain.Client
	home    string
	config  Config
	account chain.Account
	owner   *chain.Sender

	mu  sync.Mutex
	log strings.Builder
}

func newWorld(t *testing.T) *world {
	t.Parallel()
	w := &world{t: t, home: t.TempDir(), config: DefaultConfig(), account: chain.NewAccount(realNode.FundedKey())}
	w.config.Chain.Nodes, w.config.Log.Level = []string{realNode.URL}, slog.LevelDebug.String()
	w.chain = must(chain.New(chain.Config{ChainID: apptest.ChainID, Nodes: w.config.Chain.Nodes}))
	w.owner = w.sender(chain.NewAccount(realNode.FundedKey()))
	key := must(daemon.InitChannelKey(w.home, Role))
	w.register(w.account, &types.MsgRegisterAuditor{
		Auditor: w.account.Address(), Info: types.AuditorInfo{ChannelKey: key.Public(), Price: w.config.Price.Price(), Features: allFeatures},
	})
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(w.logged())
		}
	})
	return w
}

func (w *world) sender(account chain.Account) *chain.Sender {
	return must(chain.NewSender(w.chain, account, ""))
}

func (w *world) register(account chain.Account, registration sdk.Msg) {
	deposit := &types.MsgDeposit{Provider: account.Address(), Amount: sdk.NewInt64Coin("ucml", 1e7)}
	must(w.sender(account).Send(w.t.Context(), registration, deposit))
}

func (w *world) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.log.Write(p)
}

func (w *world) logged() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.log.String()
}

func (w *world) waitLog(text string) {
	w.t.Helper()
	eventually(w.t, "a log of "+text, func() bool { return strings.Contains(w.logged(), text) })
}

// background runs work until stop is called or the test ends.
func background(t *testing.T, work func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- work(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		require.NoError(t, <-done)
	})
	t.Cleanup(stop)
	return stop
}

// start runs the auditor's daemon.
func (w *world) start() (stop func()) {
	options := daemon.Options{Role: Role, Home: w.home, ChainID: apptest.ChainID, Account: w.account, Config: w.config.Config, LogOutput: w}
	return background(w.t, func(ctx context.Context) error {
		return daemon.Run(ctx, options, func(ctx context.Context, d *daemon.Daemon) error { return Run(ctx, d, w.config) })
	})
}

func (w *world) height() int64 { return must(w.chain.Height(w.t.Context())) }

func (w *world) waitHeight(height int64) { must(w.chain.WaitHeight(w.t.Context(), height)) }

func (w *world) deal(id uint64) types.Deal { return must(w.chain.Deal(w.t.Context(), id)).Deal }

func (w *world) waitDeal(id uint64, what string, done func(types.Deal) bool) (deal types.Deal) {
	w.t.Helper()
	eventually(w.t, what, func() bool {
		deal = w.deal(id)
		return done(deal) || deal.Status.Ended()
	})
	require.True(w.t, done(deal), "the deal ended as %s before %s: %v", deal.Status, what, deal.Rulings)
	require.False(w.t, deal.AuditorDismissed)
	return deal
}

func (w *world) waitStatus(id uint64, status types.DealStatus) types.Deal {
	w.t.Helper()
	return w.waitDeal(id, status.String(), func(deal types.Deal) bool { return deal.Status == status })
}

// challenged lists the rounds that were challenged in a deal's ended periods.
func (w *world) challenged(id uint64) (rounds []uint32) {
	for _, period := range must(w.chain.Periods(w.t.Context(), id)) {
		for _, challenge := range period.Challenges {
			rounds = append(rounds, challenge.Round)
		}
	}
	return rounds
}

// script stands between a query and the server's honest answer to it.
type script func(ctx context.Context, s *scriptedServer, honest types.SignedProof) (types.SignedProof, error)

// A scriptedServer holds one tiny file and speaks the real protocol, but answers as its script says.
type scriptedServer struct {
	channel.Handler
	*world
	account chain.Account
	key     *secp256k1.PrivKey
	file    por.FileID
	secret  por.SecretKey
	chunks  []por.Chunk
	script  script
	// members maps the id of each file that it holds for a set to its chunks.
	members sync.Map
}

func (w *world) newServer(script script) *scriptedServer {
	return w.newServerOf(bls12381.Suite(), script)
}

func (w *world) newServerOf(suite por.Suite, script script) *scriptedServer {
	s := &scriptedServer{
		world: w, account: chain.NewAccount(realNode.FundedKey()), key: secp256k1.GenPrivKey(), script: script,
		file: por.FileID(secp256k1.GenPrivKey().Key), secret: must(suite.DeriveKey([32]byte(secp256k1.GenPrivKey().Key), 1)),
	}
	s.chunks = s.store(suite, s.file, 4)
	return s
}

// store makes a file of random chunks under the server's one key.
func (s *scriptedServer) store(suite por.Suite, id por.FileID, count uint64) (chunks []por.Chunk) {
	for index := range count {
		data := make([]byte, suite.SectorSize())
		must(rand.Read(data))
		chunks = append(chunks, por.Chunk{Index: index, Data: data, Tag: make([]byte, suite.TagSize())})
	}
	require.NoError(s.t, s.secret.Tag(id, chunks))
	s.members.Store(id, chunks)
	return chunks
}

// listen serves at a new address with a new TLS key, and registers both.
func (s *scriptedServer) listen() (stop func()) {
	identity := must(channel.ParseIdentity(must(channel.GenerateIdentity())))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	stop = background(s.t, func(ctx context.Context) error {
		return channel.Server{Identity: identity, Handler: s, Limits: channel.DefaultLimits()}.Serve(ctx, listener)
	})
	s.register(s.account, &types.MsgRegisterServer{Server: s.account.Address(), Info: types.ServerInfo{
		ChannelKey: s.key.PubKey().Bytes(), Price: types.NewPrice(40_000, 0, 0), Endpoint: listener.Addr().String(), TLSPin: identity.Pin(), Features: allFeatures,
	}})
	return stop
}

func (w *world) serve(script script) *scriptedServer {
	s := w.newServer(script)
	s.listen()
	return s
}

func (s *scriptedServer) Standing(string) channel.Standing { return channel.Customer }

func (s *scriptedServer) Prove(ctx context.Context, _ string, query types.SignedQuery) (types.SignedProof, error) {
	response, err := s.chain.Deal(ctx, query.Round.DealID)
	if err != nil {
		return types.SignedProof{}, err
	}
	round, earlierSeeds, err := s.chain.RoundOf(ctx, query.Round.DealID, query.Round.Period, query.Round.Number)
	if err != nil {
		return types.SignedProof{}, err
	}
	deal := response.Deal
	if !sameRound(round, query.Round) || query.VerifySignature(apptest.ChainID, deal.AuditorKey) != nil {
		s.t.Errorf("the auditor sent a wrong query: %v", query)
	}
	prove := s.proveFile
	if deal.IsSet() {
		prove = s.proveSet
	}
	proof, err := prove(ctx, deal, round, earlierSeeds)
	if err != nil {
		return types.SignedProof{}, err
	}
	honest := s.sign(round, proof)
	if s.script == nil {
		return honest, nil
	}
	return s.script(ctx, s, honest)
}

func (s *scriptedServer) prover() por.Prover {
	return must(s.secret.PublicKey().LoadProver(s.secret.ProvingKey()))
}

func (s *scriptedServer) proveFile(_ context.Context, deal types.Deal, round types.Round, earlierSeeds [][]byte) ([]byte, error) {
	asked := must(deal.DeriveQuery(round, earlierSeeds))
	proving := s.prover().Prove(asked)
	for _, sample := range asked.Samples {
		if err := proving.Add(s.chunks[sample.Index]); err != nil {
			return nil, err
		}
	}
	return proving.Finish(por.Private, deal.ProofContext(apptest.ChainID, round))
}

func (s *scriptedServer) sign(round types.Round, proof []byte) types.SignedProof {
	return must(types.SignProof(s.key, apptest.ChainID, round, proof))
}

// The shapes of deals. With the long window nothing happens for lack of time.
const (
	testRounds              = 3
	shortWindow, longWindow = 64, 4000
)

// propose makes a deal with this server.
func (s *scriptedServer) propose(window uint32, changes ...func(*types.Offer)) uint64 {
	offer := types.Offer{
		Owner: s.owner.Address(), Server: s.account.Address(), Auditor: s.world.account.Address(),
		File:      types.File{ID: s.file[:], Chunks: uint64(len(s.chunks)), Sectors: 1, Digest: make([]byte, 32), Manifest: []byte(rand.Text())},
		PublicKey: s.secret.PublicKey().Bytes(), Expiry: s.height() + longWindow,
		Terms: types.DefaultTerms(types.Params{MinWindow: window}),
	}
	offer.Terms.Rounds, offer.Terms.Interval = testRounds, 2
	offer.Terms = offer.Terms.Priced(offer.File, types.NewPrice(40_000, 0, 0), DefaultConfig().Price.Price())
	for _, change := range changes {
		change(&offer)
	}
	receipt := must(types.SignReceipt(s.key, apptest.ChainID, offer))
	var created types.MsgCreateDealResponse
	require.NoError(s.t, must(s.owner.Send(s.t.Context(), &types.MsgCreateDeal{Owner: offer.Owner, Receipt: receipt})).Response(&created))
	return created.DealID
}
