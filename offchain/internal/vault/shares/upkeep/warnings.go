package upkeep

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// warnings looks for trouble that is still far off, and sets the report's Renewal.
func (s *survey) warnings(ctx context.Context, r *Report, means placement.Funds) (warnings []string) {
	warnf := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	if s.blind() {
		warnf("No server answers, so the trouble may be this machine's connection. Nothing is moved, and no server loses patience for it.")
		return warnings
	}

	var err error
	switch r.Renewal, err = s.renewalCost(ctx); {
	case err != nil:
		warnf("No deal could be renewed now: %v", err)
	case r.Renewal.Deals > 0 && means.Coins.IsLT(r.Renewal.Total()):
		warnf("Renewing every share takes up to %s, and %s.", r.Renewal.Total(), means.Limit)
	}

	able := 0
	for _, account := range s.policy.Servers {
		server, registered := s.batch.Servers[account]
		if answered, asked := s.answered[account]; registered && server.Unfit == nil && (answered || !asked) {
			able++
		}
		if server.Strained {
			warnf("Server %s has over 80%% of its deposit locked, and may soon refuse deals.", account)
		}
	}
	if cut := s.policy.Spread; able <= cut.N {
		warnf("%d of the policy's servers can take shares, which leaves a spread of %s none to spare: name more with `cumulusd vault init --servers`.", able, cut)
	}
	for _, account := range s.policy.Auditors {
		if s.batch.Auditors[account].Strained {
			warnf("Auditor %s has over 80%% of its deposit locked, and may soon refuse deals.", account)
		}
	}
	for _, account := range s.nearlyFull(ctx, r.Volumes) {
		warnf("Server %s would not take a quarter more than the vault keeps there: it is over 80%% of one of its limits.", account)
	}
	return warnings
}

// nearlyFull asks each server for more room, since none tells its limits.
func (s *survey) nearlyFull(ctx context.Context, volumes []Volume) (full []string) {
	held := map[string]int64{}
	for _, v := range volumes {
		for _, share := range v.Shares {
			if share.State == Kept {
				held[share.Deal.Server] += share.Deal.Size
			}
		}
	}
	var mu sync.Mutex
	each(s.serial, slices.Sorted(maps.Keys(held)), max(len(held), 1), func(server string) {
		if errors.Is(s.batch.Offer(ctx, server, held[server]/4), placement.ErrFull) {
			mu.Lock()
			defer mu.Unlock()
			full = append(full, server)
		}
	})
	slices.Sort(full)
	return full
}
