package keeper_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The server has lost member b, and tries each way to prove the set without it.
func TestAttackProveASetWithoutAMember(t *testing.T) {
	replacing := func(with func(own storedFile) storedFile) func(storedFile, []byte) storedFile {
		return func(own storedFile, id []byte) storedFile {
			if bytes.Equal(id, fileID("b")) {
				return with(own)
			}
			return own.member(id)
		}
	}
	cases(t, map[string]func(deal) []byte{
		"zeros for its chunks": func(d deal) []byte {
			return d.proveSet(rounds, d.list("a", "b"), replacing(func(own storedFile) storedFile { return own.member(fileID("b")).without(0) }))
		},
		"another member's chunks and tags": func(d deal) []byte {
			return d.proveSet(rounds, d.list("a", "b"), replacing(func(own storedFile) storedFile { return own.member(fileID("a")) }))
		},
		"a list without it":           func(d deal) []byte { return d.proveSet(rounds, d.list("a"), storedFile.member) },
		"a joining file in its place": func(d deal) []byte { return d.proveSet(rounds, d.list("a", "c"), storedFile.member) },
		"a proof of the own file": func(d deal) []byte {
			single := d.state()
			single.Terms.Set = nil
			return d.file().prove(ask(chainID, single, rounds))
		},
	}, func(t *testing.T, cheat func(deal) []byte) {
		d := setWith(t, "a", "b")
		d.settle()
		d.must(d.add("c"), d.drop("b"))
		d.requireWorthless(cheat(d))
	})
}

// Owner and auditor change the members between a challenge and its response.
func TestAttackChangeTheMembersUnderAProof(t *testing.T) {
	t.Parallel()
	d := setWith(t, "a", "b")
	d.settle()
	d.due(rounds)
	d.must(d.challenge(auditor, rounds))
	response := d.respond(rounds)
	d.together(d.add("c"), d.drop("a"), response)
	d.requireFaults()
	require.EqualValues(t, 3, d.state().Period)
}

// The owner waits until the server has deleted a file that left, and adds it again to take the bond.
func TestAttackUseAReceiptTwice(t *testing.T) {
	t.Parallel()
	d := newChain(t).start(asSet)
	receipt := d.add("a")
	d.must(receipt, d.drop("a"))
	d.refuse(types.ErrReceiptUsed, receipt)
	d.settle()
	d.refuse(types.ErrReceiptUsed, receipt)
	d.due(rounds)
	results := d.block(d.sign(plain, d.close()), d.sign(plain, receipt))
	results[0].ok()
	require.ErrorIs(t, results[1].err(), types.ErrReceiptExpired, "in the block in which it leaves")
	d.refuse(types.ErrReceiptExpired, receipt)
	d.requireMembers()
}

func TestAttackChangeTheTermsOfASet(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	for name, edit := range map[string]func(*types.Receipt){
		"more members":  func(r *types.Receipt) { r.Offer.Terms.Set.MaxMembers++ },
		"more demands":  func(r *types.Receipt) { r.Offer.Terms.Set.MaxDemands++ },
		"free demands":  func(r *types.Receipt) { r.Offer.Terms.Set.DemandPrice = math.ZeroInt() },
		"no signature":  func(r *types.Receipt) { r.SetSignature = nil },
		"another set's": func(r *types.Receipt) { r.SetSignature = c.createDeal(c.offer(asSet)).Receipt.SetSignature },
		"no terms":      func(r *types.Receipt) { r.Offer.Terms.Set = nil },
	} {
		create := c.createDeal(c.offer(asSet))
		edit(&create.Receipt)
		require.ErrorIs(t, c.send(create).err(), types.ErrBadSignature, name)
	}

	// Without both it makes a deal for the one file. That uses the receipt up, and allows no demand.
	create := c.createDeal(c.offer(asSet))
	stripped := *create
	stripped.Receipt.Offer.Terms.Set, stripped.Receipt.SetSignature = nil, nil
	c.must(&stripped)
	c.refuse(types.ErrReceiptUsed, create)
	c.refuse(types.ErrNotASet, deal{c, 1}.demand("a", 0))
}

// These terms are cheap while the set holds only its own small file, and too dear once it is full.
func TestAttackOpenACheapSet(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	greedy := func(o *types.Offer) { o.Terms.Rounds, o.Terms.Samples, o.Terms.Carry = 256, 4096, 255*4096 }
	c.refuse(types.ErrInvalidTerms, c.createDeal(c.offer(asSet, greedy)))
	c.propose(asSet, greedy, func(o *types.Offer) { o.Terms.Set.MaxMembers = 1 })
}

