package mempool

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	"github.com/stretchr/testify/require"
)

const (
	blockGas   = 100
	blockBytes = 1 << 20
)

// tx is a transaction whose bytes are its name, and which carries its own urgency as its message.
type tx struct {
	authsigning.Tx
	sdk.Msg
	name, from string // from lists the signers, separated by spaces
	gas        uint64
	maxGas     uint64 // a block's, if 0
	fee        int64
	rank       int
	move       string // the name, if empty
	early      bool
	age        int64 // of the demand that it answers
	demand     bool
	timeout    time.Time
	granter    []byte
	padding    int // bytes after its name
}

func (x *tx) GetMsgs() []sdk.Msg { return []sdk.Msg{x} }
func (x *tx) GetGas() uint64     { return x.gas }
func (x *tx) GetFee() sdk.Coins  { return sdk.NewCoins(sdk.NewInt64Coin("coin", x.fee)) }

func (x *tx) GetTimeoutTimeStamp() time.Time { return x.timeout }
func (x *tx) FeeGranter() []byte             { return x.granter }

// zeros pad all transactions.
var zeros = make([]byte, 1<<20)

func (x *tx) bytes() []byte { return append([]byte(x.name), zeros[:x.padding]...) }

func (x *tx) GetSigners() (signers [][]byte, _ error) {
	for signer := range strings.FieldsSeq(x.from) {
		signers = append(signers, []byte(signer))
	}
	return signers, nil
}

func newPool(capacity Size) *Pool {
	return New(capacity, rules(blockGas))
}

func rules(maxGas uint64) Rules {
	return Rules{
		Denom: "coin",
		Rank: func(_ sdk.Context, msgs []sdk.Msg) Urgency {
			x := msgs[0].(*tx)
			if x.rank == 0 {
				return Urgency{MayBeEarly: x.early}
			}
			return Urgency{
				Rank: x.rank, Moves: []string{cmp.Or(x.move, x.name)}, Gas: cmp.Or(x.maxGas, maxGas), Bytes: int64(1000 + x.padding), DemandAge: x.age,
			}
		},
		Demands:  func(msgs []sdk.Msg) bool { return msgs[0].(*tx).demand },
		BlockGas: func(sdk.Context) uint64 { return maxGas },
	}
}

var (
	check   = sdk.Context{}.WithIsCheckTx(true)
	recheck = check.WithIsReCheckTx(true)
)

func offer(p *Pool, ctx sdk.Context, x tx) error {
	_, err := p.AnteHandle(ctx.WithTxBytes(x.bytes()), &x, false,
		func(ctx sdk.Context, _ sdk.Tx, _ bool) (sdk.Context, error) { return ctx, nil })
	return err
}

func propose(p *Pool, maxBytes int64) (names []string) {
	for _, bytes := range p.Propose(blockGas, maxBytes, func(tx []byte) bool { return !strings.HasPrefix(string(tx), "unpaid") }) {
		names = append(names, string(bytes))
	}
	return names
}

// crowd is count copies of like, each from an account of its own.
func crowd(count int, like tx) (txs []tx) {
	for i := range count {
		x := like
		x.name, x.from = fmt.Sprint(like.name, i), fmt.Sprint(like.name, i)
		txs = append(txs, x)
	}
	return txs
}

