package placement

import (
	"iter"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
)

// Placement is a volume with the deals of its shares.
type Placement struct {
	Volume
	// Hashes has the hash of each share.
	Hashes []erasure.Hash
	// Shares has the deals of each share, newest first.
	Shares [][]Deal
}

func newPlacement(share manifest.Share) *Placement {
	return &Placement{
		Volume: Volume{ID: share.Volume, Size: share.Size, Spread: share.Spread, Replaces: share.Replaces},
		Hashes: share.Hashes, Shares: make([][]Deal, share.Spread.N),
	}
}

// Deals yields every deal of the volume, with the number of its share.
func (p *Placement) Deals() iter.Seq2[int, Deal] {
	return func(yield func(int, Deal) bool) {
		for share, deals := range p.Shares {
			for _, deal := range deals {
				if !yield(share, deal) {
					return
				}
			}
		}
	}
}

// Copies returns one deal for each copy of a share: the newest over that copy. The newest comes first.
func (p *Placement) Copies(share int) []Deal {
	var copies []Deal
	for _, deal := range p.Shares[share] {
		if !slices.ContainsFunc(copies, func(c Deal) bool { return c.File == deal.File }) {
			copies = append(copies, deal)
		}
	}
	return copies
}

// Opened reports whether a share has ever had a deal open.
func (p *Placement) Opened(share int) bool {
	return slices.ContainsFunc(p.Shares[share], func(d Deal) bool { return d.Opened != 0 })
}

// OpenedShares counts the shares that have ever had a deal open.
func (p *Placement) OpenedShares() (count int) {
	for share := range p.Shares {
		if p.Opened(share) {
			count++
		}
	}
	return count
}

// Running reports whether any of the volume's deals is running.
func (p *Placement) Running() bool {
	return slices.ContainsFunc(p.Shares, func(deals []Deal) bool { return slices.ContainsFunc(deals, Deal.Running) })
}

// MayUploadTo reports whether a server may be sent a share. One that already has two running deals over
// the volume may not. Otherwise a server that takes shares and never hands them over would be paid without end.
func (p *Placement) MayUploadTo(server string) bool {
	running := 0
	for _, deal := range p.Deals() {
		if deal.Server == server && deal.Running() {
			running++
		}
	}
	return running < 2
}
