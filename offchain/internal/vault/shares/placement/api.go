// Package placement keeps sealed volumes on servers, as k-of-n shares under deals.
// It needs only the upkeep secret, and so cannot read what it keeps.
package placement

import (
	"errors"
	"io"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
)

// MaxReplaced is the most volumes that one volume's manifests can name as replaced.
const MaxReplaced = manifest.MaxReplaced

var (
	// ErrNoPolicy marks an upkeep secret under which no vault was made.
	ErrNoPolicy = errors.New("there is no vault yet: run `cumulusd vault init`")
	// ErrLost marks a volume of which fewer than k shares can be had.
	ErrLost = errors.New("too few shares are left")
	// ErrCoins marks a job that the vault cannot pay for.
	ErrCoins = errors.New("too few coins")
	// ErrServers marks a share that no server of the policy can take.
	ErrServers = errors.New("too few servers")
)

type (
	// VolumeID is drawn at random when a volume is sealed.
	VolumeID = manifest.VolumeID
	// Spread says that any K of a volume's N shares give it back.
	Spread = erasure.Spread
	// Policy says how a vault is kept.
	Policy = manifest.Policy
)

// State is a vault as the chain has it at one height.
type State struct {
	Height    int64
	BlockTime time.Duration
	Policy    Policy
	// Volumes has all that ever had a deal, by their first deal.
	Volumes []Volume

	placements map[VolumeID]*Placement
}

// Sealed is a volume's bytes, ready to be placed.
type Sealed struct {
	ID       VolumeID
	Content  io.ReaderAt
	Size     int64
	Replaces []VolumeID
}

// Quote is what it takes to place some volumes.
type Quote struct {
	// Fees go into escrow, and Gas is about the most that the transactions cost.
	Fees, Gas sdk.Coin
	// Deals is their number, and Stored the bytes that servers will keep.
	Deals  int
	Stored int64
}
