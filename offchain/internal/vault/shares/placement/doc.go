// Package placement knows where the k-of-n shares of a vault's volumes are, in both formats.
// It needs only the upkeep secret, so it cannot read what is in a volume.
//
// A Client reads the vault's State from the chain, reads volumes back, chooses providers and
// pays within a budget. Packages single and members use it to place shares, each for its format.
// It reaches the chain and the servers through a Network: package network is the real
// one, and package placementtest simulates one. docs/vault-shares.md defines the terms.
package placement

import (
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
)

// MaxReplaced is the most volumes that one volume can replace.
const MaxReplaced = manifest.MaxReplaced

// The formats of a vault, as Policy.Format has them.
const (
	Format1 = manifest.Format1
	Format2 = manifest.Format2
)

type (
	// VolumeID names a volume. It is drawn at random when the volume is sealed.
	VolumeID = manifest.VolumeID
	// Spread says that any K of a volume's N shares give it back.
	Spread = erasure.Spread
	// Format says how a vault writes.
	Format = manifest.Format
	// Policy says how a vault is kept.
	Policy = manifest.Policy
)
