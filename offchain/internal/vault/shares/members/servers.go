package members

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// findServers gives each share a server that would take it, and returns the most that the rest of the upload costs. It pays nothing.
func (u *upload) findServers(ctx context.Context) (placement.Quote, error) {
	for {
		if err := u.assignServers(); err != nil {
			return placement.Quote{}, err
		}
		u.each(ctx, u.ask)
		var total placement.Quote
		for _, s := range u.slots {
			if !s.failed() {
				var quote placement.Quote
				quote, s.failure = u.price(ctx, s.server, lastingSet, u.sharesFor(s), 1)
				total = total.Plus(1, quote)
			}
		}
		if err := u.blameless(); err != nil || !slices.ContainsFunc(u.slots, (*slot).failed) {
			return total, err
		}
		for _, s := range u.slots {
			if s.failed() {
				u.replaceServer(s)
			}
		}
	}
}

// sharesFor returns what a slot's server gets of the volumes that are priced.
func (u *upload) sharesFor(s *slot) (files []placement.Candidate) {
	for _, v := range u.volumes {
		if s.share < v.Spread.N {
			file := blankCandidate(v)
			file.OtherSets = min(v.Spread.N, len(u.slots)) - 1
			files = append(files, file)
		}
	}
	return files
}

// assignServers gives a server to each slot that has none. A share goes on with the server that has a part of it.
func (u *upload) assignServers() error {
	homeless := func(s *slot) bool { return s.server == "" }
	prefer := u.serverPreference()
	for _, s := range u.slots {
		if !homeless(s) {
			continue
		}
		if begun := u.network.Begun(u.volume.ID, s.share); begun != "" {
			s.server = u.pickServer(s.share, begun, prefer)
		}
	}
	for _, s := range u.slots {
		if homeless(s) {
			s.server = u.pickServer(s.share, "", prefer)
		}
	}
	if u.together && slices.ContainsFunc(u.slots, homeless) {
		willing := len(slices.DeleteFunc(slices.Clone(u.slots), homeless))
		return u.TooFewServers("%d shares need a server each, and %d would take one", len(u.slots), willing)
	}
	for _, s := range u.slots {
		if homeless(s) {
			u.unplaced[s.share] = u.TooFewServers("no server is left for a share")
		}
	}
	u.slots = slices.DeleteFunc(u.slots, homeless)
	return nil
}

// serverPreference returns a comparison that puts the better server first. Each set costs the
// same whatever it holds, so the vault keeps to the servers that have the most of its shares already.
func (u *upload) serverPreference() func(a, b string) int {
	held, open := map[string]int{}, map[string]bool{}
	for _, set := range u.current().Sets {
		held[set.Server] += set.Staying()
		open[set.Server] = open[set.Server] || set.Running()
	}
	return func(a, b string) int {
		return cmp.Or(
			cmp.Compare(held[b], held[a]), placement.CompareBool(open[b], open[a]),
			cmp.Compare(slices.Index(u.policy.Servers, a), slices.Index(u.policy.Servers, b)),
		)
	}
}

// pickServer takes the best free server for a share, or returns "" if there is none. If only is set, no other is considered.
// For a share that has to move, a server that never had a part of its volume comes first, whatever prefer says.
func (u *upload) pickServer(share int, only string, prefer func(a, b string) int) string {
	var familiar map[string]int
	if u.volume.OnSets {
		familiar = u.volume.Familiarity(share)
	}
	best := u.PickServer(
		func(server string) bool {
			return !u.taken[server] && (only == "" || server == only) && (!u.volume.OnSets || u.volume.MayUploadTo(server))
		},
		func(a, b string) int { return cmp.Or(cmp.Compare(familiar[a], familiar[b]), prefer(a, b)) },
	)
	u.taken[best] = true
	return best
}

// ask returns an error if a slot's server would not take its share. A server that
// has a set is asked only for a quote, since an upload to it pays nothing if it fails.
func (u *upload) ask(ctx context.Context, s *slot) error {
	_, hasSet := u.knownSet(s.server, lastingSet)
	if s.agreed || hasSet && !u.askAll {
		return nil
	}
	largest := slices.MaxFunc(u.sharesFor(s), func(a, b placement.Candidate) int { return cmp.Compare(a.Size, b.Size) })
	order, err := u.DraftOrder(ctx, s.server, largest.Size)
	if err == nil {
		order.Set = !hasSet
		err = u.offer(ctx, order)
	}
	// The order was for another deal. That it cannot be made says nothing about a share for the set.
	if hasSet && ctx.Err() == nil && !errors.Is(err, placement.ErrSilent) && !errors.Is(err, placement.ErrFull) {
		err = nil
	}
	s.agreed = err == nil
	return err
}

func (u *upload) offer(ctx context.Context, order placement.Order) error {
	if u.client.Serial() {
		return u.network.Offer(ctx, order)
	}
	limited, cancel := context.WithTimeout(ctx, placement.OfferTimeout)
	defer cancel()
	err := u.network.Offer(limited, order)
	if err != nil && limited.Err() != nil && ctx.Err() == nil {
		return fmt.Errorf("server %s: %w in %s", order.Server, placement.ErrSilent, placement.OfferTimeout)
	}
	return err
}
