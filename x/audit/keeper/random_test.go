package keeper_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// crowd is four accounts that take every role, and do as a seed tells them.
type crowd struct {
	*chain
	*rand.Rand
	members []account
	// sets makes most new deals sets.
	sets bool
	// brought is what each set has taken from its owner besides the fees in its terms.
	brought map[uint64]int64
	// succeeded counts the messages of each type.
	succeeded map[string]int
}

func newCrowd(t *testing.T, seed uint64, edits ...func(*genesis)) *crowd {
	t.Helper()
	c := &crowd{
		chain: newChain(t, edits...), Rand: rand.New(rand.NewPCG(seed, 0)), members: []account{owner, server, auditor, stranger},
		brought: map[uint64]int64{}, succeeded: map[string]int{},
	}
	c.together(server.withdraw(deposited), auditor.withdraw(deposited))
	for _, a := range c.members {
		c.must(a.registerAs(types.PartyServer, allFeatures...), a.registerAs(types.PartyAuditor, allFeatures...), a.deposit(2000))
	}
	return c
}

func (c *crowd) member() account { return c.members[c.IntN(len(c.members))] }

func (c *crowd) upTo(most uint32) uint32 { return 1 + c.Uint32N(most) }

func (c *crowd) randomOffer(o *types.Offer) {
	order := c.Perm(len(c.members))
	o.Owner, o.Server, o.Auditor = c.members[order[0]].address, c.members[order[1]].address, c.members[order[2*min(c.IntN(4), 1)]].address
	o.OpenFrom = c.height + c.Int64N(3)
	o.Expiry = o.OpenFrom + c.Int64N(6)
	terms, fee := &o.Terms, c.Int64N(100)
	terms.ServerFee, terms.AuditorFee = math.NewInt(c.Int64N(1000)), math.NewInt(fee)
	terms.ServerBond, terms.AuditorBond = math.NewInt(2*fee+c.Int64N(500)), math.NewInt(c.Int64N(100))
	terms.Periods, terms.Rounds, terms.Interval, terms.Window = c.upTo(3), c.upTo(4), c.upTo(2), 1+c.upTo(4)
	if c.IntN(2) == 0 {
		terms.Notice, terms.Periods = c.upTo(2), terms.Periods+1
	}
	terms.Mode = types.Mode(c.upTo(2))
	if c.IntN(6) == 0 {
		terms.Suite = types.SuiteTypeA
	}
	if c.sets && c.IntN(5) > 0 {
		c.randomSet(o)
	}
}

// move is a message for a running deal: more often the one that it needs than not.
func (c *crowd) move(state types.Deal) sdk.Msg {
	d, round := deal{c.chain, state.ID}, c.upTo(state.Terms.Rounds)
	if state.Terms.Notice != 0 && c.IntN(6) == 0 {
		return d.end()
	}
	if state.Status == types.StatusProposed {
		return d.open()
	}
	open := state.OpenChallenges()
	switch roll := c.IntN(40); {
	case roll == 0:
		return d.complain(d.round(round))
	case roll == 1:
		return d.complain(d.wrongSeed(round))
	case roll == 2:
		return d.object(round, d.proof(round))
	case roll < 5:
		return d.closeWith(d.badProof(state.Terms.Rounds))
	case roll < 7:
		return d.object(round, d.badProof(round))
	case roll < 13:
		return d.challenge(c.member(), round)
	case len(open) > 0 && roll < 16:
		return d.respondWith(open[0].Round, d.badProof(open[0].Round))
	case len(open) > 0:
		return d.respond(open[c.IntN(len(open))].Round)
	default:
		return d.close()
	}
}

func (c *crowd) playBlock() {
	c.t.Helper()
	a, role := c.member(), []types.Party{types.PartyServer, types.PartyAuditor}[c.IntN(2)]
	msgs := []sdk.Msg{[]sdk.Msg{
		a.deposit(c.Int64N(2000)), a.withdraw(c.Int64N(2000)), a.registerAs(role, allFeatures[1-min(c.IntN(5), 1):]...), a.retire(role, c.IntN(5) > 0),
	}[c.IntN(4)]}
	if c.IntN(3) > 0 {
		msgs = append(msgs, c.createDeal(c.offer(c.randomOffer)))
	}
	before := c.export()
	for _, entry := range before.Deals {
		switch state := entry.Deal; {
		case state.IsSet() && (!state.Status.Ended() || c.IntN(20) == 0):
			msgs = append(msgs, c.setMove(state))
		case !state.Status.Ended() && c.IntN(5) < 2:
			msgs = append(msgs, c.move(state))
		}
	}
	c.Shuffle(len(msgs), func(i, j int) { msgs[i], msgs[j] = msgs[j], msgs[i] })
	for i, r := range c.block(each(msgs, func(msg sdk.Msg) []byte { return c.sign(plain, msg) })...) {
		require.True(c.t, r.IsOK() || r.Codespace == types.ModuleName, "refused without a named reason: %s", r.Log)
		if r.IsOK() {
			c.count(before, msgs[i])
		}
	}
}

