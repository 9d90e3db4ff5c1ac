package server

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/settings"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestSetIsProvedAsMembersJoinAndLeave(t *testing.T) {
	r := newRig(t)
	s := r.openSet("set", "key")
	first, second := r.add(s, "first"), r.add(s, "second")
	r.requireProvesNextPeriod(s)
	r.node.drop(s.ID, first.id)
	r.add(s, "third")
	r.restart()
	r.requireProvesNextPeriod(s)
	r.requireProvesNextPeriod(s)
	r.requireHolds(second)

	_, err := r.client.ProveRound(t.Context(), s.ID, 2, 1)
	require.ErrorContains(t, err, "no longer lists the members")
	r.challenge(s.Deal, 3, 1e9)
	r.answering()
	response, ok := (<-r.node.sent).msg.(*types.MsgRespond)
	require.True(t, ok)
	require.NoError(t, r.verifySet(s, response.Period, 3, response.Proof))
}

func TestSetsNeedTheirFeatureAndDifferInTheirReceipts(t *testing.T) {
	r := newRig(t)
	r.registerFeatures()
	own := setOffer(t, "set", "key", 2)
	require.ErrorContains(t, r.client.Check(t.Context(), own.offer), "has not registered the feature sets")
	r.node.registerSets()
	first := r.put(own)
	require.NoError(t, first.VerifySignature(chainID, r.key.Public()))

	// The hash leaves the set's terms out. Under one hash, the owner could use the larger set while the server counted the smaller.
	own.offer.Terms.Set = &types.SetTerms{MaxMembers: 2, MaxDemands: 1, DemandPrice: math.NewInt(1e9)}
	second, err := r.client.Renew(t.Context(), own.offer)
	require.NoError(t, err)
	require.NotEqual(t, first.Offer.Hash(chainID), second.Offer.Hash(chainID))
}

// An owner who gets a file under another key into her set takes the bond at the next proof.
func TestMemberUnderAnotherKeyGetsNoReceipt(t *testing.T) {
	r := newRig(t)
	s, other := r.openSet("set", "key"), r.openSet("other set", "other key")

	forged := r.member(other, "forged")
	r.beginMember(s, forged)
	require.ErrorContains(t, r.send(r.client.Upload, forged, forged.chunks), "a tag is bad")
	require.ErrorIs(t, r.refusal(s, candidate(forged)), channel.ErrNotFound)

	// Its tags are checked under the other set's key, and then it is offered to this one.
	switched := r.upload(other, "switched")
	_, err := r.client.BeginMember(t.Context(), s.ID, candidate(switched))
	require.ErrorIs(t, err, channel.ErrExists)
	require.ErrorContains(t, r.refusal(s, candidate(switched)), "under the key of deal")

	plain := newFile(t, "plain", types.SuiteBLS12381Succinct, 10, 2)
	r.put(plain)
	require.ErrorContains(t, r.refusal(s, candidate(plain)), "under the key of deal")
	require.ErrorContains(t, r.refusal(s, candidate(s.own)), "under the key of deal")
}

func TestNoMemberIsSignedWithoutTheProvingKey(t *testing.T) {
	r := newRig(t)
	s := r.openSet("set", "key")
	f := r.upload(s, "member")
	r.flip(filepath.Join(r.home, "catalog", fmt.Sprintf("%x.keys", s.own.id)), 200)
	r.sign(s, f) // The store has a copy.
	r.flip(r.beside(s.own, "keys"), 200)
	require.ErrorIs(t, r.refusal(s, candidate(f)), channel.ErrLost)
}

