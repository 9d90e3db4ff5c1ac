package mempool

const (
	// maxTries is how often a move may be in a block as an urgent one. The second try is for an honest
	// sender who ran out of gas.
	maxTries = 2
	// rememberedMoves is how many other moves must be in blocks before one can be forgotten.
	rememberedMoves = 1 << 15
)

// tries counts the blocks that the latest moves were in. Its zero value is empty.
type tries struct{ recent, older map[string]int }

func (t *tries) of(move string) int { return max(t.recent[move], t.older[move]) }

func (t *tries) add(move string) {
	count := t.of(move) + 1
	if t.recent == nil || len(t.recent) >= rememberedMoves {
		t.recent, t.older = map[string]int{}, t.recent
	}
	t.recent[move] = count
}
