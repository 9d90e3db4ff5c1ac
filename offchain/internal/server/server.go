// Package server is the storage server. It takes uploads and signs receipts for
// them, proves rounds to auditors, answers challenges on chain, hands files
// back, and deletes them when their time is up.
//
// Holdings is the part that only reads. Server adds what changes files, and is
// the handler behind the channel. Run makes a daemon of it.
package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"syscall"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// lockPatience is how long a call waits for another on the same file. It lets
// the remains of a broken upload finish.
const lockPatience = 5 * time.Second

// Chain is what the server reads of the chain, as *chain.Client does it. An
// answer may be old, but is never wrong for its height.
type Chain interface {
	ChainID() string
	Height(ctx context.Context) (int64, error)
	WaitHeight(ctx context.Context, atLeast int64) (int64, error)
	BlockTime(ctx context.Context) (time.Duration, error)
	BlockGas(ctx context.Context) (int64, error)
	Params(ctx context.Context) (types.Params, error)
	Provider(ctx context.Context, address string) (types.Provider, error)
	Balance(ctx context.Context, address, denom string) (sdk.Coin, error)
	Deal(ctx context.Context, id uint64) (types.QueryDealResponse, error)
	DealByReceipt(ctx context.Context, offerHash []byte) (id uint64, height int64, err error)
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

	mu sync.Mutex
	// locked holds, for each file in use, a channel that is closed afterwards.
	locked map[por.FileID]chan struct{}
	// followed is when each receipt was looked up, by its hash.
	followed map[string]lookup
}

var _ channel.Handler = (*Server)(nil)

// New returns a server over the holdings.
func New(holdings *Holdings, options Options) *Server {
	s := &Server{
		Holdings: holdings, config: options.Config, address: options.Address, key: options.Key, chain: options.Chain,
		fees: options.Fees, log: options.Log, now: time.Now, complaints: make(chan complaint, maxComplaints),
		locked: map[por.FileID]chan struct{}{}, followed: map[string]lookup{},
	}
	if s.log == nil {
		s.log = slog.New(slog.DiscardHandler)
	}
	s.metrics = newMetrics(options.Metrics, s)
	return s
}

// Standing implements channel.Handler.
func (s *Server) Standing(caller string) channel.Standing { return s.catalog.Standing(caller) }

// tryLock claims a file for changes, or returns a channel on which to wait.
func (s *Server) tryLock(id por.FileID) (unlock func(), busy <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if done, ok := s.locked[id]; ok {
		return nil, done
	}
	done := make(chan struct{})
	s.locked[id] = done
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.locked, id)
		close(done)
	}, nil
}

func (s *Server) lock(ctx context.Context, id por.FileID) (unlock func(), err error) {
	for giveUp := time.After(lockPatience); ; {
		unlock, busy := s.tryLock(id)
		if unlock != nil {
			return unlock, nil
		}
		select {
		case <-busy:
		case <-giveUp:
			return nil, fmt.Errorf("%w: another call is working on this file", channel.ErrBusy)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// owned returns the caller's file.
func (s *Server) owned(caller string, id por.FileID) (catalog.File, error) {
	f, ok := s.catalog.Get(id)
	switch {
	case !ok:
		return f, fmt.Errorf("%w: file %x", channel.ErrNotFound, id[:])
	case f.Owner != caller:
		return f, fmt.Errorf("%w: the file belongs to another account", channel.ErrDenied)
	}
	return f, nil
}

// change runs an action on the caller's file while no other call changes it.
func (s *Server) change(ctx context.Context, caller string, id por.FileID, action func(catalog.File) error) error {
	if _, err := s.owned(caller, id); err != nil {
		return err
	}
	unlock, err := s.lock(ctx, id)
	if err != nil {
		return err
	}
	defer unlock()
	f, err := s.owned(caller, id)
	if err != nil {
		return err
	}
	return s.answer(action(f))
}

// answer puts a failure of the server's own parts in the channel's terms. The
// details, which name paths and nodes, go to the log alone.
func (s *Server) answer(err error) error {
	var public error
	switch {
	case errors.Is(err, store.ErrFull), errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		public = fmt.Errorf("%w: its disk is full", channel.ErrNoSpace)
	case errors.Is(err, store.ErrUnavailable):
		public = fmt.Errorf("%w: its store is not answering", channel.ErrUnavailable)
	case errors.Is(err, chain.ErrUnavailable):
		public = fmt.Errorf("%w: it cannot reach the chain", channel.ErrUnavailable)
	case errors.Is(err, catalog.ErrDamaged):
		public = fmt.Errorf("%w: its records of the file are damaged", channel.ErrLost)
	default:
		return err
	}
	s.log.Warn("cannot serve a call", "error", err)
	return public
}

func refusef(format string, args ...any) error {
	return fmt.Errorf("%w: %s", channel.ErrRefused, fmt.Sprintf(format, args...))
}
