// Package market is the chain's side of making a deal, for an owner: the terms,
// the choice and the prices of providers, and turning a receipt into a deal.
package market

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// An expired deal counts against its auditor for lapseMemory, while it is
	// among the owner's last maxLapses.
	lapseMemory, maxLapses = 30 * 24 * time.Hour, 100
)

// Market finds and prices providers.
type Market struct {
	Chain *chain.Client
	Now   Moment
	// Renewed is the deal that the offer follows, or the zero Deal.
	Renewed types.Deal
	// AnyNotice makes the deal binding where a provider does not support the
	// offer's notice. Otherwise that provider is passed over.
	AnyNotice bool
}

// Pair prices an offer with the first auditor that makes it a sound deal with a server.
func (m Market) Pair(offer types.Offer, server types.Provider, auditors []types.Provider) (types.Offer, error) {
	var first error
	asked := offer
	for _, auditor := range auditors {
		offer.Server, offer.Auditor = server.Address, auditor.Address
		offer.Terms = m.agreed(asked.Terms, server, auditor).Priced(offer.File, server.Server.Price, auditor.Auditor.Price)
		err := cmp.Or(offer.Terms.Validate(), m.checkParties(offer), checkStakes(asked, offer),
			m.checkBond(server, types.PartyServer, offer.Terms.ServerBond, offer.OpenFrom),
			m.checkBond(auditor, types.PartyAuditor, offer.Terms.AuditorBond, offer.OpenFrom))
		if err == nil {
			return offer, nil
		}
		first = cmp.Or(first, err)
	}
	return offer, first
}

func (Market) checkParties(offer types.Offer) error {
	if offer.Server == offer.Owner || offer.Server == offer.Auditor {
		return fmt.Errorf("server %s cannot also be the deal's owner or auditor", offer.Server)
	}
	return nil
}

// checkStakes refuses a provider that the owner did not name and that would have nothing to lose.
func checkStakes(asked, priced types.Offer) error {
	switch {
	case asked.Server == "" && priced.Terms.ServerBond.IsZero():
		return fmt.Errorf("server %s would put up no bond: name it with --server to use it anyway", priced.Server)
	case asked.Auditor == "" && priced.Terms.AuditorBond.IsZero() && priced.Auditor != priced.Owner:
		return fmt.Errorf("auditor %s would put up no bond: name it with --auditor to use it anyway", priced.Auditor)
	}
	return nil
}

// checkBond counts as free what the renewed deal releases before this one opens.
func (m Market) checkBond(provider types.Provider, role types.Party, bond math.Int, openFrom int64) error {
	free := provider.Free()
	if openFrom > 0 && m.Renewed.Address(role) == provider.Address {
		free = free.Add(m.Renewed.LockedBond(role))
	}
	if free.LT(bond) {
		return fmt.Errorf("%s %s has a free deposit of %s%s, and its bond would be %s%[4]s", roleName(role), provider.Address, free, m.Now.Params.Denom, bond)
	}
	return nil
}

// Candidates returns the provider that an offer names for a role, or else those
// worth trying, best first. None is retiring or lacks a feature that the offer needs.
func (m Market) Candidates(ctx context.Context, role types.Party, offer types.Offer) ([]types.Provider, error) {
	required := m.required(offer.Terms)
	if err := types.CheckVersion(m.Now.Version, &types.MsgCreateDeal{Receipt: types.Receipt{Offer: types.Offer{Terms: required}}}); err != nil {
		return nil, err
	}
	named := offer.Server
	if role == types.PartyAuditor {
		named = offer.Auditor
	}
	if named != "" {
		provider, err := Provider(ctx, m.Chain, named, role)
		if err == nil {
			err = provider.CheckNewDeal(role, required)
		}
		return []types.Provider{provider}, err
	}
	providers, err := m.Chain.Providers(ctx, role)
	if err != nil {
		return nil, err
	}
	if len(providers) == 0 {
		return nil, fmt.Errorf("no %s is registered on chain %s", roleName(role), m.Chain.ChainID())
	}
	if providers, err = able(providers, role, required); err != nil {
		return nil, err
	}
	if role == types.PartyAuditor && m.Renewed.AuditorDismissed {
		providers = slices.DeleteFunc(providers, func(p types.Provider) bool { return p.Address == m.Renewed.Auditor })
		if len(providers) == 0 {
			return nil, fmt.Errorf("the only auditor, %s, was dismissed from deal %d: name it with --auditor to use it again", m.Renewed.Auditor, m.Renewed.ID)
		}
	}
	var expired []types.Deal
	if role == types.PartyAuditor && len(providers) > 1 {
		expired, _, err = m.Chain.NewestDeals(ctx, m.Now.Height, offer.Owner, types.PartyOwner, types.StatusExpired, nil, maxLapses)
		if err != nil {
			return nil, err
		}
	}
	return m.rank(providers, role, offer, expired)
}

