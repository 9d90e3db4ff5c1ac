package types

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"

	"cosmossdk.io/math"
)

// DefaultGenesis returns the state of a new chain.
func DefaultGenesis() *GenesisState {
	return &GenesisState{Params: DefaultParams(), Version: Version3}
}

// StateVersion is the version at which the chain starts.
func (g GenesisState) StateVersion() uint64 { return cmp.Or(g.Version, g.Params.version()) }

// Validate checks that the parts of a state fit together, so that no block hook
// can later miss a beacon or pay out what the module does not hold. Deals are
// not held to the parameters, which may have changed since they were made.
func (g GenesisState) Validate() error {
	if err := g.Params.Validate(); err != nil {
		return err
	}
	for _, check := range []func() error{g.validateVersion, g.validateBeacons, g.validateDeals, g.validateMembers, g.validateProviders, g.validatePeriods} {
		if err := check(); err != nil {
			return ErrInvalidGenesis.Wrap(err.Error())
		}
	}
	return nil
}

func (g GenesisState) validateVersion() error {
	switch version, needed := g.StateVersion(), g.lowestVersion(); {
	case version > Version3:
		return fmt.Errorf("version %d needs a newer binary", version)
	case version < needed:
		return fmt.Errorf(`it uses what came with the upgrade v%d; set "version" to %[1]d`, needed)
	}
	return nil
}

// lowestVersion is the lowest version of the state that can hold all of the genesis.
func (g GenesisState) lowestVersion() uint64 {
	version := g.Params.version()
	need := func(features []Feature) {
		for _, feature := range features {
			version = max(version, feature.version())
		}
	}
	for _, entry := range g.Deals {
		need(entry.Deal.Terms.Features())
	}
	for _, p := range g.Providers {
		need(slices.Concat(p.Features(PartyServer), p.Features(PartyAuditor)))
		if p.ServerRetired || p.AuditorRetired {
			version = max(version, Version2)
		}
	}
	return version
}

func (g GenesisState) validateBeacons() error {
	for i, beacon := range g.Beacons {
		if beacon.Height < 1 || beacon.Height != g.Beacons[0].Height+int64(i) || len(beacon.Value) != sha256.Size {
			return fmt.Errorf("beacon %d: beacons are 32 bytes each, at consecutive heights", beacon.Height)
		}
	}
	return nil
}

func (g GenesisState) validateDeals() error {
	receipts := make(map[string]bool, len(g.Deals))
	for i, entry := range g.Deals {
		deal := entry.Deal
		if deal.ID != size(i)+1 {
			return fmt.Errorf("deal %d: ids must count up from 1", deal.ID)
		}
		if len(deal.ReceiptHash) != sha256.Size || receipts[string(deal.ReceiptHash)] {
			return fmt.Errorf("deal %d: its receipt hash is malformed or used twice", deal.ID)
		}
		receipts[string(deal.ReceiptHash)] = true
		if err := deal.Offer(entry.PublicKey).Validate(); err != nil {
			return fmt.Errorf("deal %d: %w", deal.ID, err)
		}
		if err := deal.validateProgress(); err != nil {
			return fmt.Errorf("deal %d: %w", deal.ID, err)
		}
		if deal.Status == StatusActive && !g.hasBeaconsOf(deal) {
			return fmt.Errorf("deal %d: the beacons of its period are missing", deal.ID)
		}
	}
	return nil
}

// hasBeaconsOf reports whether the beacons reach from the start of the running
// period to its latest challenge or demand.
func (g GenesisState) hasBeaconsOf(deal Deal) bool {
	latest := deal.PeriodStart
	for _, challenge := range deal.Challenges {
		latest = max(latest, challenge.Height)
	}
	for _, demand := range deal.OpenDemands() {
		latest = max(latest, demand.Height)
	}
	n := len(g.Beacons)
	return n > 0 && g.Beacons[0].Height <= deal.PeriodStart && latest <= g.Beacons[n-1].Height
}

func (g GenesisState) validateProviders() error {
	unclaimed := make(map[string]math.Int, len(g.Providers))
	for _, p := range g.Providers {
		if _, twice := unclaimed[p.Address]; twice {
			return fmt.Errorf("provider %q is listed twice", p.Address)
		}
		if err := p.validate(); err != nil {
			return fmt.Errorf("provider %q: %w", p.Address, err)
		}
		unclaimed[p.Address] = p.Locked
	}
	for _, entry := range g.Deals {
		for _, party := range []Party{PartyServer, PartyAuditor} {
			address := entry.Deal.Address(party)
			locked, known := unclaimed[address]
			if !known {
				return fmt.Errorf("deal %d: %q is no provider", entry.Deal.ID, address)
			}
			unclaimed[address] = locked.Sub(entry.Deal.LockedBond(party))
		}
	}
	for _, p := range g.Providers {
		if !unclaimed[p.Address].IsZero() {
			return fmt.Errorf("provider %q: %s is locked, which is not the sum of its bonds", p.Address, p.Locked)
		}
	}
	return nil
}

// validatePeriods requires every ended period of every deal, in order. From
// version 2 on, a deal's oldest may have been pruned.
func (g GenesisState) validatePeriods() error {
	rest := g.Periods
	for _, entry := range g.Deals {
		deal, ended := entry.Deal, entry.Deal.Period
		if deal.Status == StatusActive {
			ended--
		}
		var pruned uint32
		if g.StateVersion() >= Version2 {
			pruned = ended
			if len(rest) > 0 && rest[0].DealID == deal.ID {
				pruned = rest[0].Number - 1
			}
		}
		for i := pruned; i < ended; i++ {
			if len(rest) == 0 || rest[0].DealID != deal.ID || rest[0].Number != i+1 || !rest[0].fits(deal.Terms) {
				return fmt.Errorf("deal %d: the record of period %d is missing or malformed", deal.ID, i+1)
			}
			rest = rest[1:]
		}
	}
	if len(rest) > 0 {
		return fmt.Errorf("deal %d has not ended a period %d", rest[0].DealID, rest[0].Number)
	}
	return nil
}
