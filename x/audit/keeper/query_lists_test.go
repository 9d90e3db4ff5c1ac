package keeper_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos/cosmos-sdk/types/query"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// requirePages reads a list forwards and backwards, by key and by offset, in pages of several sizes.
func requirePages[E any](t *testing.T, want []E, list func(*query.PageRequest) ([]E, *query.PageResponse)) {
	t.Helper()
	all, page := list(nil)
	require.Equal(t, want, all)
	require.Zero(t, page.Total, "counted only when asked for")
	_, page = list(&query.PageRequest{Limit: 1, CountTotal: true})
	require.EqualValues(t, len(want), page.Total)

	for _, reverse := range []bool{false, true} {
		for limit := uint64(1); limit <= 3; limit++ {
			var byKey, byOffset []E
			for request := (query.PageRequest{Limit: limit, Reverse: reverse}); ; {
				entries, page := list(&request)
				require.LessOrEqual(t, uint64(len(entries)), limit)
				if byKey, request.Key = append(byKey, entries...), page.NextKey; len(page.NextKey) == 0 {
					break
				}
			}
			for offset := uint64(0); offset <= uint64(len(want)); offset += limit {
				entries, _ := list(&query.PageRequest{Offset: offset, Limit: limit, Reverse: reverse})
				byOffset = append(byOffset, entries...)
			}
			if reverse {
				slices.Reverse(byKey)
				slices.Reverse(byOffset)
			}
			require.Equal(t, want, byKey)
			require.Equal(t, want, byOffset)
		}
	}
}

func each[A, B any](list []A, part func(A) B) (parts []B) {
	for _, entry := range list {
		parts = append(parts, part(entry))
	}
	return parts
}

func TestQueryDeals(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	c.must(owner.registerAuditor(), owner.deposit(deposited))
	lasting := func(o *types.Offer) { o.Terms.Window, o.Expiry = 1000, 1000 }
	c.propose()                                                                        // 1 expires.
	c.start(func(o *types.Offer) { o.Terms.Periods = 1 }).settle()                     // 2 completes.
	failed := c.start()                                                                // 3
	challenged := c.start(lasting, func(o *types.Offer) { o.Auditor = o.Owner })       // 4
	answered := c.start(lasting, func(o *types.Offer) { o.Owner = o.Auditor })         // 5
	c.propose(lasting)                                                                 // 6
	c.start(lasting, func(o *types.Offer) { o.Owner, o.Auditor = o.Auditor, o.Owner }) // 7
	c.together(failed.challenge(owner, 1), challenged.challenge(owner, 1), answered.challenge(auditor, 1))
	c.together(failed.respondWith(1, failed.badProof(1)), answered.respond(1))

	type request = types.QueryDealsRequest
	for _, filter := range []struct {
		request
		want []uint64
	}{
		{request{}, []uint64{1, 2, 3, 4, 5, 6, 7}},
		{request{Status: types.StatusProposed}, []uint64{6}},
		{request{Status: types.StatusActive}, []uint64{4, 5, 7}},
		{request{Status: types.StatusCompleted}, []uint64{2}},
		{request{Status: types.StatusFailed}, []uint64{3}},
		{request{Status: types.StatusExpired}, []uint64{1}},
		{request{Challenged: true}, []uint64{4}},
		{request{Party: stranger.address}, nil},
		{request{Party: strings.ToUpper(owner.address)}, []uint64{1, 2, 3, 4, 6, 7}},
		{request{Party: owner.address, Role: types.PartyOwner}, []uint64{1, 2, 3, 4, 6}},
		{request{Party: owner.address, Role: types.PartyAuditor}, []uint64{4, 7}},
		{request{Party: owner.address, Role: types.PartyServer}, nil},
		{request{Party: auditor.address, Role: types.PartyOwner, Status: types.StatusActive}, []uint64{5, 7}},
		{request{Party: auditor.address, Challenged: true}, nil},
		{request{Party: server.address, Role: types.PartyServer, Status: types.StatusActive, Challenged: true}, []uint64{4}},
	} {
		requirePages(t, filter.want, func(page *query.PageRequest) ([]uint64, *query.PageResponse) {
			filter.Pagination = page
			reply := sure(c.query.Deals(t.Context(), &filter.request))
			require.Equal(t, c.height, reply.Height)
			return each(reply.Deals, func(d types.Deal) uint64 { return d.ID }), reply.Pagination
		})
	}

	for name, bad := range map[string]request{
		"bad address":           {Party: "nobody"},
		"role without a party":  {Role: types.PartyOwner},
		"the chain as a role":   {Party: owner.address, Role: types.PartyChain},
		"unknown status":        {Status: 6},
		"negative status":       {Status: -1},
		"challenged and ended":  {Status: types.StatusFailed, Challenged: true},
		"both a key and offset": {Pagination: &query.PageRequest{Key: []byte{1}, Offset: 1}},
	} {
		require.ErrorIs(t, errOf(c.query.Deals(t.Context(), &bad)), errBadRequest, name)
	}
}

