package vaultcmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/localfs"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
	"github.com/cumulusnet/cumulus/offchain/vault"
)

// session is one run of a command.
type session struct {
	command.Session
	ctx context.Context
	// notice may be replaced before anything runs, as a daemon does with its log.
	notice func(text string)

	// terminal guards the meter and all that is written beside it, and lostVolumes.
	terminal sync.Mutex
	meter    *command.Meter
	// lostVolumes has the volumes that warnings have called lost.
	lostVolumes []string
}

type runE = func(*cobra.Command, []string) error

// runSession adapts an action to cobra's RunE, and adds advice to its error.
func runSession(action func(s *session, args []string) error) runE {
	return command.Run(ownerKey, func(base command.Session, args []string) error {
		s := &session{Session: base, ctx: base.Cmd.Context(), meter: command.NewMeter(base.Cmd.ErrOrStderr())}
		s.notice = func(text string) { s.notef("%s", human.Escape(text)) }
		defer s.quietly(func() {})
		limitHeap(commandHeap, usualShares)
		if s.flag(demandFlag) {
			s.ctx = s.withDemands()
		}
		if err := action(s, args); err != nil {
			return command.Escaped(withAdvice(err))
		}
		return nil
	})
}

// run is runSession for an action on the home's vault.
func run(action func(s *session, v *vault.Vault, args []string) error) runE {
	return runSession(func(s *session, args []string) error {
		config, err := s.config()
		if err != nil {
			return err
		}
		v, err := vault.Open(s.ctx, config)
		if err != nil {
			return err
		}
		return errors.Join(action(s, v, args), v.Close())
	})
}

// runParts is run for an action that needs more than the public package has. The vault may not be on the chain yet.
func runParts(action func(s *session, v *wiring.Vault, args []string) error) runE {
	return runSession(func(s *session, args []string) error {
		c, err := s.config()
		if err != nil {
			return err
		}
		v, err := wiring.Open(s.ctx, wiring.Config{
			Home: c.Home, ChainID: c.ChainID, Nodes: c.Nodes, Account: c.Account, GasPrice: c.GasPrice, Payer: s.Account, Notice: c.Notice, Warn: c.Warn,
			BandwidthLimit: c.BandwidthLimit,
		})
		if err != nil {
			return err
		}
		return errors.Join(action(s, v, args), v.Close())
	})
}

// runFiles is runParts for an action on the vault's tree. It shows the tree's warnings first.
func runFiles(action func(s *session, v *wiring.Vault, files *tree.Tree, args []string) error) runE {
	return runParts(func(s *session, v *wiring.Vault, args []string) error {
		files, err := v.Files(s.ctx)
		if err != nil {
			return err
		}
		for _, warning := range files.Warnings() {
			s.warning(warning)
		}
		return action(s, v, files, args)
	})
}

// config gathers the flags and the home's settings.
func (s *session) config() (c vault.Config, err error) {
	c = vault.Config{
		Home: s.Home, ChainID: s.ChainID, Nodes: s.Nodes(nil), GasPrice: s.Cmd.Flag(flags.FlagGasPrices).Value.String(),
		Keyring: s.Client.Keyring, Key: cmp.Or(strings.TrimSpace(s.Cmd.Flag(flags.FlagFrom).Value.String()), s.Client.KeyringDefaultKeyName, ownerKey),
		Notice: func(text string) { s.notice(text) }, Warn: s.warning, BandwidthLimit: s.bandwidthLimit(),
	}
	if named := s.Cmd.Flag(vaultFlag); named.Changed {
		if c.Account, err = human.Address(named.Value.String()); err != nil {
			return c, fmt.Errorf("--%s: %w", vaultFlag, err)
		}
	}
	return c, nil
}

// vaultFlags repeats the flags that said which vault to use and who pays, for a command that is to be pasted.
func (s *session) vaultFlags() (text string) {
	for _, name := range []string{flags.FlagHome, vaultFlag, flags.FlagChainID, flags.FlagNode, flags.FlagFrom, flags.FlagKeyringBackend, flags.FlagKeyringDir} {
		if flag := s.Cmd.Flag(name); flag != nil && flag.Changed {
			values := []string{flag.Value.String()}
			if list, repeats := flag.Value.(pflag.SliceValue); repeats {
				values = list.GetSlice()
			}
			for _, value := range values {
				text += " --" + name + " " + shellWord(value)
			}
		}
	}
	return text
}

func (s *session) warning(err error) {
	if loss, ok := errors.AsType[*localfs.MostIsLostError](err); ok && loss.Before != "" {
		undo := fmt.Sprintf("cumulusd vault restore %s --at %s%s", shellWord(loss.Path), loss.Before, s.vaultFlags())
		s.notice(fmt.Sprintf("Warning: %v: `%s` undoes that, and --max-delete makes such a put stop before it writes", err, undo))
		return
	}
	s.notice("Warning: " + withAdvice(err).Error())
	if lost, ok := errors.AsType[*tree.LostVolumeError](err); ok {
		s.terminal.Lock()
		defer s.terminal.Unlock()
		if !slices.Contains(s.lostVolumes, lost.ID.String()) {
			s.lostVolumes = append(s.lostVolumes, lost.ID.String())
		}
	}
}
