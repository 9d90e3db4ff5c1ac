// Package admit decides what the server commits itself to. It checks offers against
// the chain's rules, the operator's policy and the server's means, and signs receipts.
package admit

import (
	"context"
	"runtime"
	"sync"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/offchain/internal/server/housekeeping"
	"github.com/cumulusnet/cumulus/offchain/internal/server/settings"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Chain is what admission reads of the chain, as *chain.Client does it.
type Chain interface {
	ChainID() string
	Height(ctx context.Context) (int64, error)
	BlockTime(ctx context.Context) (time.Duration, error)
	BlockGas(ctx context.Context) (int64, error)
	BlockBytes(ctx context.Context) (int64, error)
	Deal(ctx context.Context, id uint64) (types.QueryDealResponse, error)
	Params(ctx context.Context) (types.Params, error)
	Provider(ctx context.Context, address string) (types.Provider, error)
	Balance(ctx context.Context, address, denom string) (sdk.Coin, error)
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

// Options are what a Desk is made of.
type Options struct {
	Config settings.Config
	// Address is the server's account.
	Address string
	Key     Key
	Chain   Chain
	Fees    Fees
	Keeper  *housekeeping.Keeper
	Now     func() time.Time
	// Hindrance says why the server's transactions might not land. It and Metrics may be nil.
	Hindrance func() error
	Metrics   prometheus.Registerer
}

// Desk is the part of channel.Handler that makes promises. It is safe for concurrent use.
type Desk struct {
	*holdings.Holdings
	Options
	signed prometheus.Counter

	// promising is held from checking that space or deposit is free until the
	// promise of it is in the catalog.
	promising sync.Mutex
	ledger    *ledger
	recent    recentLoad
	// threads is fixed, so that a load leaves the ledger as it went in.
	threads int
}

// New returns a desk for the files.
func New(files *holdings.Holdings, options Options) *Desk {
	s := &Desk{
		Holdings: files, Options: options, threads: runtime.GOMAXPROCS(0),
		signed: promauto.With(options.Metrics).NewCounter(prometheus.CounterOpts{Name: "receipts_total", Help: "Receipts signed."}),
	}
	s.ledger = newLedger(files.Catalog, s.ChallengeLoad)
	return s
}
