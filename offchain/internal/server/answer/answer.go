// Package answer proves that the server holds its files: to auditors who query it,
// and on chain when it is challenged. It publishes the chunks that an owner demands,
// and complains of queries that cheat.
package answer

import (
	"context"
	"sync"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/server/cores"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/offchain/internal/server/housekeeping"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Chain is what a Prover reads of the chain, as *chain.Client does it.
type Chain interface {
	ChainID() string
	WaitHeight(ctx context.Context, atLeast int64) (int64, error)
	Deal(ctx context.Context, id uint64) (types.QueryDealResponse, error)
	Challenged(ctx context.Context, server string) ([]types.Deal, error)
	Sampled(ctx context.Context, dealID uint64, period uint32) (types.MemberList, error)
	RoundOf(ctx context.Context, dealID uint64, period, number uint32) (types.Round, [][]byte, error)
}

// Sender sends the server's transactions, as *chain.Sender does it.
type Sender interface {
	SendBy(ctx context.Context, deadline int64, msg sdk.Msg) (chain.Result, error)
	SendHandOver(ctx context.Context, deadline int64, deal types.Deal, msg *types.MsgHandOver) (chain.Result, error)
	SendProof(ctx context.Context, deadline int64, deal types.Deal, round uint32, msg sdk.Msg) (chain.Result, error)
}

// Options are what a Prover is made of.
type Options struct {
	// Address is the server's account, and Key its channel key.
	Address string
	Key     types.Signer
	Chain   Chain
	Keeper  *housekeeping.Keeper
	// OnChallenge hears once of each challenge or demand that is taken up.
	OnChallenge func(deal types.Deal, deadline int64)
	// Metrics may be nil.
	Metrics prometheus.Registerer
}

// Prover is the part of channel.Handler that proves. It is safe for concurrent use.
type Prover struct {
	*holdings.Holdings
	Options
	metrics metrics

	// handOvers has a slot for each answer to a demand that is under way.
	handOvers *cores.Scheduler
	// complaints wait for the daemon to send them.
	complaints chan complaint
	// complaining has the ids of the deals with a complaint waiting or under way.
	complaining sync.Map
}

// New returns a prover of the files.
func New(files *holdings.Holdings, options Options) *Prover {
	return &Prover{
		Holdings: files, Options: options, metrics: newMetrics(options.Metrics),
		handOvers: cores.New(HandOversUnderWay), complaints: make(chan complaint, maxComplaints),
	}
}
