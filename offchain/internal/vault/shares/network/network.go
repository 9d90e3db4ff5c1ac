// Package network implements placement.Network with a real chain and real servers.
// The servers keep a share that has a deal of its own in layout 2, and a member of a set in layout 3.
package network

import (
	"context"
	"path/filepath"
	"sync"
	"time"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

const (
	// accountLabel derives the key of the vault's account from the upkeep secret.
	accountLabel = "cumulus/v1/vault/account"
	// stallTimeout is how long an exchange with a server may go on while no data moves.
	stallTimeout = time.Minute
)

// Config names the vault and its chain.
type Config struct {
	// Chain is closed by the caller, after the Network.
	Chain *chain.Client
	// Secret is the upkeep secret.
	Secret layout.Secret
	// GasPrice is such as "0.025ucml". Empty means the node's minimum.
	GasPrice string
	// BandwidthLimit is the most bytes a second to and from all servers together, or 0 for no limit.
	BandwidthLimit int64
	// Dir is a folder for temporary files, and for a copy of what was last read from
	// the chain. Any number of processes may share it.
	Dir string
	// Notice, if set, is told in a sentence when a transfer is very slow. It may be
	// called from any goroutine.
	Notice func(text string)
}

// Network is a placement.Network. Any number of processes may use one account.
type Network struct {
	config  Config
	chain   *chain.Client
	account chain.Account
	sender  *chain.Sender
	// readKey and proofKeys are those of layout 3.
	readKey   layout3.ReadKey
	proofKeys *layout3.ProofKeys

	ledger    ledger
	directory directory
	snapshot  snapshotFile
	outage    outage
	links     links
	rebuilt   rebuiltChunks
	published publishedChunks
	// setTerms has a types.Deal for the id of each set that was read.
	setTerms sync.Map

	// line is shared by the links, and leeway is the time that a transfer gets on top of what its size needs.
	line   *link.Line
	leeway time.Duration
}

var _ placement.Network = (*Network)(nil)

// AccountOf returns the account that owns the deals of the vault with this upkeep secret.
func AccountOf(secret layout.Secret) chain.Account {
	seed := secret.Key(nil, accountLabel)
	return chain.NewAccount(secp256k1.GenPrivKeyFromSecret(seed[:]))
}

// Open returns a network, which the caller closes. It contacts nobody, so it needs no node to be up.
func Open(config Config) (_ *Network, err error) {
	n := &Network{config: config, chain: config.Chain, account: AccountOf(config.Secret)}
	n.leeway = link.Leeway
	if n.line, err = link.NewLine(config.BandwidthLimit); err != nil {
		return nil, err
	}
	n.readKey, n.proofKeys = layout3.ReadKeyOf(config.Secret), layout3.ProofKeysOf(config.Secret)
	n.directory.providers, n.links.open = map[string]registration{}, map[string]serverLink{}
	n.snapshot = snapshotFile{path: filepath.Join(config.Dir, snapshotName), key: config.Secret.Key(nil, snapshotLabel), chainID: n.chain.ChainID()}
	n.outage.ping = func(ctx context.Context) error {
		_, err := n.chain.Height(ctx)
		return err
	}
	n.sender, err = chain.NewSender(n.chain, n.account, config.GasPrice)
	return n, err
}

// Close drops the connections to servers.
func (n *Network) Close() error { return n.links.close() }

// Sender sends the transactions of the vault's account.
func (n *Network) Sender() *chain.Sender { return n.sender }

// Account implements placement.Network.
func (n *Network) Account() string { return n.account.Address() }

// Now implements placement.Network.
func (n *Network) Now() time.Time { return time.Now() }

// started is when the process started.
var started = time.Now()

// Uptime implements placement.Network.
func (n *Network) Uptime() time.Duration { return time.Since(started) }

// Balance implements placement.Network.
func (n *Network) Balance(ctx context.Context) (sdk.Coin, error) {
	rules, err := n.rules(ctx)
	if err != nil {
		return sdk.Coin{}, err
	}
	return n.chain.Balance(ctx, n.Account(), rules.Params.Denom)
}