func TestPagesAreCapped(t *testing.T) {
	t.Parallel()
	c := startChain(t, newGenesis(withDeals(1001, nil)))
	c.block()
	for limit, want := range map[uint64]int{0: 100, 1<<64 - 1: 1000} {
		reply := sure(c.query.Deals(t.Context(), &types.QueryDealsRequest{Pagination: &query.PageRequest{Limit: limit}}))
		require.Len(t, reply.Deals, want)
		require.NotEmpty(t, reply.Pagination.NextKey)
	}
}

func TestQueryPeriods(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	short := func(o *types.Offer) { o.Terms.Periods, o.Terms.Rounds, o.Terms.Window = 5, 2, 100 }
	before, d, after := c.start(short), c.start(short), c.start(short)
	before.settle()
	after.settle()
	for range 3 {
		d.settle()
	}
	list := func(page *query.PageRequest) *types.QueryPeriodsResponse {
		return sure(c.query.Periods(t.Context(), &types.QueryPeriodsRequest{DealId: d.id, Pagination: page}))
	}

	start, seeds := d.state().PeriodStart, [][]byte{d.round(1).Seed, d.round(2).Seed}
	last := d.due(2)
	c.must(d.challenge(owner, 2))
	c.must(d.respond(2))
	requireSame(t, &types.Period{
		DealID: d.id, Number: 4, StartHeight: start, EndHeight: last + 1, Settled: true, Payout: payout(0, serverFee, auditorFee), Seeds: seeds,
		Challenges: []types.Challenge{{Round: 2, Challenger: types.PartyOwner, Height: last, Deadline: last + 100, AnsweredHeight: last + 1}},
	}, &list(nil).Periods[3])

	requirePages(t, []uint32{1, 2, 3, 4}, func(page *query.PageRequest) ([]uint32, *query.PageResponse) {
		reply := list(page)
		return each(reply.Periods, func(p types.Period) uint32 { return p.Number }), reply.Pagination
	})
	require.ErrorIs(t, errOf(c.query.Periods(t.Context(), &types.QueryPeriodsRequest{DealId: 4})), errNotFound)
}

func TestQueryProviders(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	c.together(stranger.registerServer(), stranger.registerAuditor(), owner.registerAuditor(), validator.deposit(1))
	for role, want := range map[types.Party][]account{
		types.PartyUnspecified: accounts, types.PartyServer: {server, stranger}, types.PartyAuditor: {auditor, stranger, owner},
	} {
		addresses := each(want, func(a account) string { return a.address })
		slices.Sort(addresses)
		requirePages(t, addresses, func(page *query.PageRequest) ([]string, *query.PageResponse) {
			reply := sure(c.query.Providers(t.Context(), &types.QueryProvidersRequest{Role: role, Pagination: page}))
			return each(reply.Providers, func(p types.Provider) string { return p.Address }), reply.Pagination
		})
	}
	require.ErrorIs(t, errOf(c.query.Providers(t.Context(), &types.QueryProvidersRequest{Role: types.PartyOwner})), errBadRequest)
}
