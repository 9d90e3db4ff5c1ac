package history

import (
	"slices"
	"sort"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// trees finds out which of a path's records the trees at some changes show, without trying each change.
type trees struct {
	changes []volume.Change
	// chains splits the changes, by their positions, into lists in which each change saw all that the
	// one before includes. There is just one unless homes wrote at the same time.
	chains [][]int
}

// newTrees takes changes that are sorted by id.
func newTrees(changes []volume.Change) trees {
	t := trees{changes: changes}
	for i, c := range changes {
		at := slices.IndexFunc(t.chains, func(chain []int) bool {
			last := changes[chain[len(chain)-1]]
			return c.Saw.Has(last.ID) && c.Saw.Covers(last.Saw)
		})
		if at < 0 {
			at, t.chains = len(t.chains), append(t.chains, nil)
		}
		t.chains[at] = append(t.chains[at], i)
	}
	return t
}

// start returns where in a chain the changes begin that include a record. It is the chain's length if none does.
func (t trees) start(chain []int, r volume.Record) int {
	return sort.Search(len(chain), func(i int) bool { return t.changes[chain[i]].Includes(r.Change) })
}

// each visits the records that a tree shows: once for each chain, with the first change there that does.
// The records are those of one path, sorted as they hide each other.
func (t trees) each(records []volume.Record, visit func(record, change int)) {
	for _, chain := range t.chains {
		hiddenFrom := len(chain)
		for i := 0; i < len(records) && hiddenFrom > 0; i++ {
			if from := t.start(chain, records[i]); from < hiddenFrom {
				visit(i, chain[from])
				hiddenFrom = from
			}
		}
	}
}

// first returns the position of the first change that includes a record, or the number of changes.
func (t trees) first(r volume.Record) int {
	first := len(t.changes)
	for _, chain := range t.chains {
		if from := t.start(chain, r); from < len(chain) {
			first = min(first, chain[from])
		}
	}
	return first
}