func TestProposalOrder(t *testing.T) {
	for name, c := range map[string]struct {
		pool []tx
		want string
	}{
		"urgent goes before a better payer": {
			append(crowd(3, tx{name: "send", gas: 40, fee: 1000}), tx{name: "open", from: "a", gas: 30, rank: 1}),
			"open send0",
		},
		"inflated gas limits wait, whatever their rank": {
			[]tx{
				{name: "whole", from: "a", gas: 100, rank: 3}, {name: "padded", from: "b", gas: 40, maxGas: 39, rank: 3},
				{name: "close", from: "c", gas: 40, rank: 1},
			},
			"close padded",
		},
		"heavy ones leave room for a light one": {
			append(crowd(20, tx{name: "fat", gas: 10, rank: 3}), tx{name: "close", from: "a", gas: 5, rank: 1}),
			"fat0 fat1 fat2 fat3 fat4 fat5 fat6 fat7 fat8 close",
		},
		"light ones leave room for a higher rank": {
			append(crowd(9, tx{name: "open", gas: 20, rank: 1}), tx{name: "respond", from: "a", gas: 40, rank: 3}),
			"open0 open1 respond open2",
		},
		"a response lends no rank to a long queue of challenges": {
			[]tx{
				{name: "c0", from: "a", gas: 40, rank: 1}, {name: "c1", from: "a", gas: 40, rank: 1}, {name: "lender", from: "a", gas: 15, rank: 3},
				{name: "respond", from: "b", gas: 40, rank: 3},
			},
			"c0 respond",
		},
		"an urgent one pulls its sender's earlier ones": {
			append(crowd(2, tx{name: "send", gas: 50, fee: 1000}),
				tx{name: "first", from: "a", gas: 5}, tx{name: "respond", from: "a", gas: 5, rank: 3}, tx{name: "last", from: "a", gas: 50}),
			"first respond send0",
		},
		"but not past other urgent ones": {
			[]tx{
				{name: "send0", from: "a", gas: 40}, {name: "send1", from: "a", gas: 40}, {name: "respond", from: "a", gas: 1, rank: 3},
				{name: "close0", from: "b", gas: 40, rank: 2}, {name: "close1", from: "c", gas: 40, rank: 2},
			},
			"close0 close1",
		},
		"moves behind a send, which may take their fees away, get only the last lane": {
			slices.Concat([]tx{{name: "drain", from: "a", gas: 1}}, queue(9, tx{name: "free", from: "a", gas: 10, rank: 3}),
				[]tx{{name: "close", from: "b", gas: 40, rank: 1}, {name: "open", from: "c", gas: 40, rank: 1}}),
			"close open drain free0",
		},
		"one that would not pay gives up its room, and so do those behind it": {
			[]tx{
				{name: "unpaid", from: "a", gas: 40, rank: 3}, {name: "next", from: "a", gas: 10, rank: 3},
				{name: "unpaidSend", from: "b", gas: 100, fee: 1000}, {name: "send", from: "c", gas: 100},
			},
			"send",
		},
		"only the first copy of a move is urgent": {
			append(crowd(3, tx{name: "copy", gas: 40, rank: 3, move: "same"}), tx{name: "open", from: "a", gas: 40, rank: 1}),
			"copy0 open",
		},
		"ordinary ones go by price, then take turns": {
			[]tx{
				{name: "a0", from: "a", gas: 10}, {name: "a1", from: "a", gas: 10}, {name: "b0", from: "b", gas: 10},
				{name: "cheap", from: "c", gas: 30, fee: 2}, {name: "dear", from: "d", gas: 10, fee: 1},
			},
			"dear cheap a0 b0 a1",
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPool(Size{100, 10_000})
			for _, x := range c.pool {
				require.NoError(t, offer(p, check, x))
			}
			require.Equal(t, strings.Fields(c.want), propose(p, blockBytes))
		})
	}
}

// admit offers txs, and tells how many found room.
func admit(t *testing.T, p *Pool, ctx sdk.Context, txs ...tx) (count int) {
	t.Helper()
	for _, x := range txs {
		if err := offer(p, ctx, x); err == nil {
			count++
		} else {
			require.ErrorIs(t, err, sdkerrors.ErrMempoolIsFull)
		}
	}
	return count
}

func TestRoom(t *testing.T) {
	p := newPool(Size{100, 20_000})
	admitted := func(ctx sdk.Context, txs ...tx) int { return admit(t, p, ctx, txs...) }
	require.Equal(t, 20, admitted(check, slices.Repeat([]tx{{name: "flood", from: "a", fee: 1000}}, 100)...), "one sender")
	require.Equal(t, 20, admitted(check, crowd(100, tx{name: "send", fee: 1000})...), "many senders")
	require.Equal(t, 1, admitted(check, crowd(100, tx{name: "copy", rank: 3, move: "same"})...), "copies of one move")
	require.Equal(t, 15, admitted(check, crowd(100, tx{name: "early", early: true})...))
	require.Equal(t, 15, admitted(recheck, crowd(100, tx{name: "stale"})...))
	require.Equal(t, 29, admitted(check, crowd(29, tx{name: "respond", rank: 3})...))

	p.Reset(check)
	require.Empty(t, propose(p, blockBytes))
	require.Equal(t, 4, admitted(check, crowd(9, tx{name: strings.Repeat("x", 999)})...), "by bytes")
}