// able returns those of some providers with which the chain would make a deal on these terms.
func able(providers []types.Provider, role types.Party, terms types.Terms) ([]types.Provider, error) {
	example := providers[0].CheckNewDeal(role, terms)
	providers = slices.DeleteFunc(providers, func(p types.Provider) bool { return p.CheckNewDeal(role, terms) != nil })
	if len(providers) == 0 {
		return nil, fmt.Errorf("no %s can take the deal: %w", roleName(role), example)
	}
	return providers, nil
}

// rank drops the providers that have no free deposit, and sorts the rest.
func (m Market) rank(providers []types.Provider, role types.Party, offer types.Offer, expired []types.Deal) ([]types.Provider, error) {
	providers = slices.DeleteFunc(providers, func(p types.Provider) bool { return !p.Free().IsPositive() })
	if len(providers) == 0 {
		return nil, fmt.Errorf("every %s has a free deposit of 0%s", roleName(role), m.Now.Params.Denom)
	}
	m.Sort(providers, role, offer, expired)
	return providers, nil
}

// Sort orders providers by standing and then by price. Registering is free, so a low
// price alone must not win. expired are deals of the owner's that were never opened.
func (m Market) Sort(providers []types.Provider, role types.Party, offer types.Offer, expired []types.Deal) {
	lapsed := make(map[string]bool)
	for _, deal := range expired {
		if m.Now.TimeOf(m.Now.Height-deal.Expiry) < lapseMemory {
			lapsed[deal.Auditor] = true
		}
	}
	tier := func(p types.Provider) int {
		switch {
		case lapsed[p.Address]:
			return 4
		case p.Address == offer.Owner:
			return 3
		case p.Faults > p.PeriodsPassed/100:
			return 2
		case p.PeriodsPassed == 0:
			return 1
		}
		return 0
	}
	price := func(p types.Provider) types.Price { return p.Server.Price }
	if role == types.PartyAuditor {
		price = func(p types.Provider) types.Price { return p.Auditor.Price }
	}
	fee := func(p types.Provider) math.Int { return price(p).FeeRoundedUp(offer.Terms, offer.File) }
	slices.SortStableFunc(providers, func(a, b types.Provider) int {
		return cmp.Or(cmp.Compare(tier(a), tier(b)), fee(a).BigInt().Cmp(fee(b).BigInt()), cmp.Compare(b.PeriodsPassed, a.PeriodsPassed))
	})
}

// Provider returns an account that is registered for a role.
func Provider(ctx context.Context, c *chain.Client, address string, role types.Party) (types.Provider, error) {
	provider, err := c.Provider(ctx, address)
	if err != nil && !errors.Is(err, chain.ErrNotFound) {
		return types.Provider{}, err
	}
	if role == types.PartyServer && provider.Server == nil || role == types.PartyAuditor && provider.Auditor == nil {
		return types.Provider{}, fmt.Errorf("%s is not a registered %s: `cumulusd query audit providers` lists them", address, roleName(role))
	}
	return provider, nil
}

func roleName(role types.Party) string {
	if role == types.PartyServer {
		return "server"
	}
	return "auditor"
}
