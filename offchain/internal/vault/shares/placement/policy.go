package placement

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	sdkmath "cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// DefaultBond is the usual Policy.Bond. It is a week where a period is a day, and a server's default policy allows ten.
const DefaultBond = 7

// priceFactor is how many times today's highest price a policy allows.
const priceFactor = 2

// CompletePolicy picks servers and auditors where a policy names none, sets its
// highest price from what they ask today, and checks that a volume could be placed
// under it. A policy without a format gets format 2 if it can. The quote is what SetPolicy will cost.
func (c *Client) CompletePolicy(ctx context.Context, p Policy) (Policy, Quote, error) {
	if err := p.Spread.Validate(); err != nil {
		return p, Quote{}, err
	}
	servers, err := c.network.Providers(ctx, types.PartyServer)
	if err != nil {
		return p, Quote{}, err
	}
	auditors, err := c.network.Providers(ctx, types.PartyAuditor)
	if err != nil {
		return p, Quote{}, err
	}
	if p.Format == 0 {
		if p.Format = Format1; knowSets(servers, p.Servers) >= p.Spread.N && knowSets(auditors, p.Auditors) > 0 {
			p.Format = Format2
		}
	}
	sets := p.Format == Format2
	if sets {
		p.Bond = cmp.Or(p.Bond, DefaultBond)
	} else if p.Bond != 0 {
		return p, Quote{}, fmt.Errorf("the bond can be chosen only in format 2: %w", ErrFormat1)
	}
	if len(p.Servers) == 0 {
		p.Servers = choose(servers, 2*p.Spread.N, sets)
	}
	if len(p.Auditors) == 0 {
		p.Auditors = choose(auditors, pickedAuditors, sets)
	}
	if len(p.Servers) == 0 || len(p.Auditors) == 0 {
		return p, Quote{}, noProviders(servers, auditors, sets)
	}
	forServer, err := highestPrice(servers, p.Servers, types.PartyServer)
	if err != nil {
		return p, Quote{}, err
	}
	forAuditor, err := highestPrice(auditors, p.Auditors, types.PartyAuditor)
	if err != nil {
		return p, Quote{}, err
	}
	p.MaxPrice = manifest.Price(combine(forServer, forAuditor, func(a, b sdkmath.Int) sdkmath.Int { return a.Add(b).MulRaw(priceFactor) }))
	if _, err := p.Label(); err != nil {
		return p, Quote{}, err
	}

	m, err := c.NewChooser(ctx, State{Policy: p}, p.Format)
	if err != nil {
		return p, Quote{}, err
	}
	if err := m.FindServers(ctx, 0, p.Spread.N, nil); err != nil {
		return p, Quote{}, err
	}
	_, quote, err := c.publisher(ctx, p)
	return p, quote, err
}

// knowSets counts the providers that could take a set. If some accounts are named, it counts only those.
func knowSets(providers []Provider, named []string) (count int) {
	for _, p := range providers {
		if p.unfitFor(true) == nil && (len(named) == 0 || slices.Contains(named, p.Address)) {
			count++
		}
	}
	return count
}

// pickedAuditors is how many auditors are picked for a policy that names none.
const pickedAuditors = 3

// choose returns up to most of the providers, in their order, but those on a host that is already chosen come last.
func choose(providers []Provider, most int, sets bool) []string {
	var first, later []string
	hosts := map[string]bool{}
	for _, p := range providers {
		switch {
		case p.unfitFor(sets) != nil:
		case p.Host != "" && hosts[p.Host]:
			later = append(later, p.Address)
		default:
			hosts[p.Host], first = true, append(first, p.Address)
		}
	}
	return append(first, later...)[:min(most, len(first)+len(later))]
}

func noProviders(servers, auditors []Provider, sets bool) error {
	failures := []error{fmt.Errorf("a vault needs servers and an auditor that can take its deals, and %d servers and %d auditors are registered", len(servers), len(auditors))}
	for _, p := range slices.Concat(servers[:min(len(servers), pickedAuditors)], auditors[:min(len(auditors), pickedAuditors)]) {
		failures = append(failures, p.unfitFor(sets))
	}
	return JoinDistinct(failures)
}

func highestPrice(providers []Provider, accounts []string, role types.Party) (types.Price, error) {
	highest := types.NewPrice(0, 0, 0)
	for _, account := range accounts {
		provider, err := findProvider(providers, party{role, account})
		if err != nil {
			return highest, err
		}
		highest = combine(highest, provider.Price, sdkmath.MaxInt)
	}
	return highest, nil
}

func combine(a, b types.Price, f func(a, b sdkmath.Int) sdkmath.Int) types.Price {
	return types.Price{PerPeriod: f(a.PerPeriod, b.PerPeriod), PerRound: f(a.PerRound, b.PerRound), PerGiBBlock: f(a.PerGiBBlock, b.PerGiBBlock)}
}
