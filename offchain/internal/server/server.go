// Package server is the storage server. It takes uploads and signs receipts for
// them, proves rounds to auditors, answers challenges on chain, hands files
// back, and deletes them when their time is up.
//
// Holdings is the part that only reads. Server adds what changes files, and is
// the handler behind the channel. Run makes a daemon of it.
package server

import (
	"context"
	"fmt"
	"log/slog"
	"runtime"
	"sync"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/upkeep"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Chain is what the server reads of the chain, as *chain.Client does it. An
// answer may be old, but is never wrong for its height.
type Chain interface {
	upkeep.Chain
	WaitHeight(ctx context.Context, atLeast int64) (int64, error)
	BlockTime(ctx context.Context) (time.Duration, error)
	BlockGas(ctx context.Context) (int64, error)
	Params(ctx context.Context) (types.Params, error)
	Provider(ctx context.Context, address string) (types.Provider, error)
	Balance(ctx context.Context, address, denom string) (sdk.Coin, error)
	Challenged(ctx context.Context, server string) ([]types.Deal, error)
	RoundOf(ctx context.Context, dealID uint64, period, number uint32) (types.Round, [][]byte, error)
}

// Sender sends the server's transactions, as *chain.Sender does it.
type Sender interface {
	SendBy(ctx context.Context, deadline int64, msg sdk.Msg) (chain.Result, error)
	SendProof(ctx context.Context, deadline int64, deal types.Deal, round uint32, msg sdk.Msg) (chain.Result, error)
}

// Fees prices the server's transactions, as *chain.Sender does it.
type Fees interface {
	Fee(ctx context.Context, gas uint64) (sdk.Coins, error)
}

// Key is the server's channel key.
type Key interface {
	types.Signer
	Public() []byte
}

// Options are what a Server is made of.
type Options struct {
	Config Config
	// Address is the server's account.
	Address string
	Key     Key
	Chain   Chain
	Fees    Fees
	// Log and Metrics may be nil.
	Log     *slog.Logger
	Metrics prometheus.Registerer
}

// Server implements channel.Handler, and its methods can as well be called
// directly. Whoever makes one must hold the home's lock.
type Server struct {
	*Holdings
	config  Config
	address string
	key     Key
	chain   Chain
	fees    Fees
	log     *slog.Logger
	metrics metrics
	now     func() time.Time

	// promising is held from checking that space or deposit is free until the
	// promise of it is in the catalog.
	promising sync.Mutex
	// complaints wait for the daemon to send them.
	complaints chan complaint
	// complaining has the ids of the deals with a complaint waiting or under way.
	complaining sync.Map
	recent      recentLoad

	keeper *upkeep.Keeper
	ledger *ledger
	// threads is fixed, so that a load leaves the ledger as it went in.
	threads int
}

var _ channel.Handler = (*Server)(nil)

// New returns a server over the holdings.
func New(holdings *Holdings, options Options) *Server {
	s := &Server{
		Holdings: holdings, config: options.Config, address: options.Address, key: options.Key, chain: options.Chain,
		fees: options.Fees, log: options.Log, now: time.Now, complaints: make(chan complaint, maxComplaints),
		threads: runtime.GOMAXPROCS(0),
	}
	if s.log == nil {
		s.log = slog.New(slog.DiscardHandler)
	}
	holdings.Log = s.log
	s.metrics = newMetrics(options.Metrics, s)
	s.ledger = newLedger(s.Catalog, s.challengeLoad)
	s.keeper = upkeep.New(holdings.Holdings, upkeep.Options{
		Chain: s.chain, Address: s.address, Now: func() time.Time { return s.now() }, Metrics: options.Metrics,
		Grace: time.Duration(s.config.Store.Grace), UploadTTL: time.Duration(s.config.Store.UploadTTL), ScrubEvery: time.Duration(s.config.Store.Scrub),
	})
	return s
}

func refusef(format string, args ...any) error {
	return fmt.Errorf("%w: %s", channel.ErrRefused, fmt.Sprintf(format, args...))
}
