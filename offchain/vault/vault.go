// Package vault keeps a tree of files on several storage servers, through the loss of
// some, as the `cumulusd vault` commands do. The servers cannot read the files.
//
// Files are packed into encrypted volumes. Each volume is cut into shares, of which any
// few give it back, and each share is kept by another server under a deal on the chain.
// A write returns when all its shares are under deals. [Vault.Upkeep] renews those deals
// and replaces lost shares: without it, a vault lasts only as long as its first deals.
//
// Every write makes at least one volume. That costs a transaction and a chunk on each server, or in
// a vault of format 1 a deal for each share. So store many files with one [Vault.Put] or [Vault.Apply].
//
// A path in the vault has slashes between its names. Slashes around it are ignored, and "/" is the top.
//
// The program must have set the SDK's address prefix to "cumulus".
package vault

import (
	"context"
	"errors"
	"fmt"

	"github.com/cosmos/cosmos-sdk/crypto/keyring"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

// Config says which vault to use, and how to reach the chain.
type Config struct {
	// Home is the folder for the owner secret and for the vault's local files. It may be a home of `cumulusd`.
	Home string
	// Nodes are CometBFT RPC endpoints. If ChainID is empty, they are asked for it.
	Nodes   []string
	ChainID string
	// Account is the address of the vault. It is needed only in a home that has several.
	Account string

	// Keyring holds the key of the owner's main account, whose name or address is Key. That account
	// tops up the vault's own. Without a keyring, the vault can be read, and spends only what it holds.
	Keyring keyring.Keyring
	Key     string
	// GasPrice is such as "0.025ucml". Empty means the node's minimum.
	GasPrice string
	// BandwidthLimit is the most bytes a second that the Vault sends to all its servers together, and the most
	// that it fetches from them. It is at least 8000, or 0 for no limit. Calls to the nodes are not counted.
	BandwidthLimit int64

	// Notice, if set, is told in a sentence what is going on, such as a wait for another process.
	Notice func(text string)
	// Warn, if set, is told of trouble that does not stop a call. Above all, it is told before each
	// read or write if the vault may not look whole and current, as with [ErrLost] or [ErrOffline].
	//
	// Both may be called from any goroutine, and must not call the Vault's methods.
	Warn func(error)
}

// Vault is safe for concurrent use, and any number of processes may share its home.
// Writes from one home take turns. If two homes write at the same time, the write that began later counts.
type Vault struct {
	parts *wiring.Vault
	// past is nil except in a vault that At has returned.
	past history.Point
}

// Open opens the vault of an owner's home or of a steward's. It fails with [ErrNoVault] if there is none.
// If no node answers, it opens the vault as the home last saw it, for reading.
func Open(ctx context.Context, config Config) (*Vault, error) {
	v, err := connect(ctx, config)
	if err != nil {
		return nil, err
	}
	if _, err := v.parts.Client.State(ctx); err != nil {
		return nil, errors.Join(err, v.Close())
	}
	return v, nil
}

// Create makes a vault and opens it. It fails with [ErrExists] if the home has one on this chain.
// policy and confirm are as for [Vault.SetPolicy].
//
// If the home has no owner secret, Create draws one. Keep its [Vault.Phrase] away from this
// machine: it alone reads the whole vault, and without it nobody can.
func Create(ctx context.Context, config Config, policy Policy, confirm func(Policy, Quote) error) (*Vault, error) {
	v, err := connect(ctx, config)
	if errors.Is(err, wiring.ErrNoSecret) {
		if err = makeSecret(config); err == nil {
			v, err = connect(ctx, config)
		}
	}
	if err != nil {
		return nil, err
	}
	switch _, err = v.parts.Client.State(ctx); {
	case err == nil:
		err = fmt.Errorf("%w, with the account %s", ErrExists, v.Account())
	case errors.Is(err, ErrNoVault):
		err = v.SetPolicy(ctx, policy, confirm)
	}
	if err != nil {
		return nil, errors.Join(err, v.Close())
	}
	return v, nil
}

func makeSecret(config Config) error {
	// A home that cannot pay is not given a secret that its owner would have to back up.
	if _, err := config.payer(); err != nil {
		return err
	}
	return owner.Restore(config.Home, layout.GenerateSecret().Phrase())
}

// Recover opens a vault from its recovery phrase, which it adds to the home. The home may be an empty folder.
func Recover(ctx context.Context, config Config, phrase string) (_ *Vault, err error) {
	if config.Home == "" {
		return nil, errNoHome
	}
	if config.Account, err = wiring.AccountOf(phrase); err != nil {
		return nil, err
	}
	if err := owner.Restore(config.Home, phrase); err != nil {
		return nil, err
	}
	return Open(ctx, config)
}

var errNoHome = errors.New("a vault needs a home: set Config.Home to a folder")

func connect(ctx context.Context, c Config) (*Vault, error) {
	if c.Home == "" {
		return nil, errNoHome
	}
	if c.Notice == nil {
		c.Notice = func(string) {}
	}
	if c.Warn == nil {
		c.Warn = func(error) {}
	}
	parts, err := wiring.Open(ctx, wiring.Config{
		Home: c.Home, ChainID: c.ChainID, Nodes: c.Nodes, Account: c.Account, GasPrice: c.GasPrice, Payer: c.payer, Notice: c.Notice, Warn: c.Warn,
		BandwidthLimit: c.BandwidthLimit,
	})
	if err != nil {
		return nil, err
	}
	return &Vault{parts: parts}, nil
}

func (c Config) payer() (chain.Account, error) {
	if c.Keyring == nil {
		return chain.Account{}, fmt.Errorf("%w: there is no keyring with a main account", ErrCoins)
	}
	return chain.LoadAccount(c.Keyring, c.Key)
}

// Close releases the home's files and drops all connections. No call may be under way.
func (v *Vault) Close() error {
	if v.past != nil {
		return nil
	}
	return v.parts.Close()
}

// Account returns the address that owns the vault's deals and pays for them.
func (v *Vault) Account() string { return v.parts.Client.Account() }

// Phrase returns the recovery phrase, or [ErrSteward].
func (v *Vault) Phrase() (string, error) {
	if v.parts.Keys.Owner == nil {
		return "", ErrSteward
	}
	return v.parts.Keys.Owner.Phrase(), nil
}

// files returns the up-to-date tree of files, after it has passed on the tree's warnings.
func (v *Vault) files(ctx context.Context) (*tree.Tree, error) {
	files, err := v.parts.Files(ctx)
	if err != nil {
		return nil, err
	}
	if v.past != nil {
		files = files.At(v.past)
	}
	v.warnAbout(files)
	return files, nil
}

func (v *Vault) warnAbout(files *tree.Tree) {
	for _, warning := range files.Warnings() {
		v.parts.Config.Warn(warning)
	}
}