// queue is count distinct moves like like, all from its sender.
func queue(count int, like tx) []tx {
	txs := crowd(count, like)
	for i := range txs {
		txs[i].from = like.from
	}
	return txs
}

func TestUrgentRoom(t *testing.T) {
	p := newPool(Size{100, 20_000})
	admitted := func(txs ...tx) int { return admit(t, p, check, txs...) }
	require.Equal(t, 40, admitted(crowd(100, tx{name: "send"})...))
	require.Equal(t, 25, admitted(queue(100, tx{name: "a", from: "a", rank: 3})...), "one signer")
	require.Equal(t, 25, admitted(queue(100, tx{name: "b", from: "b", rank: 3})...))
	require.Equal(t, 1, admitted(queue(100, tx{name: "c", from: "c", rank: 3})...), "the last tenth is for one each")
	require.Zero(t, admitted(tx{name: "early", from: "d", early: true}))
	require.Equal(t, 9, admitted(crowd(9, tx{name: "respond", rank: 3})...))

	p.Reset(check)
	require.Equal(t, 1, admitted(tx{name: "plug", from: "a", gas: blockGas}))
	require.Equal(t, 19, admitted(queue(100, tx{name: "stuck", from: "a", rank: 3})...), "ordinary, behind one that may never fit")
	require.Equal(t, 2, admitted(queue(9, tx{name: strings.Repeat("x", 900), from: "b", rank: 3})...), "one signer, by bytes")
	require.Equal(t, 1, admitted(queue(2, tx{name: strings.Repeat("y", 1000), from: "c", rank: 3})...), "padded ones are ordinary")

	p = newPool(Size{5000, 32 << 20})
	require.Equal(t, 3500, admit(t, p, recheck, crowd(5000, tx{name: "send"})...))
	require.Equal(t, 1000, admitted(queue(1000, tx{name: "close", from: "daemon", rank: 2})...), "a busy daemon under a flood")
}

// mine rechecks waiting, executes the proposal, and returns it and what is left.
func mine(t *testing.T, p *Pool, waiting []tx) (block []string, left []tx) {
	t.Helper()
	p.Reset(check)
	require.Equal(t, len(waiting), admit(t, p, recheck, waiting...))
	block = propose(p, blockBytes)
	for _, x := range waiting {
		if slices.Contains(block, x.name) {
			require.NoError(t, offer(p, sdk.Context{}, x))
		} else {
			left = append(left, x)
		}
	}
	return block, left
}

func TestFailingMovesLoseTheirUrgency(t *testing.T) {
	p := newPool(Size{1000, 1 << 20})
	failing := crowd(20, tx{name: "junk", gas: 5, rank: 3})
	for range maxTries {
		_, left := mine(t, p, append(slices.Clone(failing), tx{name: "send", from: "a", gas: 5, fee: 1}))
		require.Len(t, left, 1)
		require.Equal(t, "send", left[0].name)
	}
	block, _ := mine(t, p, append(failing, tx{name: "send", from: "a", gas: 5, fee: 1}, tx{name: "close", from: "b", gas: 30, rank: 2}))
	require.Equal(t, []string{"close", "send"}, block[:2])
}

func TestNoStreamStarvesAnUrgentTransaction(t *testing.T) {
	for name, c := range map[string]struct {
		stream  tx
		backlog int
		victim  []tx
		blocks  int
	}{
		"a close among lighter responses": {tx{gas: 5, rank: 3}, 40, []tx{{name: "victim", from: "a", gas: 40, rank: 2}}, 3},
		"a close behind its sender's stale one": {
			tx{gas: 5, rank: 3}, 40, []tx{{name: "stale", from: "a", gas: 30, early: true}, {name: "victim", from: "a", gas: 30, rank: 2}}, 4,
		},
		"a response behind a backlog of challenges": {tx{gas: 5, rank: 2}, 400, []tx{{name: "victim", from: "a", gas: 40, rank: 3}}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPool(Size{1000, 1 << 20})
			waiting := append(crowd(c.backlog, c.stream), c.victim...)
			var block []string
			for height := range c.blocks {
				c.stream.name = fmt.Sprint("at", height, "/")
				if block, waiting = mine(t, p, append(waiting, crowd(30, c.stream)...)); slices.Contains(block, "victim") {
					return
				}
			}
			require.Fail(t, "starved")
		})
	}
}

