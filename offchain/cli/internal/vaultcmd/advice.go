package vaultcmd

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/keys"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/budget"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/network"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// withAdvice adds the way out to an error or a warning of the vault, if there is one.
func withAdvice(err error) error {
	switch advice := cmp.Or(adviceForFiles(err), adviceFor(err)); {
	case advice == "" || strings.Contains(err.Error(), advice):
		return err
	case strings.Contains(err.Error(), "\n"):
		return fmt.Errorf("%w\n%s", err, advice)
	default:
		return fmt.Errorf("%w: %s", err, advice)
	}
}

// adviceFor returns what the user can do about an error, in terms of the command line, or "".
func adviceFor(err error) string {
	is := func(target error) bool { return errors.Is(err, target) }
	switch {
	case is(placement.ErrNoPolicy):
		return "run `cumulusd vault init`"
	case is(budget.ErrNoLimit):
		return "run `cumulusd vault fund`, or `cumulusd vault init --limit COIN`"
	case is(budget.ErrLimit):
		return "raise it with `cumulusd vault init --limit COIN`"
	case errors.As(err, new(*budget.PayerError)):
		return "send more to the main account"
	case errors.As(err, new(*placement.BalanceError)):
		return "its owner can add more with `cumulusd vault fund`"
	case is(placement.ErrPrice):
		return "`cumulusd vault init` accepts today's prices, and `cumulusd vault init --servers` names other servers"
	case is(network.ErrGasDenom):
		return "set --gas-prices in the denomination that the account holds"
	case is(upkeep.ErrNoSpareServer):
		return "name more with `cumulusd vault init --servers`"
	case is(upkeep.ErrNoAuditor):
		return "name others with `cumulusd vault init --auditors`"
	case is(manifest.ErrRounds):
		return "lower --every, or raise --duration"
	case is(keys.ErrStewardFile):
		return "move the file away, and have the owner run `cumulusd vault steward` again"
	case is(placement.ErrServers):
		return "bring servers back, or name others with `cumulusd vault init --servers`, or a smaller --spread for new volumes"
	case is(placement.ErrAuditors):
		return "try again later, or name others with `cumulusd vault init --auditors`"
	case is(placement.ErrCoins):
		return "its owner can add more with `cumulusd vault fund`"
	case is(placement.ErrNotRegistered):
		return "`cumulusd query audit providers` lists them"
	case is(homestate.ErrReset):
		return "set the limit again with `cumulusd vault init --limit COIN`"
	case is(homestate.ErrVersion), is(manifest.ErrVersion):
		return "use a newer cumulusd"
	}
	return ""
}
