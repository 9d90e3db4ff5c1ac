package placement

import (
	"errors"
	"fmt"
	"slices"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
)

var (
	// ErrNoPolicy means that no vault was ever made with this upkeep secret.
	ErrNoPolicy = errors.New("there is no vault yet")
	// ErrStale means that no node answers, so that only an earlier copy of the vault's deals is known.
	ErrStale = errors.New("the vault's deals cannot be read from the chain")
	// ErrLost means that servers hand over fewer than k shares of a volume.
	ErrLost = errors.New("too few shares are left")
	// ErrWrongBytes means that a volume's bytes are not those with which its placing began.
	ErrWrongBytes = errors.New("its bytes do not match what its shares say on chain")
	// ErrCoins means that the vault cannot pay, or that its budget does not allow it.
	ErrCoins = errors.New("too few coins")
	// ErrServers means that too few of the policy's servers can take a share.
	ErrServers = manifest.ErrServers
	// ErrPrice means that a server and an auditor together ask more than the policy allows.
	ErrPrice = errors.New("the price is above the policy's limit")
	// ErrAuditors means that none of the policy's auditors can take or open a deal.
	ErrAuditors = errors.New("no auditor of the policy")
	// ErrFormat1 marks something that only a vault of format 2 can do.
	ErrFormat1 = errors.New("this vault has format 1")
	// ErrNotRegistered means that a policy names an account in a role that it does not have on chain.
	ErrNotRegistered = errors.New("not a registered")
)

// BalanceError means that the vault's account holds too little.
type BalanceError struct{ Balance sdk.Coin }

func (e *BalanceError) Error() string { return fmt.Sprintf("the vault's account holds %s", e.Balance) }

// JoinDistinct joins errors, leaving out each one that has the same text as an earlier one.
func JoinDistinct(failures []error) error {
	var distinct []error
	for _, err := range failures {
		if err != nil && !slices.ContainsFunc(distinct, func(seen error) bool { return seen.Error() == err.Error() }) {
			distinct = append(distinct, err)
		}
	}
	return errors.Join(distinct...)
}