// An owner who gets a wrong digest or size on chain demands a chunk, and takes the bond.
func TestMemberIsSignedOnlyAsItWasReceived(t *testing.T) {
	r := newRig(t)
	s := r.openSet("set", "key")
	f := r.member(s, "member")
	r.beginMember(s, f)
	require.NoError(t, r.send(r.client.Upload, f, f.chunks[:testPack]))
	half := candidate(f)
	half.File.Digest = digestOf(f.chunks[:testPack])
	require.ErrorIs(t, r.refusal(s, half), channel.ErrIncomplete)

	r.restart()
	held, err := r.client.BeginMember(t.Context(), s.ID, candidate(f))
	require.NoError(t, err)
	require.Equal(t, channel.Progress{Next: testPack, Digest: half.File.Digest}, held)
	require.NoError(t, r.send(r.client.Upload, f, f.chunks[testPack:]))
	longer := candidate(f)
	longer.File.Chunks++
	for range 2 { // before and after its first receipt
		require.ErrorContains(t, r.refusal(s, half), "the digest is not")
		require.ErrorContains(t, r.refusal(s, longer), "has 10 chunks, not 11")
		require.Equal(t, f.offer.File, r.sign(s, f).File)
	}
}

func TestBadCandidatesAreRefusedOneByOne(t *testing.T) {
	r := newRig(t)
	s := r.openSet("set", "key")
	f, good := r.upload(s, "member"), r.upload(s, "good")
	for want, change := range map[string]func(*channel.Candidate){
		"file id has 32 bytes":         func(c *channel.Candidate) { c.File.ID = c.File.ID[1:] },
		"split the file":               func(c *channel.Candidate) { c.File.Chunks = types.MaxMemberChunks + 1 },
		"at least 1 chunk":             func(c *channel.Candidate) { c.File.Chunks = 0 },
		"2 sectors in a chunk":         func(c *channel.Candidate) { c.File.Sectors = 3 },
		"the manifest is":              func(c *channel.Candidate) { c.File.Manifest = make([]byte, types.MaxManifestSize+1) },
		"amounts that the chain takes": func(c *channel.Candidate) { c.Bond = math.NewInt(-1) },
		"too low":                      func(c *channel.Candidate) { c.Fee = math.OneInt() },
		"too large for a member":       func(c *channel.Candidate) { c.Bond = c.Fee.MulRaw(11) },
	} {
		bad := candidate(f)
		change(&bad)
		verdicts, err := r.client.SignMembers(t.Context(), s.ID, []channel.Candidate{bad, candidate(good), candidate(good)})
		require.NoError(t, err)
		require.ErrorContains(t, verdicts[0].Err, want)
		require.NoError(t, verdicts[1].Err)
		require.ErrorContains(t, verdicts[2].Err, "twice")
	}

	_, err := r.dial(stranger).BeginMember(t.Context(), s.ID, candidate(r.member(s, "theirs")))
	require.ErrorIs(t, err, channel.ErrDenied)
	_, err = r.dial(stranger).Leaves(t.Context(), good.id, 10)
	require.ErrorIs(t, err, channel.ErrDenied)
	require.ErrorContains(t, r.refusal(set{Deal: r.open(r.put(r.file("plain")))}, candidate(f)), "made for one file")
	require.NoError(t, r.node.join(r.sign(s, f)))
	require.ErrorIs(t, r.refusal(s, candidate(f)), channel.ErrExists)
	r.node.changeSet(s.ID, func(d *types.Deal) { d.LastPeriod = d.Period })
	require.ErrorIs(t, r.refusal(s, candidate(good)), channel.ErrRefused)
}

func TestMembersAreAdmittedByDepositBalanceAndSpace(t *testing.T) {
	r := newRig(t)
	s := r.openSet("set", "key")
	first, second, third := r.upload(s, "first"), r.upload(s, "second"), r.upload(s, "third")
	r.node.set(func(n *node) { n.provider.Deposit = s.Terms.ServerBond.AddRaw(2 * memberBond) })
	verdicts, err := r.client.SignMembers(t.Context(), s.ID, []channel.Candidate{candidate(first), candidate(second), candidate(third)})
	require.NoError(t, err)
	require.NoError(t, errors.Join(verdicts[0].Err, verdicts[1].Err))
	require.ErrorContains(t, verdicts[2].Err, "free deposit")

	// The promises outlast a restart, a second receipt for one file takes no more, and joining frees nothing.
	r.restart()
	require.NoError(t, r.node.join(r.sign(s, first)))
	require.ErrorContains(t, r.refusal(s, candidate(third)), "free deposit")
	_, err = r.client.BeginMember(t.Context(), s.ID, candidate(r.member(s, "fourth")))
	require.ErrorContains(t, err, "free deposit")
	require.ErrorContains(t, r.client.Check(t.Context(), r.file("plain").offer), "free deposit")

	r.node.set(func(n *node) { n.height, n.balance = verdicts[1].Receipt.Offer.Expiry, 29*memberFee-1 })
	require.ErrorIs(t, r.refusal(s, candidate(third)), channel.ErrFunds)
	r.node.set(func(n *node) { n.balance++ })
	r.sign(s, third)

	r.node.set(func(n *node) { n.provider.Deposit, n.balance = math.NewInt(1e12), 1e12 })
	r.config.Limits.OwnerSpace = settings.Size(r.Catalog.Usage().Reserved)
	r.restart()
	_, err = r.client.BeginMember(t.Context(), s.ID, candidate(r.member(s, "fourth")))
	require.ErrorIs(t, err, channel.ErrNoSpace)
}

