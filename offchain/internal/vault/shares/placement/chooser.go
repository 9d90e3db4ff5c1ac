package placement

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// demotionTime is how long an auditor is chosen last after it has let a deal expire or was dismissed.
const demotionTime = 24 * time.Hour

// Chooser chooses among the providers of a policy, for one write or one step of upkeep. It spreads
// the deals evenly, and does not return to a provider that has failed. It is safe for concurrent use.
type Chooser struct {
	// Duration is the length of the deals. It starts as the policy's, and may be changed between calls.
	Duration time.Duration
	// Servers and Auditors have those of the policy's providers that are registered, by account.
	Servers, Auditors map[string]Provider

	client *Client
	policy Policy
	// sets is whether its orders are for sets.
	sets bool

	mu sync.Mutex
	// load counts each provider's running deals and those that are being made.
	load map[party]int
	// excluded has the reason why a provider gets no deal.
	excluded map[party]error
	// demoted providers get a deal only if no other can.
	demoted map[party]bool
	// late has the pairs of providers whose deal did not open in time.
	late map[pair]bool
	// working has the auditors that have opened one of this maker's deals.
	working map[string]bool
}

type pair struct{ server, auditor string }

// party is an account in a role. One account may be both a server and an auditor.
type party struct {
	role    types.Party
	account string
}

func asServer(account string) party { return party{types.PartyServer, account} }

func asAuditor(account string) party { return party{types.PartyAuditor, account} }

// NewChooser looks up the providers of the state's policy, for deals of a format.
func (c *Client) NewChooser(ctx context.Context, state State, format Format) (_ *Chooser, err error) {
	m := &Chooser{
		Duration: state.Policy.Duration, client: c, policy: state.Policy, sets: format == Format2,
		load: map[party]int{}, excluded: map[party]error{}, demoted: map[party]bool{}, late: map[pair]bool{}, working: map[string]bool{},
	}
	if m.Servers, err = m.lookUp(ctx, types.PartyServer); err != nil {
		return nil, err
	}
	if m.Auditors, err = m.lookUp(ctx, types.PartyAuditor); err != nil {
		return nil, err
	}
	count := func(deal Deal) {
		if deal.Running() {
			m.load[asServer(deal.Server)]++
			m.load[asAuditor(deal.Auditor)]++
		}
		if (deal.Dismissed || deal.Status == types.StatusExpired) && state.Height-deal.End < state.Blocks(demotionTime) {
			m.demoted[asAuditor(deal.Auditor)] = true
		}
	}
	for _, p := range state.Placements() {
		for _, deal := range p.Deals() {
			if !deal.Member {
				count(deal)
			}
		}
	}
	for _, set := range state.Sets {
		count(set.Deal)
	}
	return m, nil
}

func (m *Chooser) accounts(role types.Party) []string {
	if role == types.PartyAuditor {
		return m.policy.Auditors
	}
	return m.policy.Servers
}

// lookUp returns the policy's providers in a role, and excludes those that cannot take a deal.
func (m *Chooser) lookUp(ctx context.Context, role types.Party) (map[string]Provider, error) {
	registered, err := m.client.network.Providers(ctx, role)
	if err != nil {
		return nil, err
	}
	found := map[string]Provider{}
	for _, account := range m.accounts(role) {
		provider, err := findProvider(registered, party{role, account})
		if err == nil {
			found[account], err = provider, provider.unfitFor(m.sets)
		}
		m.excluded[party{role, account}] = err
	}
	return found, nil
}

func findProvider(registered []Provider, wanted party) (Provider, error) {
	if i := slices.IndexFunc(registered, func(p Provider) bool { return p.Address == wanted.account }); i >= 0 {
		return registered[i], nil
	}
	role := "server"
	if wanted.role == types.PartyAuditor {
		role = "auditor"
	}
	return Provider{}, fmt.Errorf("%q is %w %s", wanted.account, ErrNotRegistered, role)
}

// Demote makes a server get a share only if no other can.
func (m *Chooser) Demote(server string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.demoted[asServer(server)] = true
}

// Exclude keeps a server from getting any share.
func (m *Chooser) Exclude(server string, reason error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.excluded[asServer(server)] = reason
}

// Excluded returns why a server gets no share, or nil.
func (m *Chooser) Excluded(server string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.excluded[asServer(server)]
}

// PickServer returns the best of the allowed servers, or "" if there is none. Demoted servers
// come last. Before that, compare decides, and then the number of deals. Both functions must be quick.
func (m *Chooser) PickServer(allowed func(server string) bool, compare func(a, b string) int) string {
	m.mu.Lock()
	defer m.mu.Unlock()
	free := slices.DeleteFunc(m.rankedLocked(types.PartyServer), func(server string) bool { return !allowed(server) })
	if len(free) == 0 {
		return ""
	}
	best := slices.MinFunc(free, func(a, b string) int {
		return cmp.Or(CompareBool(m.demoted[asServer(a)], m.demoted[asServer(b)]), compare(a, b))
	})
	m.load[asServer(best)]++
	return best
}

