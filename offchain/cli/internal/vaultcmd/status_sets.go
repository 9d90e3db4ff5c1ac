package vaultcmd

import (
	"fmt"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// setsJSON is what status says of the vault's format.
type setsJSON struct {
	Format int       `json:"format"`
	Sets   []setJSON `json:"sets,omitempty"`
	// Unmoved counts the volumes of a vault of format 2 whose shares still have a deal each.
	Unmoved int `json:"unmoved_volumes,omitempty"`
}

type setJSON struct {
	DealID  uint64 `json:"deal_id,string"`
	Server  string `json:"server"`
	Auditor string `json:"auditor"`
	Status  string `json:"status"`
	Shares  int    `json:"shares"`
	// Ending is whether it has been given notice.
	Ending bool `json:"ending,omitempty"`
}

func newSetsJSON(r upkeep.Report) setsJSON {
	value := setsJSON{Format: int(r.Policy.Format), Unmoved: r.Unmoved}
	for _, set := range r.Sets {
		value.Sets = append(value.Sets, setJSON{
			DealID: set.ID, Server: set.Server, Auditor: set.Auditor, Status: set.Status.String(), Shares: set.Staying(), Ending: set.Noticed && !set.Status.Ended(),
		})
	}
	return value
}

// summarizeSets returns no rows for a vault without sets.
func summarizeSets(r upkeep.Report) (rows [][]string) {
	used, servers := 0, map[string]bool{}
	for _, set := range r.Sets {
		if set.Staying() > 0 {
			used, servers[set.Server] = used+1, true
		}
	}
	if used > 0 {
		rows = append(rows, []string{"Sets", fmt.Sprintf("%d, on %s", used, human.Plural(len(servers), "server"))})
	}
	if r.Unmoved > 0 {
		rows = append(rows, []string{"Not on sets", human.Plural(r.Unmoved, "volume") + ", with a deal for each share until `cumulusd vault upgrade --move`"})
	}
	return rows
}
