package single

import (
	"context"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Quote implements shares.Format.
func (s *Format) Quote(ctx context.Context, state placement.State, sizes []int64) (placement.Quote, error) {
	m, err := s.newDealMaker(ctx, state)
	if err != nil {
		return placement.Quote{}, err
	}
	spread := state.Policy.Spread
	if err := m.FindServers(ctx, spread.ShareSize(slices.Max(sizes)), spread.N, nil); err != nil {
		return placement.Quote{}, err
	}
	return m.priceVolumes(ctx, state.NewVolumes(sizes))
}

// RenewalCost implements shares.Format.
func (s *Format) RenewalCost(ctx context.Context, state placement.State, more []int64) (placement.Quote, error) {
	volumes := state.NewVolumes(more)
	for _, p := range state.Placements() {
		if p.Kept() && !p.OnSets {
			volumes = append(volumes, p.Volume)
		}
	}
	if len(volumes) == 0 {
		return placement.Quote{}, nil
	}
	m, err := s.newDealMaker(ctx, state)
	if err != nil {
		return placement.Quote{}, err
	}
	return m.priceVolumes(ctx, volumes)
}

// priceVolumes returns the most that a deal for each of their shares costs.
func (m *dealMaker) priceVolumes(ctx context.Context, volumes []placement.Volume) (total placement.Quote, err error) {
	for _, v := range volumes {
		one, err := m.Price(ctx, v.ShareSize())
		if err != nil {
			return placement.Quote{}, err
		}
		total = total.Plus(v.Spread.N, one)
	}
	return total, nil
}
