package auditor

import (
	"maps"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// reconsiderAfter is the number of blocks before a deal that was not opened is tried again.
	reconsiderAfter = 5
	// maxDoublings bounds how often that wait doubles for a deal whose opens keep failing.
	maxDoublings = 6
	// maxSetbacks bounds the deals whose setback is remembered.
	maxSetbacks = 10_000
)

// setbacks are the proposed deals that were refused or failed to open, by id.
type setbacks map[uint64]setback

type setback struct {
	retryAt, expiry int64
	failures        int
	rule            string // the one last reported
}

// refuse puts a deal off, and reports whether its refusal is news. With no room
// to remember it, it never is, so that a flood of deals does not flood the log.
func (s setbacks) refuse(deal types.Deal, height int64, rule string) bool {
	last, known := s[deal.ID]
	if !known && len(s) >= maxSetbacks {
		return false
	}
	s[deal.ID] = setback{retryAt: height + reconsiderAfter, expiry: deal.Expiry, failures: last.failures, rule: rule}
	return last.rule != rule
}

// fail puts a deal off for twice as long as after its last failure. If it needs
// room, it takes any other deal's.
func (s setbacks) fail(deal types.Deal, height int64) {
	last := s[deal.ID]
	delete(s, deal.ID)
	for id := range s {
		if len(s) < maxSetbacks {
			break
		}
		delete(s, id)
	}
	wait := int64(reconsiderAfter) << min(last.failures, maxDoublings)
	s[deal.ID] = setback{retryAt: height + wait, expiry: deal.Expiry, failures: last.failures + 1, rule: last.rule}
}

func (s setbacks) expire(height int64) {
	maps.DeleteFunc(s, func(_ uint64, b setback) bool { return b.expiry <= height })
}
