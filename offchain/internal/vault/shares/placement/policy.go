package placement

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	sdkmath "cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// priceFactor is how many times today's highest price a policy allows.
const priceFactor = 2

// CompletePolicy picks servers and auditors where a policy names none, sets its
// highest price from what they ask today, and checks that a volume could be placed
// under it. The quote is what SetPolicy will cost.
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
	if len(p.Servers) == 0 {
		p.Servers = choose(servers, 2*p.Spread.N)
	}
	if len(p.Auditors) == 0 {
		p.Auditors = choose(auditors, pickedAuditors)
	}
	if len(p.Servers) == 0 || len(p.Auditors) == 0 {
		return p, Quote{}, noProviders(servers, auditors)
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

	m, err := c.NewDealMaker(ctx, State{Policy: p})
	if err != nil {
		return p, Quote{}, err
	}
	if err := m.findServers(ctx, 0, p.Spread.N, nil); err != nil {
		return p, Quote{}, err
	}
	m.Duration = 0
	quote, err := m.Price(ctx, 0)
	return p, quote, err
}

// pickedAuditors is how many auditors are picked for a policy that names none.
const pickedAuditors = 3

// choose returns up to most of the providers, in their order, but those on a host that is already chosen come last.
func choose(providers []Provider, most int) []string {
	var first, later []string
	hosts := map[string]bool{}
	for _, p := range providers {
		switch {
		case p.Unfit != nil:
		case p.Host != "" && hosts[p.Host]:
			later = append(later, p.Address)
		default:
			hosts[p.Host], first = true, append(first, p.Address)
		}
	}
	return append(first, later...)[:min(most, len(first)+len(later))]
}

func noProviders(servers, auditors []Provider) error {
	failures := []error{fmt.Errorf("a vault needs servers and an auditor that can take its deals, and %d servers and %d auditors are registered", len(servers), len(auditors))}
	for _, p := range slices.Concat(servers[:min(len(servers), pickedAuditors)], auditors[:min(len(auditors), pickedAuditors)]) {
		failures = append(failures, p.Unfit)
	}
	return joinDistinct(failures)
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

// SetPolicy puts a policy from CompletePolicy on chain, as the label of the shortest
// possible deal over an empty file. The policy applies whether or not that deal opens.
func (c *Client) SetPolicy(ctx context.Context, p Policy) error {
	label, err := p.Label()
	if err != nil {
		return err
	}
	// The budget needs the chain's time.
	if _, err := c.CurrentState(ctx); err != nil && !errors.Is(err, ErrNoPolicy) {
		return err
	}
	m, err := c.NewDealMaker(ctx, State{Policy: p})
	if err != nil {
		return err
	}
	m.Duration = 0
	if err := m.findServers(ctx, 0, 1, nil); err != nil {
		return err
	}
	quote, err := m.Price(ctx, 0)
	if err != nil {
		return err
	}
	if err := c.Afford(ctx, quote.Total()); err != nil {
		return err
	}
	for _, server := range m.ranked(types.PartyServer) {
		var order Order
		if order, err = m.newOrder(ctx, server, 0, ""); err == nil {
			_, err = c.store(ctx, order, File{
				ID: layout.NewFileID(), Label: label, Content: bytes.NewReader(nil), SHA256: sha256.Sum256(nil), Progress: func(int64) {},
			})
		}
		if !ServerAtFault(err) {
			break
		}
	}
	return err
}
