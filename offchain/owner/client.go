// Package owner keeps files with Cumulus servers: it stores, lists, fetches,
// renews, checks and repairs them, as the `cumulusd owner` commands do.
//
// A server is trusted with nothing. It sees only encrypted chunks, and nothing
// that it sends is believed before it is authenticated.
package owner

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/cosmos/cosmos-sdk/crypto/keyring"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
)

const defaultTimeout = 2 * time.Minute

var (
	// ErrChanged marks a file that changed while it was being stored.
	ErrChanged = layout.ErrChanged
	// ErrBeyondRepair marks a stored file with more damage than its parity makes up for.
	ErrBeyondRepair = layout.ErrBeyondRepair
	// ErrNoSecret marks a home that lacks the owner secret of a file.
	ErrNoSecret = errors.New("this home lacks the owner secret")
)

// Config says who the owner is and how to reach the chain.
type Config struct {
	// Home is the folder for the owner secret and for unfinished transfers.
	Home string
	// ChainID names the chain, and Nodes are CometBFT RPC endpoints on it.
	ChainID string
	Nodes   []string
	// Keyring holds the account's key, whose name or address is Key.
	Keyring keyring.Keyring
	Key     string
	// GasPrice is such as "0.025ucml". Empty means the node's minimum.
	GasPrice string
	// Timeout is how long a server may stall, which means that no data moves. Zero means two minutes.
	Timeout time.Duration

	// Progress, if set, is told how many bytes of a stage are done.
	Progress func(stage string, done, total int64)
	// Notice, if set, is told in a sentence what the user should know, such as
	// that a secret was made and needs a backup. It may be called from any goroutine.
	Notice func(text string)
}

// Client acts for one account. It is safe for concurrent use, and any number of
// processes may share a home.
type Client struct {
	config  Config
	account chain.Account
	chain   *chain.Client
	sender  *chain.Sender
}

// New returns a client, which the caller closes. It contacts nobody.
func New(config Config) (*Client, error) {
	if config.Home == "" || config.Keyring == nil {
		return nil, errors.New("an owner needs a home and a keyring")
	}
	config.Timeout = cmp.Or(config.Timeout, defaultTimeout)
	c := &Client{config: config}
	var err error
	if c.account, err = chain.LoadAccount(config.Keyring, config.Key); err != nil {
		return nil, err
	}
	if c.chain, err = chain.New(chain.Config{ChainID: config.ChainID, Nodes: config.Nodes, Notice: config.Notice}); err != nil {
		return nil, err
	}
	if c.sender, err = chain.NewSender(c.chain, c.account, config.GasPrice); err != nil {
		return nil, err
	}
	return c, nil
}

// Close drops the client's connections.
func (c *Client) Close() { c.chain.Close() }

func (c *Client) noticef(format string, args ...any) {
	if c.config.Notice != nil {
		c.config.Notice(fmt.Sprintf(format, args...))
	}
}

// stage starts a stage of total bytes, and returns what reports its progress.
func (c *Client) stage(name string, total int64) func(done int64) {
	if c.config.Progress == nil {
		return func(int64) {}
	}
	c.config.Progress(name, 0, total)
	return func(done int64) { c.config.Progress(name, done, total) }
}

// chunkStage is a stage that counts a file's stored chunks.
func (c *Client) chunkStage(name string, file *layout.File) func(done uint64) {
	report := c.stage(name, file.StoredSize())
	return func(done uint64) { report(file.StoredBytes(done)) }
}
