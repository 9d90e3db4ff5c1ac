package placement

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// lapseMemory is how long an auditor that let a deal expire, or was dismissed, is chosen last.
const lapseMemory = 24 * time.Hour

// DealMaker makes deals with the providers of a policy. It spreads them evenly, and
// passes over a provider once it has failed. It is safe for concurrent use.
type DealMaker struct {
	// Duration is the length of its deals, at first the policy's. It may be
	// changed between calls.
	Duration time.Duration
	// Servers and Auditors have those of the policy that are registered.
	Servers, Auditors map[string]Provider

	client *Client
	policy Policy
	// volume is held while a volume is on disk to be rebuilt.
	volume chan struct{}

	mu sync.Mutex
	// load counts each provider's running deals, and those being made.
	load map[seat]int
	// out has why a provider gets no deal, and doubted those that get one last.
	out     map[seat]error
	doubted map[seat]bool
	// late has the pairs whose deal has not opened in time, and opening the auditors that have opened one.
	late    map[pairing]bool
	opening map[string]bool
}

type pairing struct{ server, auditor string }

// seat is an account in a role.
type seat struct {
	role    types.Party
	account string
}

func server(account string) seat { return seat{types.PartyServer, account} }

func auditor(account string) seat { return seat{types.PartyAuditor, account} }

// NewDealMaker looks up the providers of the state's policy.
func (s *Client) NewDealMaker(ctx context.Context, state State) (_ *DealMaker, err error) {
	b := &DealMaker{
		Duration: state.Policy.Duration, client: s, policy: state.Policy, volume: make(chan struct{}, 1),
		load: map[seat]int{}, out: map[seat]error{}, doubted: map[seat]bool{}, late: map[pairing]bool{}, opening: map[string]bool{},
	}
	if b.Servers, err = b.lookUp(ctx, types.PartyServer, b.policy.Servers); err != nil {
		return nil, err
	}
	if b.Auditors, err = b.lookUp(ctx, types.PartyAuditor, b.policy.Auditors); err != nil {
		return nil, err
	}
	for _, stock := range state.placements {
		for _, deal := range stock.Deals() {
			if !deal.Status.Ended() && !deal.Noticed {
				b.load[server(deal.Server)]++
				b.load[auditor(deal.Auditor)]++
			}
			if (deal.Dismissed || deal.Status == types.StatusExpired) && state.Height-deal.End < int64(lapseMemory/state.BlockTime) {
				b.doubted[auditor(deal.Auditor)] = true
			}
		}
	}
	return b, nil
}

func (b *DealMaker) lookUp(ctx context.Context, role types.Party, accounts []string) (map[string]Provider, error) {
	registered, err := b.client.network.Providers(ctx, role)
	if err != nil {
		return nil, err
	}
	found := map[string]Provider{}
	for _, account := range accounts {
		i := slices.IndexFunc(registered, func(p Provider) bool { return p.Address == account })
		if i < 0 {
			b.out[seat{role, account}] = fmt.Errorf("%s is not registered in that role: `cumulusd query audit providers` lists who is", account)
			continue
		}
		found[account], b.out[seat{role, account}] = registered[i], registered[i].Unfit
	}
	return found, nil
}

// Doubt makes a server the last to get a share.
func (b *DealMaker) Doubt(account string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.doubted[server(account)] = true
}

// Shun keeps a server from getting a share.
func (b *DealMaker) Shun(account string, why error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.out[server(account)] = why
}

// awaited notes whether a deal has opened in time. If not, its auditor is ruled out for that
// server only: a deal locks the server's bond as it opens, so the server may be the cause.
func (b *DealMaker) awaited(deal Deal, opened bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if opened {
		b.opening[deal.Auditor] = true
	} else {
		b.late[pairing{deal.Server, deal.Auditor}], b.doubted[auditor(deal.Auditor)] = true, true
	}
}

func (b *DealMaker) isLate(deal Deal) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.late[pairing{deal.Server, deal.Auditor}]
}

