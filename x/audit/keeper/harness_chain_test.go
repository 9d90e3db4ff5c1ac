package keeper_test

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"sync"
	"testing"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	cmttypes "github.com/cometbft/cometbft/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/viper"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"

	errorsmod "cosmossdk.io/errors"
	"cosmossdk.io/log/v2"

	"github.com/cosmos/cosmos-sdk/baseapp"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const chainID = "cumulus-test"

// chain is the real app, fed with blocks of signed transactions. Its invariants
// are checked when the test ends.
type chain struct {
	t     testing.TB
	id    string
	db    dbm.DB
	app   *app.App
	query types.QueryClient

	// height is that of the last block, and hookEvents what its hooks emitted.
	height     int64
	hookEvents []abci.Event
	// history has every block, for replay on another app.
	history []block
	// unsent counts each signer's transactions for the next block.
	unsent map[string]uint64
	offers int
	// txGas, if set, caps the gas limit of transactions, for small blocks.
	txGas uint64
	// skipped is added to the time of each block.
	skipped time.Duration
}

type block struct {
	txs      [][]byte
	response *abci.ResponseFinalizeBlock
}

// newChain starts a chain on which the server and the auditor have registered
// all features of its version, and deposited.
func newChain(t testing.TB, edits ...func(*genesis)) *chain {
	t.Helper()
	g := newGenesis(edits...)
	c, features := startChain(t, g), types.FeaturesAt(g.audit.StateVersion())
	c.must(server.registerAs(types.PartyServer, features...), server.deposit(deposited))
	c.must(auditor.registerAs(types.PartyAuditor, features...), auditor.deposit(deposited))
	return c
}

// startChain loads a genesis. The state can be read after the first block.
func startChain(t testing.TB, g genesis) *chain {
	t.Helper()
	c := openChain(t, g.chainID)
	require.NoError(t, c.init(g.appState(c, g.audit), g.height, g.blockGas))
	return c
}

// openChain keeps a test's state in memory, and a benchmark's on disk as a node does.
func openChain(t testing.TB, id string) *chain {
	t.Helper()
	c := &chain{t: t, id: id, db: dbm.NewMemDB(), unsent: map[string]uint64{}}
	_, benchmark := t.(*testing.B)
	if benchmark {
		c.db = sure(dbm.NewGoLevelDB("application", t.TempDir(), nil))
	}
	c.query = types.NewQueryClient(c)
	c.restart()
	t.Cleanup(func() {
		if !benchmark && !t.Failed() && c.app.LastBlockHeight() > 0 {
			c.checkInvariants()
		}
		require.NoError(t, c.app.Close())
	})
	return c
}

// restart replaces the app by a new one on the same database.
func (c *chain) restart() {
	var err error
	c.app, err = app.New(log.NewNopLogger(), c.db, viper.New(), baseapp.SetChainID(c.id))
	require.NoError(c.t, err)
}

func (c *chain) init(state json.RawMessage, firstHeight, blockGas int64) (err error) {
	defer func() { // Modules refuse a genesis by panicking.
		if refusal := recover(); refusal != nil {
			var ok bool
			if err, ok = refusal.(error); !ok {
				panic(refusal)
			}
		}
	}()
	params := cmttypes.DefaultConsensusParams().ToProto()
	params.Block.MaxGas = blockGas
	c.height = firstHeight - 1
	_, err = c.app.InitChain(&abci.RequestInitChain{
		ChainId: c.id, Time: blockTime(c.height), InitialHeight: firstHeight, ConsensusParams: &params, AppStateBytes: state,
	})
	return err
}

// block executes and commits the next block.
func (c *chain) block(txs ...[]byte) []result {
	c.t.Helper()
	c.height++
	response, err := c.app.FinalizeBlock(&abci.RequestFinalizeBlock{
		Height: c.height, Time: blockTime(c.height).Add(c.skipped), Hash: blockHash(c.height), Txs: txs,
	})
	require.NoError(c.t, err, "the chain halted")
	_, err = c.app.Commit()
	require.NoError(c.t, err)
	clear(c.unsent)
	c.hookEvents, c.history = response.Events, append(c.history, block{txs, response})

	results := make([]result, len(txs))
	for i, outcome := range response.TxResults {
		results[i] = result{c.t, outcome}
	}
	return results
}

// through runs empty blocks up to and including a height.
func (c *chain) through(height int64) {
	c.t.Helper()
	require.LessOrEqual(c.t, c.height, height, "the chain is past that height")
	for c.height < height {
		c.block()
	}
}

// at makes the next block that of the given height.
func (c *chain) at(height int64) {
	c.t.Helper()
	c.through(height - 1)
}

// ctx reads the last committed state. What is written to it is thrown away.
func (c *chain) ctx() sdk.Context {
	return c.app.NewContext(true).WithMultiStore(c.app.CommitMultiStore().CacheMultiStore()).WithChainID(c.id).WithBlockHeight(c.height)
}

// Invoke makes the chain a gRPC connection, by way of ABCI queries.
func (c *chain) Invoke(ctx context.Context, method string, request, reply any, _ ...grpc.CallOption) error {
	data, err := proto.Marshal(request.(proto.Message))
	if err != nil {
		return err
	}
	response, err := c.app.Query(ctx, &abci.RequestQuery{Path: method, Data: data, Height: c.height})
	if err != nil {
		return err
	}
	if !response.IsOK() {
		return errorsmod.ABCIError(response.Codespace, response.Code, response.Log)
	}
	return proto.Unmarshal(response.Value, reply.(proto.Message))
}

func (c *chain) NewStream(context.Context, *grpc.StreamDesc, string, ...grpc.CallOption) (grpc.ClientStream, error) {
	return nil, grpc.ErrServerStopped
}

func blockTime(height int64) time.Time { return time.Unix(1_800_000_000+height, 0).UTC() }

func blockHash(height int64) []byte { return digest("block", height) }

func digest(parts ...any) []byte {
	sum := sha256.Sum256(fmt.Appendln(nil, parts...))
	return sum[:]
}

var beacons = struct {
	sync.Mutex
	values [][]byte
}{values: [][]byte{nil}}

// beaconAt follows the beacon without asking the chain. Block hashes here are
// fixed, so a test can prove a round in its own block, or even before.
func beaconAt(height int64) []byte {
	beacons.Lock()
	defer beacons.Unlock()
	for next := int64(len(beacons.values)); next <= height; next++ {
		beacons.values = append(beacons.values, types.NextBeacon(beacons.values[next-1], next, blockHash(next)))
	}
	return beacons.values[height]
}

// cases runs each case of a table as a parallel subtest.
func cases[C any](t *testing.T, table map[string]C, run func(*testing.T, C)) {
	t.Helper()
	t.Parallel()
	for name, c := range table {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run(t, c)
		})
	}
}
