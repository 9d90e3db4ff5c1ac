package scheme

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/por"
)

// Checklist tracks which samples of a query a prover has been given. It is not
// safe for concurrent use.
type Checklist struct {
	samples []por.Sample
	added   []bool
}

// NewChecklist starts with no sample added.
func NewChecklist(query por.Query) *Checklist {
	return &Checklist{samples: query.Samples, added: make([]bool, len(query.Samples))}
}

// Add marks a chunk as added and returns its position in the query.
func (c *Checklist) Add(index uint64) (int, error) {
	position, found := slices.BinarySearchFunc(c.samples, index, func(sample por.Sample, index uint64) int {
		return cmp.Compare(sample.Index, index)
	})
	switch {
	case !found:
		return 0, fmt.Errorf("chunk %d is not sampled", index)
	case c.added[position]:
		return 0, fmt.Errorf("chunk %d was added before", index)
	}
	c.added[position] = true
	return position, nil
}

// Complete returns an error that names the first sample not yet added.
func (c *Checklist) Complete() error {
	if position := slices.Index(c.added, false); position >= 0 {
		return fmt.Errorf("sampled chunk %d was not added", c.samples[position].Index)
	}
	return nil
}
