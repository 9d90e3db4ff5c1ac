package auditor

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// queriesPerLane bounds the queries under way at one server. Each server has
	// its own, so one that stalls holds up only its own deals.
	queriesPerLane = 16
	// proofTimeout ends one query. Challenges go by heights and do not wait for it.
	proofTimeout = 2 * time.Minute
	// A server that is busy, or whose node is a moment behind, is asked again
	// after these pauses rather than after a whole block.
	briefPause, briefRetries = 100 * time.Millisecond, 3
	// lookupInterval spaces the checks for a new endpoint while a server fails.
	lookupInterval = time.Second
)

// servers keeps one connection to each server that has a running deal.
type servers struct {
	chain   *chain.Client
	account chain.Account

	mu    sync.Mutex
	known map[string]*server
}

type server struct {
	lanes [laneCount]*semaphore.Weighted

	mu       sync.Mutex
	client   *channel.Client
	info     types.ServerInfo
	lookedUp time.Time
	failing  bool
}

// prove sends a query to the server with the given account address.
func (s *servers) prove(ctx context.Context, address string, lane lane, query types.SignedQuery) (types.SignedProof, error) {
	server := s.get(address)
	if err := server.lanes[lane].Acquire(ctx, 1); err != nil {
		return types.SignedProof{}, err
	}
	defer server.lanes[lane].Release(1)
	ctx, cancel := context.WithTimeout(ctx, proofTimeout)
	defer cancel()
	client, err := s.connect(ctx, address, server)
	if err != nil {
		return types.SignedProof{}, err
	}
	answer, err := client.Prove(ctx, query)
	for retry := 0; retry < briefRetries && (errors.Is(err, channel.ErrBusy) || errors.Is(err, channel.ErrUnavailable)); retry++ {
		time.Sleep(briefPause)
		answer, err = client.Prove(ctx, query)
	}
	server.mu.Lock()
	defer server.mu.Unlock()
	server.failing = err != nil
	return answer, err
}

func (s *servers) get(address string) *server {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.known[address] == nil {
		s.known[address] = &server{lanes: newLanes(queriesPerLane)}
	}
	return s.known[address]
}

// connect follows a failing server to the endpoint and TLS key that it has registered since.
func (s *servers) connect(ctx context.Context, address string, server *server) (*channel.Client, error) {
	server.mu.Lock()
	defer server.mu.Unlock()
	if server.client != nil && (!server.failing || time.Since(server.lookedUp) < lookupInterval) {
		return server.client, nil
	}
	provider, err := s.chain.Provider(ctx, address)
	if err != nil {
		return nil, err
	}
	info := provider.Server
	if info == nil {
		return nil, fmt.Errorf("%s is not registered as a server", address)
	}
	server.lookedUp = time.Now()
	if server.client != nil && info.Endpoint == server.info.Endpoint && bytes.Equal(info.TLSPin, server.info.TLSPin) {
		return server.client, nil
	}
	if err := server.disconnect(); err != nil {
		return nil, err
	}
	client, err := channel.Dial(info.Endpoint, info.TLSPin, s.account.Identify)
	if err != nil {
		return nil, err
	}
	server.client, server.info = client, *info
	return client, nil
}

// disconnect is called with s.mu held.
func (s *server) disconnect() error {
	client := s.client
	if s.client = nil; client == nil {
		return nil
	}
	return client.Close()
}

// keepOnly closes the connections to all other servers.
func (s *servers) keepOnly(inUse map[string]bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var errs []error
	for address, server := range s.known {
		// One that is busy with a cancelled lookup goes the next time.
		if !inUse[address] && server.mu.TryLock() {
			errs = append(errs, server.disconnect())
			server.mu.Unlock()
			delete(s.known, address)
		}
	}
	return errors.Join(errs...)
}

func newLanes(width int) (lanes [laneCount]*semaphore.Weighted) {
	for i := range lanes {
		lanes[i] = semaphore.NewWeighted(int64(width))
	}
	return lanes
}