// checkAccounts requires that what each account has is what the deals' records say.
func (c *crowd) checkAccounts() {
	c.t.Helper()
	change := map[string]int64{}
	for _, entry := range c.export().Deals {
		d := entry.Deal
		income := d.Terms.TotalFees().Int64() + c.brought[d.ID]
		change[d.Owner] += d.Paid.Owner.Int64() - income
		change[d.Server] += d.Paid.Server.Int64()
		change[d.Auditor] += d.Paid.Auditor.Int64()
		for _, ruling := range d.Rulings {
			change[ruling.Address] -= ruling.Forfeit.Int64()
			income += ruling.Forfeit.Int64()
		}
		require.Equal(c.t, income, d.Paid.Total().Add(d.Escrow).Int64(), "all that deal %d has taken in", d.ID)
	}
	for _, a := range c.members {
		require.Equal(c.t, funds+change[a.address], c.balance(a.raw).Add(c.provider(a).Deposit).Int64())
	}
}

// play runs 80 blocks with an export and import halfway, and checks each. Then
// everyone falls silent, and every deal must end and unlock its bonds.
func (c *crowd) play(seed uint64) {
	c.t.Helper()
	for block := range 80 {
		if block == 40 {
			c.chain = c.resume(fmt.Sprint("chain-", seed%2))
		}
		c.playBlock()
		c.checkInvariants()
		c.checkAccounts()
	}
	c.through(c.height + 30)
	c.checkAccounts()
	for _, entry := range c.export().Deals {
		require.True(c.t, entry.Deal.Status.Ended(), "deal %d", entry.Deal.ID)
	}
	for _, a := range c.members {
		require.True(c.t, c.provider(a).Locked.IsZero(), "a bond stays locked")
	}
}

func seeds(t *testing.T, least uint64) uint64 {
	t.Helper()
	wanted, err := strconv.ParseUint(cmp.Or(os.Getenv("CUMULUS_JUDGE_SEEDS"), "0"), 10, 64)
	require.NoError(t, err)
	return max(wanted, least)
}

// CUMULUS_JUDGE_SEEDS=N runs N seeds.
func TestRandomOperations(t *testing.T) {
	t.Parallel()
	met, afterNotice := map[fmt.Stringer]bool{}, map[types.DealStatus]bool{}
	for seed := range seeds(t, 3) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			c := newCrowd(t, seed, keeping(seed%3*10))
			c.play(seed)
			for _, entry := range c.export().Deals {
				met[entry.Deal.Status] = true
				if entry.Deal.UnderNotice() {
					afterNotice[entry.Deal.Status] = true
				}
				for _, ruling := range entry.Deal.Rulings {
					met[ruling.Fault] = true
				}
			}
		})
	}
	require.Len(t, met, 3+7, "the seeds must reach every ending and every fault")
	require.Len(t, afterNotice, 3, "the seeds must reach every ending after a notice")
}

// It changes GOMAXPROCS, so it is not parallel.
func TestSameBlocksGiveTheSameHash(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	c := newCrowd(t, 99, keeping(5))
	c.together(server.deposit(deposited), auditor.deposit(deposited))
	for _, scheme := range []string{"bls12-381/private", "succinct/private", "type-a/plain"} {
		// Enough samples for the verifier to spread them over its cores.
		c.start(schemes()[scheme], func(o *types.Offer) { o.File.Chunks, o.Terms.Samples, o.Terms.Rounds = 200, 150, 2 }).settle()
	}
	c.sets = true
	for range 30 {
		c.playBlock()
	}
	require.Positive(t, c.succeeded[sdk.MsgTypeURL(&types.MsgAddFiles{})])

	runtime.GOMAXPROCS(7)
	replica := startChain(t, newGenesis(keeping(5)))
	for i, original := range c.history {
		if i%12 == 11 {
			replica.restart()
		}
		replica.block(original.txs...)
		require.Equal(t, original.response, replica.history[i].response, "hash, results, gas and events of block %d", i+1)
	}
	require.Equal(t, c.app.LastCommitID(), replica.app.LastCommitID())
}

// An auditor that signed a wrong seed from a node that has just started would lose its bond.
func TestSeedsAreRightBeforeTheFirstBlockAfterARestart(t *testing.T) {
	t.Parallel()
	d := newChain(t).start()
	d.through(d.due(1))
	d.restart()
	require.Equal(t, d.round(1), sure(d.query.Round(t.Context(), &types.QueryRoundRequest{DealId: d.id, Round: 1})).Round)
}
