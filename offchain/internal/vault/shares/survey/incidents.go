package survey

import (
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// incidentLife is how long an incident counts against a server.
	incidentLife = 30 * 24 * time.Hour
	// A server is distrusted after maxFailures incidents that are not minor, or after maxIncidents of any kind.
	maxFailures, maxIncidents = 2, 8
)

// incident is a set's failure, or a proof that its server could not make. The first is forgiven,
// and the damage repaired. If the second were too, a server could delete data and have it
// repaired whenever it is sampled.
type incident struct {
	Server string `json:"server"`
	Set    uint64 `json:"set"`
	Period int64  `json:"period"`
	Height int64  `json:"height"`
	// Minor marks new damage that the server has reported without being challenged. It has no Set. Each costs
	// a repair and a spot check, so a server that went on reporting could use up the owner's bandwidth.
	Minor bool `json:"minor,omitempty"`
}

// explains reports whether a set's trouble at a height is a part of the incident.
// One outage fails all the sets that a server has at the time, each at the end of its own period.
func (i incident) explains(set placement.Set, height int64) bool {
	if i.Set == set.ID {
		return i.Period == set.Period
	}
	return !i.Minor && i.Server == set.Server && set.Opened < i.Height && max(height-i.Height, i.Height-height) <= set.PeriodBlocks+2*set.Window
}

// judgeServers brings the incidents up to date, and distrusts each server that has too many.
func (s *Survey) judgeServers() {
	var files []placement.Deal
	for _, set := range s.Sets {
		files = append(files, set.Deal)
	}
	for _, p := range s.Placed {
		files = append(files, slices.Concat(p.Shares...)...)
	}
	reporting, incidents := map[uint64]bool{}, slices.Clone(s.past.Record.incidents)
	for _, file := range files {
		if !s.Copies[file.File].Reported {
			continue
		}
		reporting[file.ID] = true
		_, known := s.past.Record.FailingSince(file.File)
		if minor := (incident{Server: file.Server, Height: s.Height, Minor: true}); !known && !slices.Contains(incidents, minor) {
			incidents = append(incidents, minor)
		}
	}
	for _, set := range s.Sets {
		height := min(set.End, s.Height)
		troubled := set.Status == types.StatusFailed || set.Challenged && reporting[set.ID]
		if troubled && !slices.ContainsFunc(incidents, func(i incident) bool { return i.explains(set, height) }) {
			incidents = append(incidents, incident{Server: set.Server, Set: set.ID, Period: set.Period, Height: height})
		}
	}
	s.Record.incidents = slices.DeleteFunc(incidents, func(i incident) bool { return s.Height-i.Height > s.Blocks(incidentLife) })
	all, failures := map[string]int{}, map[string]int{}
	for _, i := range s.Record.incidents {
		if all[i.Server]++; !i.Minor {
			failures[i.Server]++
		}
		s.Distrusted[i.Server] = failures[i.Server] >= maxFailures || all[i.Server] >= maxIncidents
	}
}
