package por

import (
	"fmt"
	"slices"
)

// Member is one file of a set. A set is a list of files that are tagged under
// one key and audited together, with one proof. Only the suite "succinct" has sets.
type Member struct {
	File   FileID
	Chunks uint64
}

// Part holds the samples of a query that fall in one member of a set.
type Part struct {
	File FileID
	// Samples have the indices of chunks within that file, in ascending order.
	Samples []Sample
}

// SetQuery asks for a weighted sum of chunks from the members of a set.
type SetQuery struct {
	// Parts has one entry for each member with a sample, in the order of the members.
	Parts []Part
	// Point is z, as in a Query.
	Point [64]byte
}

// Locate finds the file and the chunk that each sample of a query stands for.
// The chunks of all members are numbered in a row from 0, and the query must
// have been derived over their total. A sample beyond the last chunk, or out of
// order, is ErrMalformed.
func Locate(query Query, members []Member) (SetQuery, error) {
	for k := 1; k < len(query.Samples); k++ {
		if query.Samples[k].Index <= query.Samples[k-1].Index {
			return SetQuery{}, fmt.Errorf("%w: the samples of a query must be in ascending order", ErrMalformed)
		}
	}
	located := SetQuery{Parts: make([]Part, 0, min(len(members), len(query.Samples))), Point: query.Point}
	rest := slices.Clone(query.Samples)
	// first is the position of the member's chunk 0. It is never above a sample
	// that is left, so it can only overflow once there is none.
	var first uint64
	for _, member := range members {
		count := 0
		for ; count < len(rest) && rest[count].Index-first < member.Chunks; count++ {
			rest[count].Index -= first
		}
		if count > 0 {
			located.Parts = append(located.Parts, Part{File: member.File, Samples: rest[:count:count]})
		}
		rest, first = rest[count:], first+member.Chunks
	}
	if len(rest) > 0 {
		return SetQuery{}, fmt.Errorf("%w: position %d is sampled in a set of %d chunks", ErrMalformed, rest[0].Index, first)
	}
	return located, nil
}

// SetProving gathers the sampled chunks of one SetQuery. It takes them in any
// order, so the caller can read one file after another.
type SetProving interface {
	// Add folds in one sampled chunk of the file that Parts[part] names. In all
	// else it is like Proving.Add.
	Add(part int, chunk Chunk) error
	// Finish is like Proving.Finish.
	Finish(mode Mode, context Context) ([]byte, error)
}
