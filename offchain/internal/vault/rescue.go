package vault

import (
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/volume"
)

// rescue writes again the blobs that are in use, and only in volumes that are or will be replaced.
func (b *Batch) rescue() error {
	if doomed, err := b.doomed(); len(doomed) == 0 {
		return err
	}
	c, err := b.vault.takeCensus(b.ctx)
	if err != nil {
		return err
	}
	return b.rescueUsed(c)
}

func (b *Batch) doomed() ([]volume.ID, error) {
	at := b.vault.view.Load()
	doomed, err := b.vault.cache.Retired(b.ctx)
	if err != nil {
		return nil, err
	}
	for id := range at.Live {
		if !at.Stays(id) {
			doomed = append(doomed, id)
		}
	}
	return doomed, nil
}

func (b *Batch) rescueUsed(c census) error {
	doomed, err := b.doomed()
	if err != nil {
		return err
	}
	for _, id := range doomed {
		missed, err := b.copyBlobs(id, func(blob volume.Blob) (bool, error) {
			if !c.uses(blob.Blob) || b.sent.holds(blob.Blob) {
				return false, nil
			}
			kept, err := b.vault.kept(blob.Blob)
			return !kept, err
		})
		if err != nil {
			return err
		}
		if len(missed) > 0 {
			b.vault.noticef("%d pieces of files are only in volume %s, which was replaced and cannot be read. `cumulusd vault status` names the files.", len(missed), id)
		}
	}
	return nil
}

// kept reports whether a blob is in a volume that stays.
func (v *Vault) kept(id volume.BlobID) (bool, error) {
	places, err := v.cache.Locate(id)
	at := v.view.Load()
	return slices.ContainsFunc(places, func(p cache.Place) bool { return at.Stays(p.Volume) }), err
}