// auditorsFor ranks the auditors that may yet open a deal with a server. The caller holds mu.
func (b *DealMaker) auditorsFor(server string) ([]string, error) {
	all := b.ranked(types.PartyAuditor)
	left := slices.DeleteFunc(slices.Clone(all), func(auditor string) bool { return b.late[pairing{server, auditor}] })
	switch {
	case len(left) > 0 || len(all) == 0:
		return left, nil
	case slices.ContainsFunc(all, func(auditor string) bool { return b.opening[auditor] }):
		return nil, fmt.Errorf("server %s: %w: its deals do not open, as those of other servers do", server, ErrRefused)
	}
	return nil, fmt.Errorf("no auditor of the policy has opened a deal with server %s in time: try again later, or name others with `cumulusd vault init --auditors` or --servers", server)
}

// ranked lists the providers that may get a deal, best first. The caller holds mu.
func (b *DealMaker) ranked(role types.Party) []string {
	accounts := b.policy.Servers
	if role == types.PartyAuditor {
		accounts = b.policy.Auditors
	}
	accounts = slices.DeleteFunc(slices.Clone(accounts), func(account string) bool { return b.out[seat{role, account}] != nil })
	slices.SortStableFunc(accounts, func(x, y string) int {
		p, q := seat{role, x}, seat{role, y}
		return cmp.Or(compareBool(b.doubted[p], b.doubted[q]), cmp.Compare(b.load[p], b.load[q]))
	})
	return accounts
}

// available is ranked for a caller that does not hold mu.
func (b *DealMaker) available(role types.Party) []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.ranked(role)
}

func compareBool(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}

// reasons has a line for each provider that is out. The caller holds mu.
func (b *DealMaker) reasons(role types.Party, accounts []string) string {
	var lines strings.Builder
	for _, account := range accounts {
		if why := b.out[seat{role, account}]; why != nil {
			fmt.Fprintf(&lines, "\n  %v", why)
		}
	}
	return lines.String()
}

// tooFewServers says what to change. The caller holds mu.
func (b *DealMaker) tooFewServers(what string) error {
	return fmt.Errorf("%w: %s; bring servers back, or name others with `cumulusd vault init --servers`, or a smaller --spread for new volumes%s",
		ErrServers, what, b.reasons(types.PartyServer, b.policy.Servers))
}

func (b *DealMaker) noAuditor() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return fmt.Errorf("no auditor of the policy can take a deal: try again later, or name others with `cumulusd vault init --auditors`%s",
		b.reasons(types.PartyAuditor, b.policy.Auditors))
}

func (b *DealMaker) order(server, auditor string, size int64) Order {
	return Order{Server: server, Auditor: auditor, Size: size, Duration: b.Duration, Every: b.policy.Every, MaxPrice: b.policy.MaxPrice}
}

// pair completes an order with the first of some auditors that makes it a sound deal.
func (b *DealMaker) pair(ctx context.Context, server string, size int64, auditors []string) (order Order, err error) {
	if len(auditors) == 0 {
		return order, b.noAuditor()
	}
	for _, auditor := range auditors {
		order = b.order(server, auditor, size)
		if _, err = b.client.network.Price(ctx, order); !ServerAtFault(err) {
			break
		}
	}
	return order, err
}

// book is pair with the auditor that has the fewest deals, or else the favorite if there is one.
func (b *DealMaker) book(ctx context.Context, server string, size int64, favorite string) (Order, error) {
	b.mu.Lock()
	auditors, err := b.auditorsFor(server)
	if i := slices.Index(auditors, favorite); i > 0 {
		auditors[0], auditors[i] = auditors[i], auditors[0]
	}
	if len(auditors) > 0 {
		b.load[auditor(auditors[0])]++
	}
	b.mu.Unlock()
	if err != nil {
		return Order{}, err
	}
	return b.pair(ctx, server, size, auditors)
}
