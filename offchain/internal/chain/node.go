package chain

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	rpchttp "github.com/cometbft/cometbft/rpc/client/http"
	jsonrpc "github.com/cometbft/cometbft/rpc/jsonrpc/client"
)

const (
	// identityLifetime is how long a node's chain id is believed before it is asked again.
	identityLifetime = 10 * time.Second
	// maxConnections bounds the connections to one node.
	maxConnections = 16
)

// node is one RPC endpoint.
type node struct {
	name    string // the endpoint without any password in it
	chainID string
	http    *http.Client
	rpc     *rpchttp.HTTP

	height     atomic.Int64 // as last reported; 0 after a failure
	identified atomic.Int64 // when it last showed the right chain id, in Unix nanoseconds
	probing    atomic.Bool
}

func newNode(endpoint, chainID string) (*node, error) {
	endpoint = strings.TrimSpace(endpoint)
	if !strings.Contains(endpoint, "://") {
		endpoint = "tcp://" + endpoint
	}
	address, err := url.Parse(endpoint)
	if err != nil || address.Host == "" && address.Scheme != "unix" {
		// The endpoint is left out of the message because it may hold a password.
		return nil, errors.New("a node's address is not a URL: write it like tcp://127.0.0.1:26657")
	}
	n := &node{name: address.Redacted(), chainID: chainID}
	if n.http, err = jsonrpc.DefaultHTTPClient(endpoint); err != nil {
		return nil, fmt.Errorf("node %s: %w", n.name, err)
	}
	if transport, ok := n.http.Transport.(*http.Transport); ok {
		transport.MaxConnsPerHost, transport.MaxIdleConnsPerHost = maxConnections, maxConnections
		// CometBFT closes a connection that has been idle for 10 seconds.
		transport.IdleConnTimeout = 5 * time.Second
	}
	if n.rpc, err = rpchttp.NewWithClient(endpoint, "/websocket", n.http); err != nil {
		return nil, fmt.Errorf("node %s: %w", n.name, err)
	}
	return n, nil
}

// call runs one request, once the node has shown that it follows the right chain.
func call[T any](ctx context.Context, n *node, request func(context.Context, *node) (T, error)) (T, error) {
	timed, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var answer T
	err := n.identify(timed)
	if err == nil {
		answer, err = request(timed, n)
	}
	if err == nil {
		return answer, nil
	}
	if ctx.Err() == nil && !errors.Is(err, errBehind) && !errors.Is(err, errNotKept) && !errors.Is(err, errNotIndexed) {
		n.distrust()
	}
	return answer, fmt.Errorf("node %s: %w", n.name, err)
}

// distrust ranks the node last until it reports a height again.
func (n *node) distrust() {
	n.height.Store(0)
	n.identified.Store(0)
}

func (n *node) identify(ctx context.Context) error {
	if time.Since(time.Unix(0, n.identified.Load())) < identityLifetime {
		return nil
	}
	status, err := n.rpc.Status(ctx)
	switch {
	case err != nil:
		return err
	case status.NodeInfo.Network != n.chainID:
		return fmt.Errorf("it is on chain %q, not %q", status.NodeInfo.Network, n.chainID)
	case status.SyncInfo.CatchingUp:
		return fmt.Errorf("it is still catching up, at height %d", status.SyncInfo.LatestBlockHeight)
	}
	n.identified.Store(time.Now().UnixNano())
	return nil
}

// committedHeight asks the application, since the height in a node's status
// can be one block ahead of the state that it serves.
func committedHeight(ctx context.Context, n *node) (int64, error) {
	info, err := n.rpc.ABCIInfo(ctx)
	if err != nil {
		return 0, err
	}
	n.height.Store(info.Response.LastBlockHeight)
	return info.Response.LastBlockHeight, nil
}

// probe refreshes the node's height in the background, which is how a client
// learns that the node it uses has fallen behind.
func (n *node) probe(ctx context.Context) {
	if !n.probing.CompareAndSwap(false, true) {
		return
	}
	go func() {
		defer n.probing.Store(false)
		_, _ = call(context.WithoutCancel(ctx), n, committedHeight) // The node keeps the outcome.
	}()
}

// CheckEndpoint reports whether a node's address is well formed. It does not contact the node.
func CheckEndpoint(endpoint string) error {
	_, err := newNode(endpoint, "")
	return err
}
