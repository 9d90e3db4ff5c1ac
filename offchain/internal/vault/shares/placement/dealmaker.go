package placement

import (
	"cmp"
	"context"
	"errors"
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
func (c *Client) NewDealMaker(ctx context.Context, state State) (_ *DealMaker, err error) {
	m := &DealMaker{
		Duration: state.Policy.Duration, client: c, policy: state.Policy, volume: make(chan struct{}, 1),
		load: map[seat]int{}, out: map[seat]error{}, doubted: map[seat]bool{}, late: map[pairing]bool{}, opening: map[string]bool{},
	}
	if m.Servers, err = m.lookUp(ctx, types.PartyServer, m.policy.Servers); err != nil {
		return nil, err
	}
	if m.Auditors, err = m.lookUp(ctx, types.PartyAuditor, m.policy.Auditors); err != nil {
		return nil, err
	}
	for _, p := range state.Placements() {
		for _, deal := range p.Deals() {
			if !deal.Status.Ended() && !deal.Noticed {
				m.load[server(deal.Server)]++
				m.load[auditor(deal.Auditor)]++
			}
			if (deal.Dismissed || deal.Status == types.StatusExpired) && state.Height-deal.End < int64(lapseMemory/state.BlockTime) {
				m.doubted[auditor(deal.Auditor)] = true
			}
		}
	}
	return m, nil
}

func (m *DealMaker) lookUp(ctx context.Context, role types.Party, accounts []string) (map[string]Provider, error) {
	registered, err := m.client.network.Providers(ctx, role)
	if err != nil {
		return nil, err
	}
	found := map[string]Provider{}
	for _, account := range accounts {
		i := slices.IndexFunc(registered, func(p Provider) bool { return p.Address == account })
		if i < 0 {
			m.out[seat{role, account}] = fmt.Errorf("%s is %w provider in that role", account, ErrNotRegistered)
			continue
		}
		found[account], m.out[seat{role, account}] = registered[i], registered[i].Unfit
	}
	return found, nil
}

// Doubt makes a server the last to get a share.
func (m *DealMaker) Doubt(account string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.doubted[server(account)] = true
}

// Shun keeps a server from getting a share.
func (m *DealMaker) Shun(account string, why error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.out[server(account)] = why
}

// awaited notes whether a deal has opened in time. If not, its auditor is ruled out for that
// server only: a deal locks the server's bond as it opens, so the server may be the cause.
func (m *DealMaker) awaited(deal Deal, opened bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if opened {
		m.opening[deal.Auditor] = true
	} else {
		m.late[pairing{deal.Server, deal.Auditor}], m.doubted[auditor(deal.Auditor)] = true, true
	}
}

func (m *DealMaker) isLate(deal Deal) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.late[pairing{deal.Server, deal.Auditor}]
}

// auditorsFor ranks the auditors that may yet open a deal with a server. The caller holds mu.
func (m *DealMaker) auditorsFor(server string) ([]string, error) {
	all := m.ranked(types.PartyAuditor)
	left := slices.DeleteFunc(slices.Clone(all), func(auditor string) bool { return m.late[pairing{server, auditor}] })
	switch {
	case len(left) > 0 || len(all) == 0:
		return left, nil
	case slices.ContainsFunc(all, func(auditor string) bool { return m.opening[auditor] }):
		return nil, fmt.Errorf("server %s: %w: its deals do not open, as those of other servers do", server, ErrRefused)
	}
	return nil, fmt.Errorf("%w has opened a deal with server %s in time", ErrAuditors, server)
}

// ranked lists the providers that may get a deal, best first. The caller holds mu.
func (m *DealMaker) ranked(role types.Party) []string {
	accounts := m.policy.Servers
	if role == types.PartyAuditor {
		accounts = m.policy.Auditors
	}
	accounts = slices.DeleteFunc(slices.Clone(accounts), func(account string) bool { return m.out[seat{role, account}] != nil })
	slices.SortStableFunc(accounts, func(x, y string) int {
		p, q := seat{role, x}, seat{role, y}
		return cmp.Or(compareBool(m.doubted[p], m.doubted[q]), cmp.Compare(m.load[p], m.load[q]))
	})
	return accounts
}

// available is ranked for a caller that does not hold mu.
func (m *DealMaker) available(role types.Party) []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.ranked(role)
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
func (m *DealMaker) reasons(role types.Party, accounts []string) string {
	var lines strings.Builder
	for _, account := range accounts {
		if why := m.out[seat{role, account}]; why != nil {
			fmt.Fprintf(&lines, "\n  %v", why)
		}
	}
	return lines.String()
}

// tooFewServers says what to change. The caller holds mu.
func (m *DealMaker) tooFewServers(what string) error {
	cause := ErrServers
	if slices.ContainsFunc(m.policy.Servers, func(account string) bool { return errors.Is(m.out[seat{types.PartyServer, account}], ErrPrice) }) {
		cause = fmt.Errorf("%w, and for some %w", ErrServers, ErrPrice)
	}
	return fmt.Errorf("%w: %s%s", cause, what, m.reasons(types.PartyServer, m.policy.Servers))
}

func (m *DealMaker) noAuditor() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return fmt.Errorf("%w can take a deal%s", ErrAuditors,
		m.reasons(types.PartyAuditor, m.policy.Auditors))
}

func (m *DealMaker) order(server, auditor string, size int64) Order {
	return Order{Server: server, Auditor: auditor, Size: size, Duration: m.Duration, Every: m.policy.Every, MaxPrice: m.policy.MaxPrice}
}

// pair completes an order with the first of some auditors that makes it a sound deal.
func (m *DealMaker) pair(ctx context.Context, server string, size int64, auditors []string) (order Order, err error) {
	if len(auditors) == 0 {
		return order, m.noAuditor()
	}
	for _, auditor := range auditors {
		order = m.order(server, auditor, size)
		if _, err = m.client.network.Price(ctx, order); !ServerAtFault(err) {
			break
		}
	}
	return order, err
}

// book is pair with the auditor that has the fewest deals, or else the favorite if there is one.
func (m *DealMaker) book(ctx context.Context, server string, size int64, favorite string) (Order, error) {
	m.mu.Lock()
	auditors, err := m.auditorsFor(server)
	if i := slices.Index(auditors, favorite); i > 0 {
		auditors[0], auditors[i] = auditors[i], auditors[0]
	}
	if len(auditors) > 0 {
		m.load[auditor(auditors[0])]++
	}
	m.mu.Unlock()
	if err != nil {
		return Order{}, err
	}
	return m.pair(ctx, server, size, auditors)
}
