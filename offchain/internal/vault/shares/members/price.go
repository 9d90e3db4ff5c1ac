package members

import (
	"context"
	"maps"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// blankCandidate returns what stands for a share of a volume in a price.
func blankCandidate(v placement.Volume) placement.Candidate {
	return placement.Candidate{Size: v.ShareSize(), Label: make([]byte, manifest.MemberLabelSize(len(v.Replaces)))}
}

// noSet makes a price that of new sets.
func noSet(placement.State, placement.Set) bool { return false }

// price returns the most that it costs to add files to a server's best suitable set, and to as
// many new ones as they need. They are added so many at a time.
func (s *session) price(ctx context.Context, server string, suits suitable, files []placement.Candidate, atOnce int) (total placement.Quote, err error) {
	set, _ := s.knownSet(server, suits)
	for len(files) > 0 {
		if set.Room == 0 {
			var opening placement.Quote
			if set, opening, err = s.DraftSet(ctx, server); err != nil {
				return placement.Quote{}, err
			}
			total = total.Plus(1, opening)
		}
		count := min(len(files), set.Room, atOnce)
		quote, err := s.network.PriceMembers(ctx, set, s.policy, files[:count])
		if err != nil {
			return placement.Quote{}, err
		}
		total, files, set.Room = total.Plus(1, quote), files[count:], set.Room-count
	}
	return total, nil
}

// priceAnywhere is price for a server that may have to be replaced. If it cannot be priced, the next that can stands in for it.
func (s *session) priceAnywhere(ctx context.Context, server string, suits suitable, files []placement.Candidate, atOnce int) (quote placement.Quote, err error) {
	servers := s.Ranked()
	if slices.Contains(servers, server) {
		servers = slices.Insert(servers, 0, server)
	}
	err = placement.ErrRefused
	for _, server := range servers {
		if quote, err = s.price(ctx, server, suits, files, atOnce); !placement.ServerAtFault(err) {
			return quote, err
		}
	}
	return quote, s.TooFewServers("no server of the policy can take a share (%w)", err)
}

// Quote implements shares.Format.
func (f *Format) Quote(ctx context.Context, state placement.State, sizes []int64) (placement.Quote, error) {
	return f.QuoteVolumes(ctx, state, state.NewVolumes(sizes))
}

// QuoteVolumes is Quote for at least one volume, each with a spread of its own.
func (f *Format) QuoteVolumes(ctx context.Context, state placement.State, volumes []placement.Volume) (placement.Quote, error) {
	s, err := f.newSession(ctx, state)
	if err != nil {
		return placement.Quote{}, err
	}
	widest := slices.MaxFunc(volumes, func(a, b placement.Volume) int { return a.Spread.N - b.Spread.N })
	u := s.newUpload(wholeVolume(placement.NewPlacement(widest)), nil)
	u.together, u.askAll, u.volumes = true, true, volumes
	return u.findServers(ctx)
}

// RenewalCost implements shares.Format.
func (f *Format) RenewalCost(ctx context.Context, state placement.State, more []int64) (total placement.Quote, err error) {
	byServer := map[string][]placement.Candidate{}
	for _, p := range state.Placements() {
		if p.State == placement.Live && p.OnSets {
			for share := range p.Shares {
				member, _ := newestMember(p, share)
				byServer[member.Server] = append(byServer[member.Server], blankCandidate(p.Volume))
			}
		}
	}
	if len(byServer)+len(more) == 0 {
		return total, nil
	}
	s, err := f.newSession(ctx, state)
	if err != nil {
		return total, err
	}
	servers := slices.SortedStableFunc(slices.Values(state.Policy.Servers), func(a, b string) int { return len(byServer[b]) - len(byServer[a]) })
	for _, v := range state.NewVolumes(more) {
		for _, server := range servers[:v.Spread.N] {
			byServer[server] = append(byServer[server], blankCandidate(v))
		}
	}
	for _, server := range slices.Sorted(maps.Keys(byServer)) {
		quote, err := s.priceAnywhere(ctx, server, noSet, byServer[server], renewAtOnce)
		if err != nil {
			return placement.Quote{}, err
		}
		total = total.Plus(1, quote)
	}
	return total, nil
}
