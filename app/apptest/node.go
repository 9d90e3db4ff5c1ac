// Package apptest runs a real one-validator chain inside a test.
package apptest

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"cosmossdk.io/log/v2"
	cmtconfig "github.com/cometbft/cometbft/config"
	"github.com/cometbft/cometbft/crypto/ed25519"
	cmtlog "github.com/cometbft/cometbft/libs/log"
	cmtnode "github.com/cometbft/cometbft/node"
	"github.com/cometbft/cometbft/p2p"
	"github.com/cometbft/cometbft/proxy"
	rpcserver "github.com/cometbft/cometbft/rpc/jsonrpc/server"
	cmttypes "github.com/cometbft/cometbft/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/cosmos/cosmos-sdk/server"
	serverconfig "github.com/cosmos/cosmos-sdk/server/config"
	"github.com/spf13/viper"

	"github.com/cumulusnet/cumulus/app"
)

const (
	// ChainID names the chain.
	ChainID = "cumulus-test"
	// Funds is the balance with which each key starts.
	Funds = 1_000_000_000_000
	// BlockTime is the pause after each block.
	BlockTime = 100 * time.Millisecond
	// GasPrice is the node's minimum.
	GasPrice = "0.001" + app.Denom
)

// Node is a running chain, which the tests of a package share.
type Node struct {
	// URL is the CometBFT RPC endpoint, on loopback.
	URL string

	home  string
	comet *cmtnode.Node
	rpc   *httptest.Server
	keys  []*secp256k1.PrivKey
	taken atomic.Int64
}

// Main is a package's TestMain. It sets *node to a node that has committed
// three blocks, and runs the tests. They mostly wait for blocks, so more of them
// run at once than there are cores.
func Main(m *testing.M, node **Node) {
	if err := run(m, node); err != nil {
		fmt.Fprintln(os.Stderr, "test node:", err)
		os.Exit(1)
	}
}

func run(m *testing.M, node **Node) (err error) {
	n := new(Node)
	if n.home, err = os.MkdirTemp("", "cumulus-apptest"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(n.home)) }()
	for range 1000 {
		n.keys = append(n.keys, secp256k1.GenPrivKey())
	}
	if err := errors.Join(flag.Set("test.parallel", "16"), n.start()); err != nil {
		return err
	}
	for n.comet.BlockStore().Height() <= 3 {
		time.Sleep(BlockTime / 4)
	}
	*node = n
	m.Run()
	n.rpc.Close()
	return n.comet.Stop()
}

func (n *Node) start() error {
	settings := viper.New()
	settings.Set(flags.FlagHome, n.home)
	application, err := app.New(log.NewNopLogger(), dbm.NewMemDB(), settings, baseapp.SetChainID(ChainID), baseapp.SetMinGasPrices(GasPrice))
	if err != nil {
		return err
	}
	application.RegisterNodeService(client.Context{}, *serverconfig.DefaultConfig())

	config := cmtconfig.DefaultConfig().SetRoot(n.home)
	cmtconfig.EnsureRoot(n.home)
	config.DBBackend, config.TxIndex.Indexer = "memdb", "null"
	config.RPC.ListenAddress, config.P2P.ListenAddress, config.P2P.PexReactor = "", "tcp://127.0.0.1:0", false
	config.Consensus.TimeoutCommit = BlockTime
	validator := cmttypes.NewMockPV()
	if n.comet, err = cmtnode.NewNodeWithContext(context.Background(), config, validator, &p2p.NodeKey{PrivKey: ed25519.GenPrivKey()},
		proxy.NewLocalClientCreator(server.NewCometABCIWrapper(application)),
		func() (*cmttypes.GenesisDoc, error) { return genesis(application, validator.PrivKey.PubKey(), n.keys) },
		cmtconfig.DefaultDBProvider, cmtnode.DefaultMetricsProvider(config.Instrumentation), cmtlog.NewNopLogger(),
	); err != nil {
		return err
	}
	environment, err := n.comet.ConfigureRPC()
	if err != nil {
		return err
	}
	if err := n.comet.Start(); err != nil {
		return err
	}
	routes := http.NewServeMux()
	rpcserver.RegisterRPCFuncs(routes, environment.GetRoutes(), cmtlog.NewNopLogger())
	n.rpc = httptest.NewServer(routes)
	n.URL = n.rpc.URL
	return nil
}

// FundedKey returns the key of an account that no other test has.
func (n *Node) FundedKey() *secp256k1.PrivKey { return n.keys[n.taken.Add(1)-1] }
