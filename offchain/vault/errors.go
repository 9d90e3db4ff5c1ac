package vault

import (
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/localfs"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/budget"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

// Test for these with [errors.Is]. A path that is not in the vault gives [io/fs.ErrNotExist],
// and one that is in the way, in the vault or on the local disk, gives [io/fs.ErrExist].
var (
	// ErrNoVault means that the home has no secret, or that the chain has no vault for it.
	ErrNoVault = placement.ErrNoPolicy
	// ErrExists means that Create found a vault.
	ErrExists = errors.New("this home has a vault already")
	// ErrSteward means that the home is a steward's, which can only run upkeep and show the status.
	ErrSteward = wiring.ErrSteward

	// ErrOffline means that no node answers.
	ErrOffline = chain.ErrUnavailable
	// ErrServers means that too few of the policy's servers take a share.
	ErrServers = placement.ErrServers
	// ErrCoins means that the vault cannot pay, or may not.
	ErrCoins = placement.ErrCoins
	// ErrLimit means that the monthly limit does not allow a cost. Such an error is an ErrCoins too.
	ErrLimit = budget.ErrLimit

	// ErrLost means that too few servers hand over a volume. They may come back.
	ErrLost = placement.ErrLost
	// ErrDamaged means that stored bytes are not the ones that the owner wrote.
	ErrDamaged = volume.ErrForged
	// ErrIncomplete means that Get wrote all that it could find, but that the folder may have had more files, or newer ones.
	ErrIncomplete = errors.New("the copy may lack files, or have older ones")
	// ErrNotPreserved is a warning that names what a Get with Preserve was not allowed or not able to restore.
	ErrNotPreserved = localfs.ErrNotPreserved
	// ErrDeleteLimit means that a write would delete or empty more than its MaxDelete allows.
	ErrDeleteLimit = localfs.ErrDeleteLimit
	// ErrNotEmpty means that a folder was not removed, because it has something in it.
	ErrNotEmpty = tree.ErrNotEmpty
)
