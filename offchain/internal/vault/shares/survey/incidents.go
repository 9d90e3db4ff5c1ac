package survey

import (
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// incidentLife is how long an incident counts against a server.
const incidentLife = 30 * 24 * time.Hour

// incident is a set's failure, or a proof that its server could not make. The first is forgiven,
// and the damage repaired. If the second were too, a server could delete data and have it
// repaired whenever it is sampled.
type incident struct {
	Server string `json:"server"`
	Set    uint64 `json:"set"`
	Period int64  `json:"period"`
	Height int64  `json:"height"`
}

// explains reports whether a set's trouble at a height is a part of the incident.
// One outage fails all the sets that a server has at the time, each at the end of its own period.
func (i incident) explains(set placement.Set, height int64) bool {
	if i.Set == set.ID {
		return i.Period == set.Period
	}
	return i.Server == set.Server && set.Opened < i.Height && max(height-i.Height, i.Height-height) <= set.PeriodBlocks+2*set.Window
}

// judgeServers brings the incidents up to date, and distrusts each server that has two.
func (s *Survey) judgeServers() {
	reporting := map[uint64]bool{}
	for _, deals := range s.KeptShares() {
		for _, deal := range deals {
			reporting[deal.ID] = reporting[deal.ID] || s.Copies[deal.File].Reported
		}
	}
	incidents := slices.Clone(s.past.Record.incidents)
	for _, set := range s.Sets {
		height := min(set.End, s.Height)
		troubled := set.Status == types.StatusFailed || set.Challenged && (reporting[set.ID] || s.Copies[set.File].Reported)
		if troubled && !slices.ContainsFunc(incidents, func(i incident) bool { return i.explains(set, height) }) {
			incidents = append(incidents, incident{Server: set.Server, Set: set.ID, Period: set.Period, Height: height})
		}
	}
	s.Record.incidents = slices.DeleteFunc(incidents, func(i incident) bool { return s.Height-i.Height > s.Blocks(incidentLife) })
	seen := map[string]bool{}
	for _, i := range s.Record.incidents {
		s.Distrusted[i.Server], seen[i.Server] = seen[i.Server], true
	}
}
