package vaultcmd

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/keys"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/budget"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/network"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

var errNoVault = errors.New("this home has no vault: `cumulusd vault init` makes one, and `cumulusd owner recover` restores one from its phrase")

// session is one run of a command on one vault.
type session struct {
	command.Session
	ctx   context.Context
	chain *chain.Client
	// notice may be replaced before anything runs, as a daemon does with its log.
	notice func(text string)

	keys keys.Keys
	// dir is the vault's folder in the home.
	dir     string
	home    *homestate.File
	network *network.Network
	// purse is nil in a steward's home.
	purse *budget.Budget
	shelf *placement.Client
	// mainAccount opens the keyring on first use, so that reading needs no key.
	mainAccount func() (*chain.Sender, error)

	// terminal guards the meter and all that is written beside it.
	terminal sync.Mutex
	meter    *command.Meter
}

// run adapts an action on the home's vault to cobra's RunE.
func run(action func(s *session, args []string) error) func(*cobra.Command, []string) error {
	return runWith(homeKeys, action)
}

func runWith(candidates func(*session) ([]keys.Keys, error), action func(s *session, args []string) error) func(*cobra.Command, []string) error {
	return command.Run(ownerKey, func(base command.Session, args []string) error {
		s := &session{Session: base, ctx: base.Cmd.Context(), meter: command.NewMeter(base.Cmd.ErrOrStderr())}
		s.notice = func(text string) { s.notef("%s", human.Escape(text)) }
		s.mainAccount = sync.OnceValues(s.openMainAccount)
		defer s.close()
		held, err := candidates(s)
		if err == nil {
			err = s.connect()
		}
		if err == nil {
			err = s.choose(held)
		}
		if err == nil {
			err = action(s, args)
		}
		if err != nil {
			return command.Escaped(withAdvice(err))
		}
		return nil
	})
}

// runFiles is run for an action that needs the content key.
func runFiles(action func(s *session, v *tree.Tree, args []string) error) func(*cobra.Command, []string) error {
	return run(func(s *session, args []string) error {
		v, err := s.openVault()
		if err != nil {
			return err
		}
		for _, warning := range v.Warnings() {
			s.warning(warning)
		}
		return errors.Join(action(s, v, args), v.Close())
	})
}

// homeKeys returns the keys of each owner secret in the home, and a steward's.
func homeKeys(s *session) (held []keys.Keys, err error) {
	phrases, err := owner.Phrases(s.Home)
	if err != nil && !errors.Is(err, owner.ErrNoSecret) {
		return nil, err
	}
	for _, phrase := range phrases {
		secret, err := layout.ParsePhrase(phrase)
		if err != nil {
			return nil, err
		}
		held = append(held, keys.Of(secret))
	}
	steward, found, err := keys.ReadSteward(s.Home)
	if found && !slices.ContainsFunc(held, func(k keys.Keys) bool { return k.Upkeep == steward.Upkeep }) {
		held = append(held, steward)
	}
	if err == nil && len(held) == 0 {
		err = errNoVault
	}
	return held, err
}

// connect takes the node's word for the chain's id if the home has none, so that a phrase and a node are enough.
func (s *session) connect() (err error) {
	nodes := s.Nodes(nil)
	if s.ChainID == "" && len(nodes) > 0 {
		if s.ChainID, err = chain.Identify(s.ctx, nodes); err != nil {
			return err
		}
	}
	s.chain, err = chain.New(chain.Config{ChainID: s.ChainID, Nodes: nodes, Notice: func(text string) { s.notice(text) }})
	return err
}

// choose opens the vault that --vault names, else the only one that the home's secrets have, else the first secret's.
func (s *session) choose(held []keys.Keys) error {
	if named := s.Cmd.Flag(vaultFlag); named.Changed {
		account, err := human.Address(named.Value.String())
		if err != nil {
			return fmt.Errorf("--%s: %w", vaultFlag, err)
		}
		all := accounts(held)
		if i := slices.Index(all, account); i >= 0 {
			return s.open(held[i])
		}
		return fmt.Errorf("this home has no secret for vault %s, only for %s", account, strings.Join(all, " and "))
	}
	var made []keys.Keys
	for i := 0; i < len(held) && len(held) > 1; i++ {
		if err := s.open(held[i]); err != nil {
			return err
		}
		if _, err := s.shelf.State(s.ctx); err == nil {
			made = append(made, held[i])
		} else if !errors.Is(err, placement.ErrNoPolicy) {
			return err
		}
	}
	if len(made) > 1 {
		return fmt.Errorf("this home has %d vaults: name one with --%s %s", len(made), vaultFlag, strings.Join(accounts(made), " or "))
	}
	return s.open(append(made, held...)[0])
}

func accounts(held []keys.Keys) (addresses []string) {
	for _, k := range held {
		addresses = append(addresses, network.AccountOf(k.Upkeep).Address())
	}
	return addresses
}

func (s *session) open(k keys.Keys) (err error) {
	s.closeNetwork()
	s.keys, s.purse = k, nil
	s.dir = filepath.Join(s.Home, "vault", url.PathEscape(s.ChainID)+"-"+network.AccountOf(k.Upkeep).Address())
	config := placement.Config{Dir: filepath.Join(s.dir, "shelf"), Notice: func(text string) { s.notice(text) }}
	if s.network, err = network.Open(network.Config{Chain: s.chain, Secret: k.Upkeep, GasPrice: s.gasPrice(), Dir: config.Dir}); err != nil {
		return err
	}
	s.home = homestate.New(s.dir, s.warning)
	if k.Owner != nil {
		s.purse = budget.New(s.memory(), budget.Bank{Fund: s.fund, Balance: s.chain.Balance})
		config.Budget = s.purse
	}
	s.shelf = placement.New(s.network, config)
	return nil
}

func (s *session) memory() *homestate.File { return s.home }

func (s *session) gasPrice() string { return s.Cmd.Flag(flags.FlagGasPrices).Value.String() }

func (s *session) requireOwner() error {
	if s.keys.Owner == nil {
		return fmt.Errorf("this is a steward's home, which can only `keep` the vault and show its `status`: run `%s` in the owner's home", s.Cmd.CommandPath())
	}
	return nil
}

// openVault returns the vault's files, which the caller closes.
func (s *session) openVault() (*tree.Tree, error) {
	if err := s.requireOwner(); err != nil {
		return nil, err
	}
	return tree.Open(s.ctx, tree.Config{Dir: s.dir, Key: volume.DeriveKey(*s.keys.Owner), Placer: s.shelf, State: s.home, Notice: func(text string) { s.notice(text) }, Warn: s.warning})
}

func (s *session) warning(err error) { s.notice("Warning: " + withAdvice(err).Error()) }

func (s *session) closeNetwork() {
	if s.network != nil {
		_ = s.network.Close() // The work is done, and only connections are left.
	}
}

func (s *session) close() {
	s.quietly(func() {})
	if s.closeNetwork(); s.chain != nil {
		s.chain.Close()
	}
}
