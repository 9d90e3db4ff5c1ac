// Package wiring connects the parts of a vault to a home and a chain. Package offchain/vault is the
// public face of what it builds. The daemons and a few commands use it directly, for what is no public promise.
package wiring

import (
	"context"
	"errors"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/keys"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/budget"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/costs"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/network"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// ErrSteward marks work that needs the owner secret, in a home that has only the upkeep secret.
var ErrSteward = errors.New("this is a steward's home, which can only keep the vault and show its status")

// Config says which vault to open. Only GasPrice, ChainID and Account may be empty.
type Config struct {
	Home    string
	ChainID string
	Nodes   []string
	// Account picks one of the home's vaults.
	Account  string
	GasPrice string
	// BandwidthLimit is in bytes a second, or 0.
	BandwidthLimit int64
	// Payer loads the owner's main account. It is called at most once, when coins are first needed.
	Payer  func() (chain.Account, error)
	Notice func(text string)
	Warn   func(error)
}

// Vault is one vault as one process has it open. It is safe for concurrent use.
type Vault struct {
	Config Config
	Keys   keys.Keys
	// Dir is the vault's folder in the home.
	Dir     string
	Chain   *chain.Client
	Network *network.Network
	State   *homestate.File
	// Budget is nil in a steward's home.
	Budget *budget.Budget
	Client *shares.Client
	// Payer opens the keyring on first use, so that reading needs no key.
	Payer func() (*chain.Sender, error)

	book *costs.Book
	// payerFailed is whether this process has tried to load the main account's key, and could not.
	payerFailed atomic.Bool

	files struct {
		sync.Mutex
		tree *tree.Tree
	}
}

// Open picks one of a home's vaults, which may not be on the chain yet. The caller closes it.
func Open(ctx context.Context, config Config) (*Vault, error) {
	held, err := keysOf(config.Home)
	if err != nil {
		return nil, err
	}
	if config.ChainID == "" && len(config.Nodes) > 0 {
		if config.ChainID, err = identify(ctx, config); err != nil {
			return nil, err
		}
	}
	client, err := chain.New(chain.Config{ChainID: config.ChainID, Nodes: config.Nodes, Notice: config.Notice})
	if err != nil {
		return nil, err
	}
	chosen, err := choose(ctx, config, client, held)
	var v *Vault
	if err == nil {
		v, err = connect(config, client, chosen)
	}
	if err != nil {
		client.Close()
		return nil, err
	}
	return v, nil
}

// identify asks the nodes for the chain's id, so that a phrase and a node are enough to open a vault.
// If none answers and the home has used just one chain, it returns that chain's id.
func identify(ctx context.Context, config Config) (string, error) {
	id, err := chain.Identify(ctx, config.Nodes)
	if !errors.Is(err, chain.ErrUnavailable) {
		return id, err
	}
	folders, _ := os.ReadDir(filepath.Join(config.Home, "vault")) // Without any, the nodes' error stands.
	for _, folder := range folders {
		used, unescapeErr := url.PathUnescape(folder.Name()[:max(strings.LastIndexByte(folder.Name(), '-'), 0)])
		switch {
		case unescapeErr != nil || used == "":
		case id != "" && id != used:
			return "", err
		default:
			id = used
		}
	}
	if id == "" {
		return "", err
	}
	return id, nil
}

// connect builds the parts of a vault. It contacts nobody.
func connect(config Config, client *chain.Client, k keys.Keys) (v *Vault, err error) {
	v = &Vault{Config: config, Keys: k, Chain: client}
	v.Dir = filepath.Join(config.Home, "vault", url.PathEscape(config.ChainID)+"-"+accountOf(k))
	v.State, v.Payer = homestate.New(v.Dir, config.Warn), sync.OnceValues(v.openPayer)
	// Released homes have the placement's files under this name.
	placing := placement.Config{Dir: filepath.Join(v.Dir, "shelf"), Notice: config.Notice, BandwidthLimit: config.BandwidthLimit}
	if v.Network, err = network.Open(network.Config{
		Chain: client, Secret: k.Upkeep, GasPrice: config.GasPrice, BandwidthLimit: config.BandwidthLimit, Dir: placing.Dir, Notice: config.Notice,
	}); err != nil {
		return nil, err
	}
	v.book = costs.New(client, v.Network.Account(), v.Dir)
	v.Network.Sender().OnPaid(v.book.Paid)
	if k.Owner != nil {
		v.Budget = budget.New(v.State, budget.Bank{Address: v.payerAddress, Fund: v.Fund, Balance: client.Balance})
		placing.Budget = v.Budget
	}
	v.Client = shares.New(v.Network, placing)
	return v, nil
}

// ContentKey returns the key that reads and writes files, or ErrSteward.
func (v *Vault) ContentKey() (volume.Key, error) {
	if v.Keys.Owner == nil {
		return volume.Key{}, ErrSteward
	}
	return volume.DeriveKey(*v.Keys.Owner), nil
}

// Files returns the vault's tree of files, brought up to date with the chain. It stays open until Close.
func (v *Vault) Files(ctx context.Context) (*tree.Tree, error) {
	files, opened, err := v.openFiles(ctx)
	if err == nil && !opened {
		err = files.Refresh(ctx)
	}
	return files, err
}

func (v *Vault) openFiles(ctx context.Context) (files *tree.Tree, opened bool, err error) {
	v.files.Lock()
	defer v.files.Unlock()
	if v.files.tree != nil {
		return v.files.tree, false, nil
	}
	key, err := v.ContentKey()
	if err != nil {
		return nil, false, err
	}
	v.files.tree, err = tree.Open(ctx, tree.Config{
		Dir: v.Dir, Chain: v.Config.ChainID, Key: key, Placer: v.Client, State: v.State,
		MaySeal: v.maySeal, MayCompact: v.mayCompact, Notice: v.Config.Notice, Warn: v.Config.Warn,
	})
	return v.files.tree, true, err
}

// Close releases the home's files and drops all connections.
func (v *Vault) Close() (err error) {
	v.files.Lock()
	defer v.files.Unlock()
	if v.files.tree != nil {
		err, v.files.tree = v.files.tree.Close(), nil
	}
	_ = v.Network.Close() // The work is done, and only connections are left.
	v.Chain.Close()
	return err
}