// A set starts with one chunk, and no later step asks the server whether it can prove more or answer demands.
func TestSetIsAdmittedAtItsSignedMaximum(t *testing.T) {
	r := newRig(t, func(c *Config) {
		c.Policy.ReadLatency = settings.Duration(time.Duration(runtime.GOMAXPROCS(0)) * 2 * time.Second)
	})
	r.node.registerSets()
	check := func(members, demands, window uint32, price int64) error {
		offer := setOffer(t, "set", "key", 2).offer
		offer.Terms.Window, offer.Terms.Set = window, &types.SetTerms{MaxMembers: members, MaxDemands: demands, DemandPrice: math.NewInt(price)}
		return r.client.Check(t.Context(), offer)
	}
	require.NoError(t, check(1, 1, 200, 0))
	require.ErrorContains(t, check(types.MaxMembers, 1, 200, 0), "every challenge in time")
	require.ErrorContains(t, check(1, 64, 200, 0), "every challenge in time")
	require.NoError(t, check(types.MaxMembers, 64, 2000, 0))

	r.node.set(func(n *node) { n.gasPrice, n.gasDenom, n.funds = 1, "ucml", 20e6 })
	require.ErrorContains(t, check(1, 1, 2000, 100_000), "for a demand is too low")
	require.NoError(t, check(1, 1, 2000, 1e6))
	require.ErrorContains(t, check(1, 64, 2000, 1e6), "of gas")
}

func TestSetsAreAdmittedByTheBlockSpaceOfTheirAnswers(t *testing.T) {
	r := newRig(t)
	r.node.registerSets()
	quick := func(name string) file {
		own := setOffer(t, name, "key", 2)
		own.offer.Terms.Window, own.offer.Terms.Set.MaxDemands = 20, 200
		own.offer.Terms.Set.MaxMembers = 1
		return own
	}
	deal := r.open(r.put(quick("first")))
	require.ErrorContains(t, r.client.Check(t.Context(), quick("second").offer), "answers to all demands")
	r.end(deal, types.StatusFailed)
	r.after(time.Minute)
	require.NoError(t, r.client.Check(t.Context(), quick("second").offer))
}

// A released `owner renew` sees only the set's own file. It would renew that, and end the set.
func TestFilesOfSetsGetNoPlainDeal(t *testing.T) {
	r := newRig(t)
	s := r.openSet("set", "key")
	member := r.add(s, "member")
	for range 2 {
		for _, f := range []file{s.own, member} {
			f.offer.Terms.Set, f.offer.Terms.ServerFee = nil, f.offer.Terms.ServerFee.MulRaw(2)
			_, renewErr := r.client.Renew(t.Context(), f.offer)
			require.ErrorIs(t, renewErr, channel.ErrRefused)
			require.ErrorContains(t, renewErr, "a set")
			require.ErrorContains(t, r.client.Check(t.Context(), f.offer), "a set")
			_, err := r.client.Begin(t.Context(), f.offer, f.provingKey)
			require.ErrorIs(t, err, channel.ErrExists)
		}
		r.lose("catalog")
		r.restart()
	}
	_, err := r.commit(member)
	require.ErrorContains(t, err, "member of a set")
	_, err = r.client.Renew(t.Context(), s.own.offer)
	require.NoError(t, err, "as a set")
}
