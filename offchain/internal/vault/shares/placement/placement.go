package placement

import (
	"iter"
	"math"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
)

// Placement is a volume with the deals of its shares.
type Placement struct {
	Volume
	// Shares has the deals of each share, newest first. Members count as newer than deals of format 1.
	Shares [][]Deal
	// HasSingles is whether it has deals of format 1, each over a single share. Their labels have Hashes, one for each share.
	HasSingles bool
	Hashes     []erasure.Hash
	// OnSets is whether it has members. Their labels have its Checksum.
	OnSets   bool
	Checksum uint32
	// ReplacedAt is about the height from which it is Replaced. Retired is whether a manifest.Retirement names it.
	ReplacedAt int64
	Retired    bool

	departed bool
}

// NewPlacement returns a volume without any deal.
func NewPlacement(v Volume) *Placement {
	return &Placement{Volume: v, Shares: make([][]Deal, v.Spread.N)}
}

// firstHeight returns the height of the volume's oldest deal or member.
func (p *Placement) firstHeight() int64 {
	first := int64(math.MaxInt64)
	for _, deal := range p.Deals() {
		first = min(first, deal.Created)
	}
	return first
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

// Familiarity returns, for each server that has had a part of the volume, 1 if that was only the given share, and otherwise 2.
// The share is best placed on a server with the lowest number.
func (p *Placement) Familiarity(share int) map[string]int {
	had := map[string]int{}
	for number, deal := range p.Deals() {
		if had[deal.Server] = max(had[deal.Server], 1); number != share {
			had[deal.Server] = 2
		}
	}
	return had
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
		if deal.Server == server && deal.Running() && deal.Member == p.OnSets {
			running++
		}
	}
	return running < 2
}
