// Package shelf keeps sealed volumes on servers, as k-of-n shares under deals.
// It needs only the upkeep secret, and so cannot read what it keeps.
package shelf

import (
	"encoding/hex"
	"errors"
	"io"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
)

// MaxReplaced is the most volumes that one volume's manifests can name as replaced.
const MaxReplaced = 16

var (
	// ErrNoPolicy marks an upkeep secret under which no vault was made.
	ErrNoPolicy = errors.New("there is no vault yet: run `cumulusd vault init`")
	// ErrLost marks a volume of which fewer than k shares can be had.
	ErrLost = errors.New("too few shares are left")
)

// VolumeID is drawn at random when a volume is sealed.
type VolumeID [16]byte

func (id VolumeID) String() string { return hex.EncodeToString(id[:]) }

// Spread says that any K of a volume's N shares give it back.
type Spread struct{ K, N int }

// Policy says how a vault is kept.
type Policy struct {
	Spread Spread
	// Servers and Auditors are the only accounts that get deals.
	Servers, Auditors []string
	// Duration is the length of a deal, and Every the time between its rounds.
	Duration, Every time.Duration
}

// Volume is what the chain's deals say of a volume.
type Volume struct {
	ID     VolumeID
	Size   int64
	Spread Spread
	// Replaces is what its manifests claim. Only its index can confirm it.
	Replaces []VolumeID
	// Counts is whether K of its shares have had a deal open, and Whole whether all
	// N have. Neither is ever taken back.
	Counts, Whole bool
	// Replaced is whether a volume that is Whole names it in Replaces.
	Replaced bool
}

// Live reports whether upkeep keeps the volume.
func (v Volume) Live() bool { return v.Counts && !v.Replaced }

// State is a vault as the chain has it at one height.
type State struct {
	Height int64
	Policy Policy
	// Volumes has all that ever had a deal, by their first deal.
	Volumes []Volume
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