// The owner refills a set in the block in which its members leave. A close
// reads past the records that the hook has yet to delete, so they count too.
func TestAttackOutrunTheSweep(t *testing.T) {
	t.Parallel()
	d := setOf(t, types.MaxMembers, 1)
	d.must(d.drop(numbered(1, types.MaxMembers)...))
	d.settle()
	offer := d.memberOffer(0)
	refill := d.addOffers(each(numbered(-600, 0), func(name any) types.MemberOffer {
		offer.File.ID = fileID(name)
		return offer
	})...)
	d.due(d.state().Terms.Rounds)
	d.together(d.close(), refill)
	records, _ := d.stored(storeKey(prefixMembers))
	require.LessOrEqual(t, len(records), types.MaxMembers)
	require.EqualValues(t, 601, d.state().Set.All().Members)
}

// For half a window, the longest that the server may be kept out, the owner fills every
// block with demands. Whether gas or bytes limit a block, the answers fit in the other half.
func TestAttackFloodOfDemands(t *testing.T) {
	cases(t, map[string]int64{"gas binds": 20 << 20, "bytes bind": 1 << 20}, func(t *testing.T, maxBytes int64) {
		const sets, window = 28, 4
		c := bulkChain(t, newGenesis(withDeals(sets, nil, defaultSet, func(o *types.Offer) {
			o.File.Sectors, o.File.Chunks, o.Terms.Interval, o.Terms.Window, o.Terms.Set.MaxDemands = 4096, demandableChunks, 100, window, demandableChunks
		}), withMembers(0, 1)))
		require.True(t, c.resize(app.MaxBlockGas, maxBytes))
		c.txGas = 0
		first := deal{c, 1}.state()
		pending := forDeals(c, sets, func(d deal) sdk.Msg {
			return &types.MsgDemand{Owner: owner.address, DealID: d.id, FileID: first.File.ID, Chunks: []uint64{0, 1, 2, 3}}
		})
		for range window / 2 {
			results := c.block(each(pending, func(msg sdk.Msg) []byte { return c.sign(plain, msg) })...)
			full := slices.IndexFunc(results, func(r result) bool { return !r.IsOK() })
			require.Positive(t, full)
			require.ErrorIs(t, results[full].err(), sdkerrors.ErrOutOfGas, "the block must be full")
			pending = pending[full:]
		}

		var answers []sdk.Msg
		for _, entry := range c.export().Deals {
			for _, demand := range entry.Deal.OpenDemands() {
				answers = append(answers, deal{c, entry.Deal.ID}.handOverOf(first.File, demand.Chunk))
			}
		}
		gas := types.GasOf(first.Terms, first.File)
		for range window / 2 {
			fit := min(uint64(len(answers)), app.MaxBlockGas/gas.HandOver(), uint64(maxBytes)/gas.HandOverBytes())
			for _, r := range c.block(each(answers[:fit], func(msg sdk.Msg) []byte { return c.sign(envelope{gas: gas.HandOver(), mode: plain.mode}, msg) })...) {
				r.ok()
			}
			answers = answers[fit:]
		}
		require.Zero(t, len(answers))
		c.through(c.height + window)
		require.Zero(t, c.provider(server).Faults)
	})
}

// Governance shrinks blocks until a server's answers no longer fit in a window.
func TestBlocksKeepRoomForTheAnswersOfEverySet(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	demanding := func(o *types.Offer) { o.File.Sectors, o.Terms.Window, o.Expiry = 4096, 20, c.height+30 }
	d := c.propose(defaultSet, demanding)
	gas := types.GasOf(d.state().Terms, d.state().File)
	const perBlock = 7 // 64 answers in 10 blocks
	leastGas, leastBytes := int64(4*perBlock*gas.HandOver()), int64(4*perBlock*gas.HandOverBytes())

	require.False(t, c.resize(leastGas, leastBytes-1))
	require.False(t, c.resize(leastGas-1, leastBytes))
	require.True(t, c.resize(leastGas, leastBytes))
	c.through(d.state().Expiry)
	require.True(t, c.resize(leastGas, leastBytes-1))
	c.refuse(types.ErrInvalidTerms, c.createDeal(c.offer(defaultSet, demanding)))
	c.propose(defaultSet, demanding, func(o *types.Offer) { o.Terms.Window = 22 })
}
