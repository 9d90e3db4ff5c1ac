// Package chain is how every off-chain role reads the chain and sends
// transactions. It speaks CometBFT RPC to one or more nodes, which it trusts
// to tell the truth but not to be up or current. It polls state and never
// subscribes, so there is no event to miss.
package chain

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	// requestTimeout ends one request to one node.
	requestTimeout = 10 * time.Second
	// hedgeDelay is how long a node may take before the next is asked as well.
	hedgeDelay = 500 * time.Millisecond
	// pollInterval is how often a waiting caller looks for a new block.
	pollInterval = 100 * time.Millisecond
)

// Config says which chain to use and how to reach it.
type Config struct {
	// ChainID is required. A node that reports another is never used.
	ChainID string
	// Nodes are CometBFT RPC endpoints, in order of preference.
	Nodes []string
	// Log hears of failovers and retries. Nil discards them.
	Log *slog.Logger
	// Notice, if set, is told in a sentence why a call is kept waiting, as Log is.
	// It may be called from any goroutine.
	Notice func(text string)
}

// Client reads the chain. No answer is older than one it gave before, whichever
// node it came from. It is safe for concurrent use.
type Client struct {
	chainID string
	log     *slog.Logger
	notice  func(string)
	beacons *lru.Cache[int64, []byte]
	pace    measuredPace
	pulse   pulse

	mu    sync.Mutex
	nodes []*node // the one in use comes first
	floor int64   // the highest height that a caller has seen
}

// New checks the configuration. It contacts no node.
func New(config Config) (*Client, error) {
	if config.ChainID == "" {
		return nil, errors.New("no chain id: set chain-id in client.toml or pass --chain-id")
	}
	if len(config.Nodes) == 0 {
		return nil, errors.New("no node: set node in client.toml or pass --node")
	}
	beacons, err := lru.New[int64, []byte](beaconCacheSize)
	if err != nil {
		return nil, err
	}
	c := &Client{chainID: config.ChainID, log: config.Log, notice: config.Notice, beacons: beacons}
	if c.log == nil {
		c.log = slog.New(slog.DiscardHandler)
	}
	for _, endpoint := range config.Nodes {
		n, err := newNode(endpoint, config.ChainID)
		if err != nil {
			return nil, err
		}
		c.nodes = append(c.nodes, n)
	}
	return c, nil
}

// ChainID names the chain.
func (c *Client) ChainID() string { return c.chainID }

// Close drops idle connections.
func (c *Client) Close() {
	for _, n := range c.ranked() {
		n.http.CloseIdleConnections()
	}
}

// ranked orders the nodes for a request: the one in use first, unless another
// is more than a block ahead of it.
func (c *Client) ranked() []*node {
	c.mu.Lock()
	defer c.mu.Unlock()
	heights := make([]int64, len(c.nodes))
	for i, n := range c.nodes {
		heights[i] = n.height.Load()
	}
	best := slices.Max(heights)
	var current, behind []*node
	for i, n := range c.nodes {
		if heights[i] >= best-1 {
			current = append(current, n)
		} else {
			behind = append(behind, n)
		}
	}
	return append(current, behind...)
}

// prefer makes n the node in use. Staying with one node keeps an account's
// transactions in one mempool, in order.
func (c *Client) prefer(n *node) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.Index(c.nodes, n); i > 0 {
		c.log.Warn("switching node", "from", c.nodes[0].name, "to", n.name)
		copy(c.nodes[1:i+1], c.nodes[:i])
		c.nodes[0] = n
	}
}

// advance records that a caller is about to see state at a height, and refuses
// to go back from what was seen when its request began.
func (c *Client) advance(height, floor int64) error {
	if height < floor {
		return fmt.Errorf("%w: at height %d of %d", errBehind, height, floor)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.floor = max(c.floor, height)
	return nil
}

// seen is the highest height that a caller has seen.
func (c *Client) seen() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.floor
}
