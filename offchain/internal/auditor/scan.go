package auditor

import "github.com/cumulusnet/cumulus/x/audit/types"

const (
	// headSize is how many of the newest proposed deals are read at every block.
	headSize = 100
	// scanPageSize is the size of each further page.
	scanPageSize = 250
	// maxFreshPages bounds the further pages read in one block for deals not seen before.
	maxFreshPages = 8
)

// pager reads proposed deals, newest first, from a cursor or from the newest if that is nil.
type pager func(cursor []byte, limit uint64) (deals []types.Deal, next []byte, err error)

// scan goes through the proposed deals in bounded work for each block, since
// strangers can propose any number.
type scan struct {
	newest uint64 // the highest id that a finished step has seen
	cursor []byte // where the sweep of the older deals goes on; empty to start over
}

// step hands visit the newest deals, those that are new since the last step, and
// one page of the rest. If visit returns false, the next step shows that page again.
func (s *scan) step(read pager, visit func([]types.Deal) (more bool, err error)) error {
	var next []byte
	newest, limit := s.newest, uint64(headSize)
	for range 1 + maxFreshPages {
		deals, after, err := read(next, limit)
		if err != nil || len(deals) == 0 {
			return err
		}
		if more, err := visit(deals); err != nil || !more {
			return err
		}
		next, limit, newest = after, scanPageSize, max(newest, deals[0].ID)
		if len(next) == 0 || deals[len(deals)-1].ID <= s.newest {
			break
		}
	}
	if s.newest = newest; len(next) == 0 {
		s.cursor = nil
		return nil
	}
	if len(s.cursor) == 0 {
		s.cursor = next
	}
	deals, after, err := read(s.cursor, scanPageSize)
	if err != nil {
		return err
	}
	more, err := visit(deals)
	if more {
		s.cursor = after
	}
	return err
}
