package wiring

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/keys"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/network"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

var (
	// ErrNoSecret marks a home that has neither an owner secret nor a steward's.
	ErrNoSecret error = noSecretError{}
	// ErrAmbiguous marks a home with several vaults, of which none was named.
	ErrAmbiguous = errors.New("this home has several vaults")
)

// noSecretError is one of the two ways in which there is no vault, so it matches the other as well.
type noSecretError struct{}

func (noSecretError) Error() string { return "this home has no vault" }

func (noSecretError) Unwrap() error { return placement.ErrNoPolicy }

// keysOf returns the keys of each owner secret in a home, and those of a steward.
func keysOf(home string) (held []keys.Keys, err error) {
	phrases, err := owner.Phrases(home)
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
	steward, found, err := keys.ReadSteward(home)
	if found && !slices.ContainsFunc(held, func(k keys.Keys) bool { return k.Upkeep == steward.Upkeep }) {
		held = append(held, steward)
	}
	if err == nil && len(held) == 0 {
		err = ErrNoSecret
	}
	return held, err
}

func accountOf(k keys.Keys) string { return network.AccountOf(k.Upkeep).Address() }

// AccountOf returns the account of the vault that belongs to a recovery phrase.
func AccountOf(phrase string) (string, error) {
	secret, err := layout.ParsePhrase(phrase)
	if err != nil {
		return "", err
	}
	return accountOf(keys.Of(secret)), nil
}

func accountsOf(held []keys.Keys) (accounts []string) {
	for _, k := range held {
		accounts = append(accounts, accountOf(k))
	}
	return accounts
}

// choose returns the keys of the vault that the config names. If it names none, choose returns
// those of the only vault that is on the chain, or else the home's first.
func choose(ctx context.Context, config Config, client *chain.Client, held []keys.Keys) (keys.Keys, error) {
	if config.Account != "" {
		i := slices.Index(accountsOf(held), config.Account)
		if i < 0 {
			return keys.Keys{}, fmt.Errorf("this home has no secret for vault %s, only for %s", config.Account, strings.Join(accountsOf(held), " and "))
		}
		return held[i], nil
	}
	if len(held) == 1 {
		return held[0], nil
	}
	var made []keys.Keys
	var offline error
	for _, k := range held {
		switch err := checkExists(ctx, config, client, k); {
		case err == nil:
			made = append(made, k)
		case errors.Is(err, chain.ErrUnavailable): // The home has never seen this vault, but it may have a copy of another's state.
			offline = err
		case !errors.Is(err, placement.ErrNoPolicy):
			return keys.Keys{}, err
		}
	}
	switch len(made) {
	case 0:
		return held[0], offline
	case 1:
		return made[0], nil
	}
	return keys.Keys{}, fmt.Errorf("%w (%s)", ErrAmbiguous, strings.Join(accountsOf(made), " and "))
}

func checkExists(ctx context.Context, config Config, client *chain.Client, k keys.Keys) error {
	v, err := connect(config, client, k)
	if err != nil {
		return err
	}
	defer v.Network.Close() //nolint:errcheck // It has reached no server.
	_, err = v.Client.State(ctx)
	return err
}
