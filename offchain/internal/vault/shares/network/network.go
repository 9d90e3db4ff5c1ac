// Package network is the shelf's real network: a chain, and servers that keep
// shares in layout 2 under the succinct suite.
package network

import (
	"context"
	"fmt"
	"time"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

const (
	// accountLabel derives the key of the vault's account from the upkeep secret.
	accountLabel = "cumulus/v1/vault/account"
	// stallTimeout is how long a server may stall.
	stallTimeout = time.Minute
	// An upload or a repair may take transferLeeway, and a second for each slowestRate bytes.
	transferLeeway, slowestRate = 10 * time.Minute, 8 << 10
)

// Config says whose vault it is, and where.
type Config struct {
	// Chain stays the caller's to close.
	Chain *chain.Client
	// Secret is the upkeep secret.
	Secret layout.Secret
	// GasPrice is such as "0.025ucml". Empty means the node's minimum.
	GasPrice string
	// Dir is a folder for temporary files.
	Dir string
}

// Network is a shelf.Network. Any number of processes may use one account.
type Network struct {
	config  Config
	chain   *chain.Client
	account chain.Account
	sender  *chain.Sender
	leeway  time.Duration

	ledger    ledger
	directory directory
	links     links
	salvaged  salvaged
}

var _ placement.Network = (*Network)(nil)

// AccountOf returns the account that owns the deals of the vault with this upkeep secret.
func AccountOf(secret layout.Secret) chain.Account {
	seed := secret.Key(nil, accountLabel)
	return chain.NewAccount(secp256k1.GenPrivKeyFromSecret(seed[:]))
}

// Open returns a network, which the caller closes. It contacts nobody.
func Open(config Config) (_ *Network, err error) {
	n := &Network{config: config, chain: config.Chain, account: AccountOf(config.Secret), leeway: transferLeeway}
	n.directory.providers, n.links.open = map[string]listing{}, map[string]serverLink{}
	n.sender, err = chain.NewSender(n.chain, n.account, config.GasPrice)
	return n, err
}

var errSlow = fmt.Errorf("it is too slow: %w", context.DeadlineExceeded)

// transfer bounds the moving of a whole file, which a server could else draw out for ever without once stalling.
func (n *Network) transfer(ctx context.Context, file *layout.Linear) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, n.leeway+time.Duration(file.StoredSize()/slowestRate)*time.Second, errSlow)
}

// Close drops the connections to servers.
func (n *Network) Close() error { return n.links.close() }

// Sender sends the transactions of the vault's account.
func (n *Network) Sender() *chain.Sender { return n.sender }

// Account implements shelf.Network.
func (n *Network) Account() string { return n.account.Address() }

// Now implements shelf.Network.
func (n *Network) Now() time.Time { return time.Now() }

// Balance implements shelf.Network.
func (n *Network) Balance(ctx context.Context) (sdk.Coin, error) {
	rules, err := n.rules(ctx)
	if err != nil {
		return sdk.Coin{}, err
	}
	return n.chain.Balance(ctx, n.Account(), rules.Params.Denom)
}
