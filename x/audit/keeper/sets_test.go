package keeper_test

import (
	"encoding/binary"
	"testing"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/types/query"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// requireSettles closes the running period with a proof over the named members, and
// compares the server's fee and the period's record.
func (d deal) requireSettles(fee int64, sampled ...any) {
	d.t.Helper()
	list := d.list(sampled...)
	require.Equal(d.t, list.Hash(), d.roster().Hash)
	d.due(rounds)
	require.Nil(d.t, d.must(d.closeWith(d.proveSet(rounds, list, storedFile.member))).penalty())
	record := d.lastPeriod()
	require.Equal(d.t, list.Hash(), record.MembersHash)
	requireSame(d.t, new(payout(0, fee, auditorFee)), &record.Payout)
}

func (d deal) requireDrops(last uint32, refund int64, names ...any) {
	d.t.Helper()
	before := d.balance(owner.raw)
	sent := d.must(d.drop(names...))
	var response types.MsgDropFilesResponse
	sent.decode(&response)
	requireSame(d.t, &types.MsgDropFilesResponse{LastPeriod: last, Refund: math.NewInt(refund)}, &response)
	requireEvents(d.t, sent.Events, &types.EventFilesDropped{DealID: d.id, FileIDs: fileIDs(names...), LastPeriod: last, Refund: response.Refund})
	require.Equal(d.t, refund, d.balance(owner.raw).Sub(before).Int64())
}

func TestFilesJoinAndLeaveASet(t *testing.T) {
	cases(t, map[string]types.Mode{"plain": types.ModePlain, "private": types.ModePrivate}, func(t *testing.T, mode types.Mode) {
		d := newChain(t).start(asSet, func(o *types.Offer) { o.Terms.Mode = mode })
		const escrow = 2 * (entryFee + (setPeriods-1)*memberFee)
		added := d.must(d.add("a", "b"))
		var response types.MsgAddFilesResponse
		added.decode(&response)
		requireSame(t, &types.MsgAddFilesResponse{FirstPeriod: 2, Escrow: math.NewInt(escrow)}, &response)
		requireEvents(t, added.Events, &types.EventFilesAdded{DealID: d.id, FileIDs: fileIDs("a", "b"), FirstPeriod: 2, Escrow: response.Escrow})
		d.requireGains(gains{owner: -setPeriods*periodFees - escrow})
		d.requireLocked(serverBond + 2*memberBond)
		require.Equal(t, []types.MemberRef(d.list("a", "b")[1:]), d.roster().Joining)
		d.requireSettles(serverFee)

		d.requireDrops(3, 2*memberFee, "a")
		d.requireSettles(serverFee+2*memberFee+2*entryFee, "a", "b")

		d.must(d.add("c"))
		d.requireLocked(serverBond + 3*memberBond)
		d.requireSettles(serverFee+2*memberFee, "a", "b")
		d.requireLocked(serverBond + 2*memberBond)
		d.requireMembers("b", "c")
		require.Nil(t, d.member(fileID("a")))

		d.requireSettles(serverFee+2*memberFee+entryFee, "b", "c")
		d.refuse(types.ErrLastPeriod, d.add("d"))
		d.requireDrops(setPeriods, 0, "b")
		d.requireSettles(serverFee+2*memberFee, "b", "c")

		d.requireStatus(types.StatusCompleted)
		d.requireLocked(0)
		const earned = setPeriods*serverFee + 8*memberFee + 3*entryFee
		d.requireGains(gains{owner: -earned - setPeriods*auditorFee, server: earned, auditor: setPeriods * auditorFee})

		// What the owner has not dropped stays on record until she does.
		d.requireMembers("c")
		d.refuse(types.ErrWrongStatus, d.add("d"))
		d.requireDrops(setPeriods, 0, "c")
		d.requireMembers()
	})
}

func TestFileThatIsDroppedAtOncePaysForOnePeriod(t *testing.T) {
	t.Parallel()
	d := newChain(t).start(asSet)
	d.must(d.add("a"))
	d.requireDrops(2, (setPeriods-2)*memberFee, "a")
	d.requireSettles(serverFee)
	d.requireSettles(serverFee+memberFee+entryFee, "a")
	d.requireLocked(serverBond)
	d.requireSettles(serverFee)
}

func TestEndingASetRefundsItsMembers(t *testing.T) {
	t.Parallel()
	d := newChain(t).start(asSet)
	d.must(d.add("a", "b"), d.drop("a"))
	d.requireEnds(2, (setPeriods-2)*(periodFees+memberFee))
	d.must(d.add("c"))
	d.requireSettles(serverFee)
	d.requireSettles(serverFee+3*(memberFee+entryFee), "a", "b", "c")
	const earned = 2*serverFee + 3*(memberFee+entryFee)
	d.requireGains(gains{owner: -earned - 2*auditorFee, server: earned, auditor: 2 * auditorFee})
	d.requireMembers("b", "c")
}

// This is how files move to a new deal without an upload.
func TestFileMayBeInSeveralSets(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	old, next := c.start(asSet), c.start(asSet)
	receipt := old.add("a")
	c.must(receipt)
	receipt.DealID = next.id
	c.refuse(types.ErrInvalidOffer, receipt)
	c.must(next.add("a"), old.drop("a"))
	require.True(t, old.member(fileID("a")).Dropped())
	require.False(t, next.member(fileID("a")).Dropped())
}

// In the block in which a file leaves, its record still awaits the block hook.
func TestFileMayJoinAgainOnceItHasLeft(t *testing.T) {
	t.Parallel()
	d := newChain(t).start(asSet)
	d.must(d.add("a", "b"), d.drop("a"))
	d.settle()
	again := d.add("a")
	d.refuse(types.ErrAlreadyMember, again)
	d.due(rounds)
	d.together(d.close(), again)
	d.requireMembers("b", "a")
	d.requireSettles(serverFee+memberFee, "b")
	d.requireSettles(serverFee+2*memberFee+entryFee, "b", "a")
}

func TestFaultCostsEveryBondOfTheSet(t *testing.T) {
	t.Parallel()
	d := newChain(t).start(asSet)
	d.must(d.add("sampled", "leaving"), d.drop("leaving"))
	d.settle()
	d.must(d.add("joining"))
	d.due(1)
	d.must(d.challenge(owner, 1))
	d.through(d.height + window)
	d.requireFaults(types.FaultNoResponse)
	const bonds = serverBond + 3*memberBond
	d.requireGains(gains{owner: -periodFees + bonds/2 + 1, server: serverFee, auditor: auditorFee + bonds/2, serverDeposit: -bonds})
	d.requireLocked(0)
	d.requireMembers("sampled", "joining")
	require.Equal(t, d.list("sampled", "leaving").Hash(), d.lastPeriod().MembersHash)
}

func TestSetIsRefusedAtCreation(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	for name, edit := range map[string]func(*types.Terms){
		"another suite":           func(terms *types.Terms) { terms.Suite = types.SuiteBLS12381 },
		"no notice":               func(terms *types.Terms) { terms.Notice = 0 },
		"a longer notice":         func(terms *types.Terms) { terms.Notice = 2 },
		"no members":              func(terms *types.Terms) { terms.Set.MaxMembers = 0 },
		"too many members":        func(terms *types.Terms) { terms.Set.MaxMembers = types.MaxMembers + 1 },
		"no demands":              func(terms *types.Terms) { terms.Set.MaxDemands = 0 },
		"too many demands":        func(terms *types.Terms) { terms.Set.MaxDemands, terms.Window = types.MaxDemands+1, 1000 },
		"a negative price":        func(terms *types.Terms) { terms.Set.DemandPrice = math.NewInt(-1) },
		"answers beyond a window": func(terms *types.Terms) { terms.Set.MaxDemands = types.MaxDemands },
	} {
		offer := c.offer(asSet, func(o *types.Offer) { edit(&o.Terms) })
		require.ErrorIs(t, c.send(c.createDeal(offer)).err(), types.ErrInvalidTerms, name)
	}
	c.refuse(types.ErrMemberTooLarge, c.createDeal(c.offer(asSet, func(o *types.Offer) { o.File.Chunks = types.MaxMemberChunks + 1 })))
	for _, p := range providers {
		c.must(p.registerAs(p.role, types.FeaturesAt(types.Version2)...))
		c.refuse(types.ErrUnsupported, c.createDeal(c.offer(asSet)))
		c.must(p.registerAs(p.role, allFeatures...))
	}
	d := c.propose(asSet, func(o *types.Offer) { o.File.Chunks = types.MaxMemberChunks })
	c.refuse(types.ErrWrongStatus, d.add("a"))
}

func TestAddingIsRejected(t *testing.T) {
	t.Parallel()
	type msg = *types.MsgAddFiles
	c := newChain(t)
	long := func(o *types.Offer) { o.Terms.Window = 100 }
	single, d := c.start(long), c.start(asSet, long, func(o *types.Offer) { o.Terms.Set.MaxMembers = 4 })
	d.settle()
	d.settle()
	used := d.add("a")
	d.must(used)
	// signed changes the offer, and has the server sign it again.
	signed := func(edit func(*types.MemberOffer)) func(deal, msg) {
		return func(d deal, m msg) {
			edit(&m.Receipts[0].Offer)
			m.Receipts = d.addOffers(m.Receipts[0].Offer).Receipts
		}
	}
	requireRejections(d, func() msg { return d.add("b") }, map[string]rejection[msg]{
		"by the server":        {types.ErrWrongSender, func(_ deal, m msg) { m.Owner = server.address }},
		"no such deal":         {types.ErrDealNotFound, func(_ deal, m msg) { m.DealID = 9 }},
		"not a set":            {types.ErrNotASet, func(_ deal, m msg) { m.DealID = single.id }},
		"no file":              {types.ErrEmptyList, func(_ deal, m msg) { m.Receipts = nil }},
		"one too many":         {types.ErrSetFull, func(d deal, m msg) { m.Receipts = d.add("b", "c", "d").Receipts }},
		"a file twice":         {types.ErrAlreadyMember, func(d deal, m msg) { m.Receipts = d.add("b", "b").Receipts }},
		"a used receipt":       {types.ErrReceiptUsed, func(_ deal, m msg) { m.Receipts = used.Receipts }},
		"a lower fee":          {types.ErrBadSignature, func(_ deal, m msg) { m.Receipts[0].Offer.Fee = math.ZeroInt() }},
		"no signature":         {types.ErrBadSignature, func(_ deal, m msg) { m.Receipts[0].Signature = nil }},
		"a member's id":        {types.ErrAlreadyMember, signed(func(o *types.MemberOffer) { o.File.ID = fileID("a") })},
		"the own file's id":    {types.ErrAlreadyMember, signed(func(o *types.MemberOffer) { o.File = d.state().File })},
		"too large":            {types.ErrMemberTooLarge, signed(func(o *types.MemberOffer) { o.File.Chunks = types.MaxMemberChunks + 1 })},
		"empty":                {types.ErrInvalidOffer, signed(func(o *types.MemberOffer) { o.File.Chunks = 0 })},
		"other sectors":        {types.ErrInvalidOffer, signed(func(o *types.MemberOffer) { o.File.Sectors++ })},
		"a short id":           {types.ErrInvalidOffer, signed(func(o *types.MemberOffer) { o.File.ID = o.File.ID[1:] })},
		"a short digest":       {types.ErrInvalidOffer, signed(func(o *types.MemberOffer) { o.File.Digest = nil })},
		"a long manifest":      {types.ErrInvalidOffer, signed(func(o *types.MemberOffer) { o.File.Manifest = make([]byte, types.MaxManifestSize+1) })},
		"a negative fee":       {types.ErrInvalidOffer, signed(func(o *types.MemberOffer) { o.EntryFee = math.NewInt(-1) })},
		"a huge bond":          {types.ErrInvalidOffer, signed(func(o *types.MemberOffer) { o.Bond = pow2(128) })},
		"a later period":       {types.ErrWrongPeriod, signed(func(o *types.MemberOffer) { o.Period++ })},
		"two periods old":      {types.ErrReceiptExpired, signed(func(o *types.MemberOffer) { o.Period -= 2 })},
		"expired":              {types.ErrReceiptExpired, signed(func(o *types.MemberOffer) { o.Expiry = d.height })},
		"beyond the deposit":   {types.ErrInsufficientBond, signed(func(o *types.MemberOffer) { o.Bond = math.NewInt(deposited) })},
		"beyond her own funds": {sdkerrors.ErrInsufficientFunds, signed(func(o *types.MemberOffer) { o.EntryFee = math.NewInt(funds) })},
	})
	// The last place, for the largest file, on the oldest receipt.
	d.must(d.addOffers(d.memberOffer("c", func(o *types.MemberOffer) {
		o.File.Chunks, o.Period, o.Expiry = types.MaxMemberChunks, o.Period-1, d.height+1
	})))
}

func TestDroppingIsRejected(t *testing.T) {
	t.Parallel()
	type msg = *types.MsgDropFiles
	d := newChain(t).start(asSet)
	d.must(d.add("a", "dropped"), d.drop("dropped"))
	requireRejections(d, func() msg { return d.drop("a") }, map[string]rejection[msg]{
		"by the server": {types.ErrWrongSender, func(_ deal, m msg) { m.Owner = server.address }},
		"no file":       {types.ErrEmptyList, func(_ deal, m msg) { m.FileIDs = nil }},
		"no member":     {types.ErrNotMember, func(_ deal, m msg) { m.FileIDs = fileIDs("a", "b") }},
		"a short id":    {types.ErrNotMember, func(_ deal, m msg) { m.FileIDs[0] = m.FileIDs[0][:1] }},
		"the own file":  {types.ErrOwnFile, func(d deal, m msg) { m.FileIDs[0] = d.state().File.ID }},
		"again":         {types.ErrAlreadyDropped, func(_ deal, m msg) { m.FileIDs = fileIDs("dropped") }},
		"a file twice":  {types.ErrAlreadyDropped, func(_ deal, m msg) { m.FileIDs = fileIDs("a", "a") }},
	})
}

func TestQueriesOfSets(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	long := func(o *types.Offer) { o.Terms.Window = 100 }
	single, d, other := c.start(long), c.start(asSet, long), c.start(asSet, long)
	c.must(d.add(numbered(1, 7)...), other.add("a"), d.drop(2, 4))
	d.settle()
	d.settle()
	c.must(d.drop(5), d.demand(1, 0))
	d.requireMembers(1, 3, 5, 6)
	require.EqualValues(t, 4, d.members()[3].LastPeriod)
	requirePages(t, d.members(), func(page *query.PageRequest) ([]types.Member, *query.PageResponse) {
		reply := sure(c.query.Members(t.Context(), &types.QueryMembersRequest{DealId: d.id, Pagination: page}))
		return reply.Members, reply.Pagination
	})
	fromNumber := &query.PageRequest{Key: binary.BigEndian.AppendUint64(nil, 2)}
	staying := sure(c.query.Members(t.Context(), &types.QueryMembersRequest{DealId: d.id, Staying: true, Pagination: fromNumber})).Members
	require.Equal(t, fileIDs(3, 6), each(staying, func(m types.Member) []byte { return m.File.ID }))

	listed := func(request types.QueryDealsRequest) []uint64 {
		return each(sure(c.query.Deals(t.Context(), &request)).Deals, func(d types.Deal) uint64 { return d.ID })
	}
	require.Equal(t, []uint64{d.id, other.id}, listed(types.QueryDealsRequest{Sets: true}))
	require.Equal(t, []uint64{d.id, other.id}, listed(types.QueryDealsRequest{Sets: true, Status: types.StatusActive}))
	require.Equal(t, []uint64{d.id}, listed(types.QueryDealsRequest{Challenged: true, Party: server.address, Role: types.PartyServer}))
	require.Empty(t, listed(types.QueryDealsRequest{Sets: true, Party: server.address, Role: types.PartyOwner}))

	c.must(other.complain(other.round(1)))
	require.Equal(t, []uint64{d.id, other.id}, listed(types.QueryDealsRequest{Sets: true}), "an ended set with a member")
	c.must(other.drop("a"))
	require.Equal(t, []uint64{d.id}, listed(types.QueryDealsRequest{Sets: true}))

	require.ErrorContains(t, errOf(c.query.Members(t.Context(), &types.QueryMembersRequest{DealId: single.id})), "not a set")
	require.ErrorContains(t, errOf(c.query.Member(t.Context(), &types.QueryMemberRequest{DealId: d.id, FileId: "ab"})), "64 hexadecimal")
	require.ErrorContains(t, errOf(c.query.Roster(t.Context(), &types.QueryRosterRequest{DealId: other.id})), "no period of it is running")
}

// sendEverySetMessage runs a set that needs each message that only sets have.
func sendEverySetMessage(c *chain, send func(account, sdk.Msg)) {
	c.t.Helper()
	c.together(server.registerAs(types.PartyServer, allFeatures...), auditor.registerAs(types.PartyAuditor, allFeatures...))
	send(owner, c.createDeal(c.offer(asSet)))
	d := deal{c, uint64(len(c.export().Deals))}
	c.must(d.open())
	send(owner, d.add("a"))
	send(owner, d.demand("a", 0, 1))
	send(server, d.handOver("a", 0))
	send(owner, d.drop("a"))
	require.Len(c.t, d.state().OpenDemands(), 1)
	require.True(c.t, d.member(fileID("a")).Dropped())
}
