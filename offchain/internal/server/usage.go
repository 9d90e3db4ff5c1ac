package server

import (
	"fmt"
)

// usage sums up the catalog.
type usage struct{ files, deals, bytes, damaged uint64 }

func (s *Server) usage() (u usage) {
	for _, f := range s.catalog.All() {
		u.files++
		u.deals += uint64(len(dealsOf(f)))
		u.bytes += f.Checked * uint64(f.Layout().RecordSize)
		if len(f.Receipts) > 0 {
			u.damaged += f.Damaged
		}
	}
	return u
}

func (u usage) damage() error {
	if u.damaged == 0 {
		return nil
	}
	return fmt.Errorf("%d chunks are damaged; `cumulusd server scrub` lists their deals", u.damaged)
}