// NoteOpening records whether a deal has opened in time. If it has not, its auditor is ruled out only
// for that server. The server may be the cause, since a deal cannot open without the server's bond.
func (m *Chooser) NoteOpening(deal Deal, opened bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if opened {
		m.working[deal.Auditor] = true
	} else {
		m.late[pair{deal.Server, deal.Auditor}], m.demoted[asAuditor(deal.Auditor)] = true, true
	}
}

// IsLate reports whether a deal's auditor has failed to open one with its server in time.
func (m *Chooser) IsLate(deal Deal) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.late[pair{deal.Server, deal.Auditor}]
}

// CheckAuditors returns an error if every auditor has been late with a server.
func (m *Chooser) CheckAuditors(server string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	_, err := m.auditorsForLocked(server)
	return err
}

// auditorsForLocked ranks the auditors that may still open a deal with a server. If all have been
// late with it, the error blames the server if they open other deals, and the auditors if not.
func (m *Chooser) auditorsForLocked(server string) ([]string, error) {
	all := m.rankedLocked(types.PartyAuditor)
	left := slices.DeleteFunc(slices.Clone(all), func(auditor string) bool { return m.late[pair{server, auditor}] })
	switch {
	case len(left) > 0 || len(all) == 0:
		return left, nil
	case slices.ContainsFunc(all, func(auditor string) bool { return m.working[auditor] }):
		return nil, fmt.Errorf("server %s: %w: its deals do not open, while those of other servers do", server, ErrRefused)
	}
	return nil, fmt.Errorf("%w has opened a deal with server %s in time", ErrAuditors, server)
}

// Ranked lists the servers that are not excluded. Those with the fewest deals come first, and demoted ones last.
func (m *Chooser) Ranked() []string { return m.ranked(types.PartyServer) }

// ranked is Ranked for either role.
func (m *Chooser) ranked(role types.Party) []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.rankedLocked(role)
}

func (m *Chooser) rankedLocked(role types.Party) []string {
	accounts := slices.DeleteFunc(slices.Clone(m.accounts(role)), func(account string) bool { return m.excluded[party{role, account}] != nil })
	slices.SortStableFunc(accounts, func(a, b string) int {
		p, q := party{role, a}, party{role, b}
		return cmp.Or(CompareBool(m.demoted[p], m.demoted[q]), cmp.Compare(m.load[p], m.load[q]))
	})
	return accounts
}

// CompareBool orders false before true.
func CompareBool(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}

// withReasons adds to an error the reason for each excluded provider in a role, one on each line.
func (m *Chooser) withReasons(err error, role types.Party) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, account := range m.accounts(role) {
		if reason := m.excluded[party{role, account}]; reason != nil {
			err = fmt.Errorf("%w\n  %w", err, reason)
		}
	}
	return err
}

// TooFewServers returns ErrServers with a text, and with the reason for each server that is excluded.
func (m *Chooser) TooFewServers(format string, args ...any) error {
	return m.withReasons(fmt.Errorf("%w: %w", ErrServers, fmt.Errorf(format, args...)), types.PartyServer)
}

func (m *Chooser) noAuditor() error {
	return m.withReasons(fmt.Errorf("%w can take a deal", ErrAuditors), types.PartyAuditor)
}

func (m *Chooser) order(server, auditor string, size int64) Order {
	return Order{Server: server, Auditor: auditor, Set: m.sets, Size: size, Duration: m.Duration, Every: m.policy.Every, MaxPrice: types.Price(m.policy.MaxPrice)}
}

// firstValidOrder returns an order with the first of the auditors whose terms and price go with the server's.
func (m *Chooser) firstValidOrder(ctx context.Context, server string, size int64, auditors []string) (order Order, err error) {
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

// DraftOrder returns an order that could be made with a server, to ask for its price or its consent.
func (m *Chooser) DraftOrder(ctx context.Context, server string, size int64) (Order, error) {
	return m.firstValidOrder(ctx, server, size, m.ranked(types.PartyAuditor))
}

// NewOrder chooses an auditor for a deal that is about to be made with a server. It tries
// the preferred one first, if there is one, and then the others by rank.
func (m *Chooser) NewOrder(ctx context.Context, server string, size int64, preferred string) (Order, error) {
	m.mu.Lock()
	auditors, err := m.auditorsForLocked(server)
	if i := slices.Index(auditors, preferred); i > 0 {
		auditors[0], auditors[i] = auditors[i], auditors[0]
	}
	if len(auditors) > 0 {
		m.load[asAuditor(auditors[0])]++
	}
	m.mu.Unlock()
	if err != nil {
		return Order{}, err
	}
	return m.firstValidOrder(ctx, server, size, auditors)
}
