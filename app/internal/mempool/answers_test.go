package mempool

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"
)

func TestProposalOrderWithAnswers(t *testing.T) {
	prompt, late := tx{name: "prompt", gas: 10, rank: 3, age: promptBlocks}, tx{name: "late", gas: 10, rank: 3, age: promptBlocks + 1}
	for name, c := range map[string]struct {
		pool []tx
		want string
	}{
		"answers get a quarter while closes wait": {
			slices.Concat(crowd(9, late), crowd(9, tx{name: "close", gas: 20, rank: 2})),
			"late0 late1 close0 close1 close2 close3",
		},
		"and all that is left, before ordinary ones": {
			slices.Concat([]tx{{name: "send", from: "a", gas: 10, fee: 1000}}, crowd(9, late), crowd(3, tx{name: "close", gas: 20, rank: 2})),
			"late0 late1 close0 close1 close2 late2 late3",
		},
		"responses leave them that quarter, and prompt ones go first": {
			slices.Concat(crowd(9, tx{name: "respond", gas: 20, rank: 3}), crowd(2, late), crowd(1, prompt)),
			"prompt0 late0 respond0 respond1 respond2 respond3",
		},
		"a response brings no more than the quarter along": {
			slices.Concat(queue(8, tx{name: "late", from: "a", gas: 5, rank: 3, age: 99}), []tx{{name: "lender", from: "a", gas: 1, rank: 3}},
				crowd(9, tx{name: "close", gas: 25, rank: 2})),
			"late0 late1 late2 late3 late4 close0 close1 close2",
		},
		"an answer behind a queue of moves does not spend the quarter on those": {
			slices.Concat(queue(9, tx{name: "open", from: "a", gas: 25, rank: 1}), []tx{{name: "lender", from: "a", gas: 1, rank: 3, age: 1}}, crowd(1, prompt)),
			"prompt0 open0 open1 open2",
		},
		"nor on late answers": {
			slices.Concat(queue(9, tx{name: "late", from: "a", gas: 25, rank: 3, age: 99}), []tx{{name: "lender", from: "a", gas: 1, rank: 3, age: 1}},
				crowd(1, prompt), crowd(9, tx{name: "close", gas: 30, rank: 2})),
			"prompt0 close0 close1 close2",
		},
		"a demand goes by its own price, whatever follows it": {
			[]tx{
				{name: "cheap", from: "a", gas: 60, demand: true}, {name: "tip", from: "a", gas: 1, fee: 1000, demand: true},
				{name: "dear", from: "b", gas: 60, fee: 1, demand: true},
			},
			"dear",
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPool(Size{1000, 10_000})
			require.Equal(t, len(c.pool), admit(t, p, check, c.pool...))
			require.Equal(t, strings.Fields(c.want), propose(p, blockBytes))
		})
	}
}

func TestAnswersLeaveBytesForCloses(t *testing.T) {
	p := newPool(Size{1000, 1 << 20})
	pool := slices.Concat(crowd(20, tx{name: "answer", gas: 1, rank: 3, age: 1, padding: 990}), crowd(7, tx{name: "close", gas: 10, rank: 2, padding: 990}))
	require.Equal(t, len(pool), admit(t, p, check, pool...))
	block := strings.Join(propose(p, 10_000), " ")
	require.Equal(t, 7, strings.Count(block, "close"))
	require.Equal(t, 3, strings.Count(block, "answer"))
}

func TestRoomOfAnswers(t *testing.T) {
	p := newPool(Size{1000, 100_000})
	admitted := func(ctx sdk.Context, like tx) int {
		like.padding = 990
		return admit(t, p, ctx, crowd(100, like)...)
	}
	require.Equal(t, 10, admitted(check, tx{name: "late", rank: 3, age: promptBlocks + 1}))
	require.Zero(t, admitted(recheck, tx{name: "aged", rank: 3, age: promptBlocks + 1}))
	require.Equal(t, 35, admitted(recheck, tx{name: "send"}))
	require.Equal(t, 40, admitted(check, tx{name: "prompt", rank: 3, age: promptBlocks}))
	require.Equal(t, 10, admit(t, p, check, queue(20, tx{name: "close", from: "a", rank: 2, padding: 990})...))
}

// The sizes of a real chain with the default settings.
const (
	realBlockGas    = 100_000_000
	realMempool     = 32 << 20
	realAnswerBytes = 128_000
	realAnswerGas   = 1_800_000
)

// A node runs a Pool as CometBFT does.
type node struct {
	t        *testing.T
	pool     *Pool
	maxBytes int64
	waiting  []tx
}

func newNode(t *testing.T, maxBytes int64) *node {
	return &node{t: t, pool: New(Size{5000, realMempool}, rules(realBlockGas)), maxBytes: maxBytes}
}

// offer tells whether the node took x. CometBFT's own limit must never be what refuses one.
func (n *node) offer(ctx sdk.Context, x tx) bool {
	if admit(n.t, n.pool, ctx, x) == 0 {
		return false
	}
	n.waiting = append(n.waiting, x)
	var size int
	for _, x := range n.waiting {
		size += len(x.name) + x.padding
	}
	require.LessOrEqual(n.t, size, realMempool)
	return true
}

