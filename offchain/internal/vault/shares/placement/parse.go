package placement

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
)

// parser sorts the deals and members of a ledger by volume.
type parser struct {
	byID map[VolumeID]*Placement
	// ordered has the volumes in the order in which they were met.
	ordered []*Placement
	policy  Deal
	retired []VolumeID
}

// parseLedger works out the policy and the volumes.
func parseLedger(ledger Ledger) (state State, err error) {
	p := parser{byID: map[VolumeID]*Placement{}}
	for _, deal := range ledger.Deals {
		if err := p.addDeal(deal); err != nil {
			return State{}, fmt.Errorf("deal %d: %w", deal.ID, err)
		}
	}
	if err := p.addMembers(ledger.Members); err != nil {
		return State{}, err
	}
	if p.policy.Label == nil {
		return State{}, ErrNoPolicy
	}
	state = State{
		Height: ledger.Height, Time: ledger.Time, BlockTime: ledger.BlockTime, Sets: ledger.Sets,
		Checkpoint: manifest.Checkpoint{Policy: p.policy.ID, Through: ledger.Newest}, placements: p.byID,
	}
	if state.Policy, err = manifest.ParsePolicy(p.policy.Label); err != nil {
		return State{}, fmt.Errorf("the policy in deal %d: %w", p.policy.ID, err)
	}
	setStates(p.byID, p.retired)
	for _, placement := range p.finish() {
		// After an upgrade, history begins with the volumes that are whole. One that became whole later would change that tree.
		placement.Completable = placement.Completable && state.Policy.Format != Format2
		state.Volumes = append(state.Volumes, placement.Volume)
	}
	return state, nil
}

func (p *parser) addDeal(deal Deal) error {
	switch manifest.KindOf(deal.Label) {
	case manifest.KindPolicy, manifest.KindSetPolicy:
		p.policy = deal
		return nil
	case manifest.KindCheckpoint:
		return nil // The Network has applied it.
	case manifest.KindRetirement:
		retired, err := manifest.ParseRetirement(deal.Label)
		p.retired = append(p.retired, retired...)
		return err
	default:
		return p.addSingle(deal)
	}
}

func (p *parser) addSingle(deal Deal) error {
	share, err := manifest.ParseShare(deal.Label)
	if err != nil {
		return err
	}
	placement := p.placementOf(Volume{ID: share.Volume, Size: share.Size, Spread: share.Spread, Replaces: share.Replaces})
	if !placement.HasSingles {
		placement.HasSingles, placement.Hashes = true, share.Hashes
	}
	// If the spread was changed while two processes placed the same volume, their deals disagree.
	// Only those that agree with the volume's first deal count.
	if share.Spread == placement.Spread && slices.Equal(share.Hashes, placement.Hashes) {
		placement.Shares[share.Number] = append(placement.Shares[share.Number], deal)
	}
	return nil
}

// addMembers is called after all deals are added, so that a share's members count as later than its deals.
func (p *parser) addMembers(members []Deal) error {
	// Every process must order the members of a share alike, since one is dropped only behind a later one.
	for _, member := range slices.SortedFunc(slices.Values(members), func(a, b Deal) int {
		return cmp.Or(cmp.Compare(a.Created, b.Created), cmp.Compare(a.ID, b.ID), bytes.Compare(a.File[:], b.File[:]))
	}) {
		share, err := manifest.ParseMember(member.Label)
		if err != nil {
			return fmt.Errorf("a member of deal %d: %w", member.ID, err)
		}
		placement := p.placementOf(Volume{ID: share.Volume, Size: share.Size, Spread: share.Spread, Replaces: share.Replaces})
		if share.Spread != placement.Spread || share.Size != placement.Size {
			continue
		}
		if !placement.OnSets {
			placement.OnSets, placement.Checksum = true, share.Checksum
		}
		member.Size = placement.ShareSize()
		placement.Shares[share.Number] = append(placement.Shares[share.Number], member)
	}
	return nil
}

func (p *parser) placementOf(v Volume) *Placement {
	if p.byID[v.ID] == nil {
		p.byID[v.ID] = NewPlacement(v)
		p.ordered = append(p.ordered, p.byID[v.ID])
	}
	return p.byID[v.ID]
}

// finish puts the newest deal of each share first, and returns the volumes.
func (p *parser) finish() []*Placement {
	for _, placement := range p.ordered {
		for _, deals := range placement.Shares {
			slices.Reverse(deals)
		}
	}
	return p.ordered
}