func TestTriesForgetOnlyOldMoves(t *testing.T) {
	var count tries
	for i := range 3 * rememberedMoves {
		count.add(fmt.Sprint(i))
	}
	require.Zero(t, count.of("0"))
	oldest := fmt.Sprint(2*rememberedMoves - 1)
	count.add(oldest)
	require.Equal(t, 2, count.of(oldest))
	require.LessOrEqual(t, len(count.recent)+len(count.older), 2*rememberedMoves)
}

func TestOnlyValidTransactionsEnter(t *testing.T) {
	p := newPool(Size{100, 10_000})
	forged := errors.New("bad signature")
	_, err := p.AnteHandle(check, &tx{name: "forged", from: "a", rank: 3, move: "same"}, false,
		func(ctx sdk.Context, _ sdk.Tx, _ bool) (sdk.Context, error) { return ctx, forged })
	require.ErrorIs(t, err, forged)
	require.NoError(t, offer(p, sdk.Context{}, tx{name: "executed", from: "a"}))

	require.NoError(t, offer(p, check, tx{name: "send", from: "b", fee: 1}))
	require.NoError(t, offer(p, check, tx{name: "real", from: "a", rank: 3, move: "same"}))
	require.Equal(t, []string{"real", "send"}, propose(p, blockBytes))
}

func TestRandomPoolsDrainInSequenceAndWithinLimits(t *testing.T) {
	const maxBytes = 40
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		var waiting []tx
		demanding, demands := map[string]bool{}, 0
		for i := range 40 {
			from := fmt.Sprint("account", random.IntN(6))
			if random.IntN(4) == 0 {
				from += fmt.Sprint(" account", 6+random.IntN(2))
			}
			// The pool takes only demands behind a demand.
			behindDemand := slices.ContainsFunc(strings.Fields(from), func(signer string) bool { return demanding[signer] })
			demand := behindDemand || random.IntN(16) == 0
			if demand && demands == maxRivals {
				continue
			}
			if demand {
				demands++
				for signer := range strings.FieldsSeq(from) {
					demanding[signer] = true
				}
			}
			waiting = append(waiting, tx{
				name: fmt.Sprintf("%03d", i), from: from, gas: 1 + random.Uint64N(blockGas>>random.IntN(5)),
				fee: random.Int64N(3), rank: random.IntN(4), move: fmt.Sprint(random.IntN(30)),
				age: random.Int64N(2) * random.Int64N(2*promptBlocks), demand: demand,
			})
		}
		p := newPool(Size{1000, 1 << 20})
		for len(waiting) > 0 {
			p.Reset(check)
			for _, x := range waiting {
				require.NoError(t, offer(p, recheck, x))
			}
			block := propose(p, maxBytes)
			require.NotEmpty(t, block, "seed %d", seed)
			require.LessOrEqual(t, 5*len(block), maxBytes, "seed %d", seed) // 3 bytes and 2 of framing each
			var gas uint64
			for _, name := range block {
				i := slices.IndexFunc(waiting, func(x tx) bool { return x.name == name })
				require.GreaterOrEqual(t, i, 0, "seed %d: %s is proposed twice", seed, name)
				for signer := range strings.FieldsSeq(waiting[i].from) {
					require.Equal(t, i, slices.IndexFunc(waiting, func(x tx) bool { return strings.Contains(x.from, signer) }),
						"seed %d: %s is out of sequence", seed, name)
				}
				gas += waiting[i].gas
				waiting = slices.Delete(waiting, i, i+1)
			}
			require.LessOrEqual(t, gas, uint64(blockGas), "seed %d", seed)
		}
	}
}