// block proposes and commits one, and returns its transactions.
func (n *node) block() (block []tx) {
	var size int
	for _, encoded := range n.pool.Propose(realBlockGas, n.maxBytes, func([]byte) bool { return true }) {
		name, _, _ := bytes.Cut(encoded, []byte{0})
		i := slices.IndexFunc(n.waiting, func(x tx) bool { return x.name == string(name) })
		require.NoError(n.t, offer(n.pool, sdk.Context{}, n.waiting[i]))
		block, n.waiting, size = append(block, n.waiting[i]), slices.Delete(n.waiting, i, i+1), size+len(encoded)
	}
	require.LessOrEqual(n.t, int64(size), n.maxBytes)
	n.pool.Reset(check)
	left := n.waiting
	n.waiting = nil
	for _, x := range left {
		if x.age > 0 {
			x.age++
		}
		n.offer(recheck, x)
	}
	return block
}

// Attackers always get to the node first. They keep it full of answers that they have held back, of moves and of
// demands. Half of their demands go to an honest server. They answer the others themselves, all at once and while still prompt.
// Each of their answers asks for as much gas as an urgent transaction may.
func TestFloodsMakeNoPromptAnswerOrCloseLate(t *testing.T) {
	for name, maxBytes := range map[string]int64{"default blocks": 21 << 20, "small blocks": 4 << 20} {
		t.Run(name, func(t *testing.T) {
			const blocks, window = 4 * promptBlocks, promptBlocks
			n := newNode(t, maxBytes)
			sentAt, heldBack, honestAnswers, count := map[string]int{}, []int{}, 0, 0
			attack := func(x tx) bool {
				count++
				x.name, x.from = fmt.Sprint("attack", count), fmt.Sprint("attacker", count)
				return n.offer(check, x)
			}
			answer := tx{gas: 3 * realAnswerGas, rank: 3, padding: realAnswerBytes}
			aged := func(age int64) tx { x := answer; x.age = age; return x }

			for height, owed := 0, 0; height < blocks+window; height++ {
				// Every other stretch they leave the blocks to their demands, and in the rest they fill them.
				if height/5%2 == 1 {
					for attack(aged(1000)) {
					}
					for range 10 {
						attack(tx{gas: 6_000_000, rank: 3})
					}
				}
				if height%promptBlocks == 1 {
					for _, demanded := range heldBack {
						attack(aged(int64(height - demanded)))
					}
					heldBack = nil
				}
				for range 3 {
					attack(tx{gas: 16 * realAnswerGas, fee: 1e9, demand: true})
				}

				honest := queue(owed, tx{name: fmt.Sprint("answer", height, "/"), from: "server", gas: realAnswerGas, rank: 3, age: 1, padding: realAnswerBytes})
				honestAnswers, owed = honestAnswers+owed, 0
				honest = append(honest, tx{name: fmt.Sprint("respond", height), from: "server", gas: 1_000_000, rank: 3},
					tx{name: fmt.Sprint("close", height), from: "auditor", gas: 4_000_000, rank: 2})
				for _, x := range honest {
					require.True(t, n.offer(check, x), "no room for %s", x.name)
					sentAt[x.name] = height
				}

				for _, x := range n.block() {
					delete(sentAt, x.name)
					if x.demand {
						owed += 8
						heldBack = append(heldBack, slices.Repeat([]int{height}, 8)...)
					}
				}
				for name, sent := range sentAt {
					require.Less(t, height-sent, window*3/4, "%s still waits at height %d", name, height)
				}
			}
			require.Greater(t, honestAnswers, 32, "too few demands got in to show anything")
		})
	}
}

func TestDemandsKeepToTheirBudget(t *testing.T) {
	n := newNode(t, 21<<20)
	const small, large = realAnswerGas, 22 * realAnswerGas
	var demanded []uint64
	largeLanded := false
	for height := range 3 * promptBlocks {
		for _, x := range crowd(30, tx{name: fmt.Sprint("small", height, "/"), gas: small, fee: small, demand: true}) {
			n.offer(check, x)
		}
		if height == 5 {
			require.True(t, n.offer(check, tx{name: "large", from: "owner", gas: large, fee: 2 * large, demand: true}))
		}
		demanded = append(demanded, 0)
		for _, x := range n.block() {
			if x.demand {
				demanded[height] += x.gas
			}
			largeLanded = largeLanded || x.name == "large"
		}
		var recent uint64
		for _, gas := range demanded[max(0, height-promptBlocks+1):] {
			recent += gas
		}
		require.LessOrEqual(t, recent/gasPerByte, uint64(realMempool*sharePrompt/100))
		require.Positive(t, recent+demanded[max(0, height-promptBlocks)], "the budget went unused")
		require.True(t, largeLanded || height < 5+promptBlocks, "the better offer waited behind small ones")
	}
}

func TestADemandAboveTheWholeBudgetGetsIn(t *testing.T) {
	n := newNode(t, 1<<20)
	require.True(t, n.offer(check, tx{name: "large", from: "owner", gas: realBlockGas, demand: true}))
	require.Len(t, n.block(), 1)
}
