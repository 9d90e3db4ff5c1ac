package keeper_test

import (
	"fmt"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/succinct"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The terms of the one valid set, and of each file that joins it. A member's bond
// is even, so that a set's bonds are odd for any number of members.
const (
	setPeriods, setMembers, setDemands = 5, 40, 3
	demandPrice                        = 17

	memberFee, entryFee, memberBond = 30, 7, 200
	memberChunkCount                = 3
)

// asSet makes an offer that of a set. Its rounds sample every chunk of a few members.
func asSet(o *types.Offer) {
	o.Terms = o.Terms.AsSet(math.NewInt(demandPrice))
	o.Terms.Periods, o.Terms.Samples, o.File.Chunks = setPeriods, 16, 2
	o.Terms.Set.MaxMembers, o.Terms.Set.MaxDemands = setMembers, setDemands
}

// defaultSet has the default terms of a set of the largest size, and a window that outlasts a test.
func defaultSet(o *types.Offer) {
	asSet(o)
	defaults := types.DefaultTerms(types.DefaultParams()).AsSet(o.Terms.Set.DemandPrice)
	o.Terms.Rounds, o.Terms.Interval, o.Terms.Samples, o.Terms.Carry = defaults.Rounds, defaults.Interval, defaults.Samples, defaults.Carry
	o.Terms.Set, o.Terms.Window, o.File.Chunks = defaults.Set, 1000, 1
}

// fileID names a member in tests.
func fileID(name any) []byte { return digest("member", name) }

func fileIDs(names ...any) [][]byte { return each(names, fileID) }

// numbered returns the names from first up to, but without, end.
func numbered(first, end int) (names []any) {
	for name := first; name < end; name++ {
		names = append(names, name)
	}
	return names
}

// withMembers gives each set of withDeals members of the largest size, named by
// their numbers. They have joined in period 1, and their digests are made up.
// spacing is the step from one number to the next.
func withMembers(count int, spacing uint64) func(*genesis) {
	return func(g *genesis) {
		joiners := make([]types.Member, count)
		for i := range joiners {
			joiners[i] = types.Member{
				Number: uint64(i+1) * spacing, File: types.File{ID: fileID(i + 1), Chunks: types.MaxMemberChunks, Digest: digest()},
				Fee: math.NewInt(memberFee), EntryFee: math.ZeroInt(), Bond: math.NewInt(memberBond), JoinedHeight: 1, FirstPeriod: 2,
			}
		}
		host := &g.audit.Providers[0]
		for i := range g.audit.Deals {
			deal := &g.audit.Deals[i].Deal
			deal.Set = types.NewSetState(deal.File)
			g.audit.Members = append(g.audit.Members, deal.OwnMember())
			for _, member := range joiners {
				member.DealID, member.File.Sectors = deal.ID, deal.File.Sectors
				deal.Set.Joining, deal.Set.Joined = deal.Set.Joining.Add(member.Tally()), member.Number+1
				g.audit.Members = append(g.audit.Members, member)
			}
			deal.Escrow = deal.Escrow.Add(deal.Set.Joining.Fee.MulRaw(int64(deal.Terms.Periods - 1)))
			host.Locked = host.Locked.Add(deal.Set.Joining.Bond)
		}
		host.Deposit = math.MaxInt(host.Deposit, host.Locked)
	}
}

// memberOffer is valid in the running period.
func (d deal) memberOffer(name any, edits ...func(*types.MemberOffer)) types.MemberOffer {
	state := d.state()
	offer := types.MemberOffer{
		DealID: d.id, File: types.File{ID: fileID(name), Chunks: memberChunkCount, Sectors: state.File.Sectors, Manifest: fmt.Append(nil, name)},
		Fee: math.NewInt(memberFee), EntryFee: math.NewInt(entryFee), Bond: math.NewInt(memberBond), Period: state.Period, Expiry: d.height + 1000,
	}
	for _, edit := range edits {
		edit(&offer)
	}
	offer.File.Digest = d.file().member(offer.File.ID).digest(offer.File.Chunks)
	return offer
}

func (d deal) addOffers(offers ...types.MemberOffer) *types.MsgAddFiles {
	state := d.state()
	sign := func(offer types.MemberOffer) types.MemberReceipt {
		return sure(types.SignMemberReceipt(accountOf(state.Server).channel, d.chain.id, offer))
	}
	return &types.MsgAddFiles{Owner: state.Owner, DealID: d.id, Receipts: each(offers, sign)}
}

func (d deal) add(names ...any) *types.MsgAddFiles {
	return d.addOffers(each(names, func(name any) types.MemberOffer { return d.memberOffer(name) })...)
}

func (d deal) drop(names ...any) *types.MsgDropFiles {
	return &types.MsgDropFiles{Owner: d.state().Owner, DealID: d.id, FileIDs: fileIDs(names...)}
}

func (d deal) demand(name any, chunks ...uint64) *types.MsgDemand {
	return &types.MsgDemand{Owner: d.state().Owner, DealID: d.id, FileID: fileID(name), Chunks: chunks}
}

func (d deal) handOver(name any, index uint64) *types.MsgHandOver {
	return d.handOverOf(d.member(fileID(name)).File, index)
}

func (d deal) handOverOf(file types.File, index uint64) *types.MsgHandOver {
	stored := d.file().member(file.ID)
	chunk := stored.chunk(index)
	return &types.MsgHandOver{
		Server: d.state().Server, DealID: d.id, FileID: file.ID, Chunk: index, Data: chunk.Data, Tag: chunk.Tag,
		Path: each(merkle.Path(stored.leaves(file.Chunks), index), func(hash merkle.Hash) []byte { return hash[:] }),
	}
}

// member is nil if the set does not hold the file.
func (d deal) member(id []byte) *types.Member {
	return sure(d.query.Member(d.t.Context(), &types.QueryMemberRequest{DealId: d.id, FileId: fmt.Sprintf("%x", id)})).Member
}

func (d deal) members() []types.Member {
	return sure(d.query.Members(d.t.Context(), &types.QueryMembersRequest{DealId: d.id})).Members
}

// requireMembers compares all members but the set's own file, in order.
func (d deal) requireMembers(names ...any) {
	d.t.Helper()
	require.Equal(d.t, fileIDs(names...), each(d.members()[1:], func(m types.Member) []byte { return m.File.ID }))
}

func (d deal) roster() *types.QueryRosterResponse {
	return sure(d.query.Roster(d.t.Context(), &types.QueryRosterRequest{DealId: d.id}))
}

// list is the set's own file and the named members, without asking the chain who its members are.
func (d deal) list(names ...any) types.MemberList {
	list := types.MemberList{d.state().OwnMember().Ref()}
	for _, id := range fileIDs(names...) {
		list = append(list, types.MemberRef{FileID: id, Chunks: memberChunkCount})
	}
	return list
}

// proveSet answers a round over a list. find returns what the server has of a member.
func (d deal) proveSet(number uint32, sampled types.MemberList, find func(own storedFile, id []byte) storedFile) []byte {
	state, own := d.state(), d.file()
	round, earlier := roundOf(d.chain.id, state, number)
	query := sure(state.DeriveSetQuery(sampled, round, earlier))
	proving := sure(succinct.ProveSet(own.prover, query))
	for i, part := range query.Parts {
		for _, chunk := range find(own, part.File[:]).remains(por.Query{Samples: part.Samples}) {
			check(proving.Add(i, chunk))
		}
	}
	return sure(proving.Finish(state.Terms.Mode.Scheme(), state.ProofContext(d.chain.id, round)))
}

func (d deal) requireLocked(bonds int64) {
	d.t.Helper()
	require.Equal(d.t, bonds, d.provider(server).Locked.Int64())
}

// lastPeriod is the record of the period that ended last.
func (d deal) lastPeriod() types.Period {
	records := sure(d.query.Periods(d.t.Context(), &types.QueryPeriodsRequest{DealId: d.id})).Periods
	return records[len(records)-1]
}
