// Package server is the storage server. It puts its four jobs together:
//
//   - admit checks offers and signs receipts,
//   - transfer takes uploads and repairs, and hands files back,
//   - answer proves rounds to auditors and on chain, and publishes demanded chunks,
//   - housekeeping follows the chain, scrubs files and deletes them.
//
// They share the files through holdings, which joins the catalog to the store.
// Server is the handler behind the channel, and Run makes a daemon of it.
package server

import (
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/admit"
	"github.com/cumulusnet/cumulus/offchain/internal/server/answer"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/offchain/internal/server/housekeeping"
	"github.com/cumulusnet/cumulus/offchain/internal/server/settings"
	"github.com/cumulusnet/cumulus/offchain/internal/server/transfer"
)

// Role names the server's files in a home.
const Role = settings.Role

// Config is the content of server.toml.
type Config = settings.Config

// DefaultConfig returns the settings that `server init` writes.
func DefaultConfig() Config { return settings.DefaultConfig() }

// LoadConfig reads a home's server.toml.
func LoadConfig(home string) (Config, error) { return settings.LoadConfig(home) }

// Chain is what the server reads of the chain, as *chain.Client does it. An
// answer may be old, but is never wrong for its height.
type Chain interface {
	admit.Chain
	answer.Chain
	housekeeping.Chain
}

// Options are what a Server is made of.
type Options struct {
	Config Config
	// Address is the server's account.
	Address string
	Key     admit.Key
	Chain   Chain
	Fees    admit.Fees
	// Hindrance says why its transactions might not land. It, Log and Metrics may be nil.
	Hindrance func() error
	Log       *slog.Logger
	Metrics   prometheus.Registerer
}

// Server implements channel.Handler, and its methods can as well be called
// directly. Whoever makes one must hold the home's lock.
type Server struct {
	*holdings.Holdings
	*admit.Desk
	*transfer.Mover
	*answer.Prover
	keeper *housekeeping.Keeper

	config Config
	calls  *prometheus.CounterVec
	now    func() time.Time
}

var _ channel.Handler = (*Server)(nil)

// New returns a server over the holdings.
func New(held *Holdings, o Options) *Server {
	files, kept := held.Holdings, o.Config.Store
	if o.Log != nil {
		files.Log = o.Log
	}
	s := &Server{Holdings: files, config: o.Config, now: time.Now}
	now := func() time.Time { return s.now() }
	s.keeper = housekeeping.New(files, housekeeping.Options{
		Chain: o.Chain, Address: o.Address, Now: now, Metrics: o.Metrics,
		Grace: time.Duration(kept.Grace), UploadTTL: time.Duration(kept.UploadTTL), ScrubEvery: time.Duration(kept.Scrub),
	})
	s.Desk = admit.New(files, admit.Options{
		Config: o.Config, Address: o.Address, Key: o.Key, Chain: o.Chain, Fees: o.Fees, Keeper: s.keeper, Now: now, Hindrance: o.Hindrance, Metrics: o.Metrics,
	})
	s.Mover = transfer.New(files, transfer.Options{Desk: s.Desk, Keeper: s.keeper, ChainID: o.Chain.ChainID(), Now: now, Metrics: o.Metrics})
	s.Prover = answer.New(files, answer.Options{
		Address: o.Address, Key: o.Key, Chain: o.Chain, Keeper: s.keeper, OnChallenge: s.Challenged, Metrics: o.Metrics,
	})
	s.measure(o.Metrics)
	return s
}
