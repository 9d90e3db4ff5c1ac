package network

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// rulesLifetime is how long the chain's parameters and block time are cached. The block
	// time decides a deal's length in blocks, so a price would otherwise differ from its quote.
	rulesLifetime = 10 * time.Minute
	// registrationLifetime is how long a provider's registration is cached.
	registrationLifetime = 10 * time.Second
)

// directory caches the chain's rules and the providers' registrations.
type directory struct {
	// asking is held while the rules are read.
	asking  sync.Mutex
	rules   rules
	rulesAt time.Time

	mu        sync.Mutex
	providers map[string]registration
}

// rules is what the chain requires of a new deal.
type rules struct {
	market.Moment
	blockGas int64
}

// registration is a provider, with the time at which it was read from the chain.
type registration struct {
	types.Provider
	at time.Time
}

func (n *Network) rules(ctx context.Context) (r rules, err error) {
	d := &n.directory
	d.asking.Lock()
	defer d.asking.Unlock()
	if time.Since(d.rulesAt) < rulesLifetime {
		return d.rules, nil
	}
	if r.Moment, err = market.Observe(ctx, n.chain); err != nil {
		return r, err
	}
	if r.blockGas, err = n.chain.BlockGas(ctx); err != nil {
		return r, err
	}
	d.rules, d.rulesAt = r, time.Now()
	return r, nil
}

// remember caches a registration that was just read from the chain.
func (n *Network) remember(provider types.Provider) {
	n.snapshot.updateServer(provider)
	n.directory.mu.Lock()
	defer n.directory.mu.Unlock()
	n.directory.providers[provider.Address] = registration{provider, time.Now()}
}

// provider returns an account's registrations as a server and as an auditor, which may both
// be nil. If it cannot read the chain, it returns the last that it knows along with the error.
func (n *Network) provider(ctx context.Context, address string) (types.Provider, error) {
	d := &n.directory
	d.mu.Lock()
	known, cached := d.providers[address]
	d.mu.Unlock()
	if time.Since(known.at) < registrationLifetime {
		return known.Provider, nil
	}
	var provider types.Provider
	err := n.outage.ask(ctx, func() (err error) {
		provider, err = n.chain.Provider(ctx, address)
		return err
	})
	if err != nil && !errors.Is(err, chain.ErrNotFound) {
		if !cached {
			known.Provider, _ = n.snapshot.server(address)
		}
		return known.Provider, err
	}
	provider.Address = address
	n.remember(provider)
	return provider, nil
}

// Providers implements placement.Network.
func (n *Network) Providers(ctx context.Context, role types.Party) ([]placement.Provider, error) {
	rules, err := n.rules(ctx)
	if err != nil {
		return nil, err
	}
	all, err := n.chain.Providers(ctx, role)
	if err != nil {
		return nil, err
	}
	// Providers are compared by what a full share costs, with a round every 720 blocks.
	offer, err := n.draftOffer(rules, placement.Order{Size: 256 << 20})
	if err != nil {
		return nil, err
	}
	offer.Terms.Rounds, offer.Terms.Interval = 24, 720
	market.Market{Now: rules.Moment}.Sort(all, role, offer, nil)
	list := make([]placement.Provider, len(all))
	for i, p := range all {
		n.remember(p)
		list[i] = placement.Provider{
			Address: p.Address, Retiring: p.Retired(role), Unfit: cmp.Or(n.checkSuite(rules), p.CheckNewDeal(role, offer.Terms)),
			Strained: p.Locked.MulRaw(5).GT(p.Deposit.MulRaw(4)),
		}
		if list[i].Unfit == nil && !p.Free().IsPositive() {
			list[i].Unfit = fmt.Errorf("%s has no free deposit", p.Address)
		}
		if list[i].NoSets = types.RequireV3(rules.Version, "a vault of format 2"); list[i].NoSets == nil && !p.Supports(role, types.FeatureSets) {
			list[i].NoSets = fmt.Errorf("%s runs a program that does not know sets", p.Address)
		}
		if role == types.PartyAuditor {
			list[i].Price = p.Auditor.Price
			continue
		}
		list[i].Price = p.Server.Price
		list[i].Host, _, _ = net.SplitHostPort(p.Server.Endpoint) // The chain has checked it.
	}
	return list, nil
}
