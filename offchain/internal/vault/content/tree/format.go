package tree

import (
	"context"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Version returns the version of the volumes that the vault writes now.
func (t *Tree) Version() volume.Version { return t.view.Load().version() }

// Version returns the version of the batch's volumes. In version 1, records lose the fields that it does not have.
func (b *Batch) Version() volume.Version { return b.version }

// version follows the policy's format. A steward can write the policy, so a vault that has a volume of version 2 never goes back.
func (at *view) version() volume.Version {
	if at.policy.Format >= placement.Format2 {
		return volume.Version2
	}
	for _, head := range at.Heads {
		if head.Version() == volume.Version2 {
			return volume.Version2
		}
	}
	return volume.Version1
}

// compresses reports whether the batch may compress its blobs.
func (b *Batch) compresses() bool {
	return b.version != volume.Version1 && !b.start.summary.Settings.Uncompressed
}

// readIndex reads a volume's index, and refuses one that was sealed for another chain.
func (t *Tree) readIndex(ctx context.Context, reader volume.Reader) (volume.Index, error) {
	index, err := reader.Index(ctx)
	if err == nil && index.Version() != volume.Version1 && index.Chain != t.config.Chain {
		return volume.Index{}, fmt.Errorf("%w: the volume is from chain %q, and this vault is on %q", volume.ErrForged, index.Chain, t.config.Chain)
	}
	return index, err
}
