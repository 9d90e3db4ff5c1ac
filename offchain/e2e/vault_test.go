package e2e

import (
	"testing"
)

// The scenarios take turns, because they measure or disturb the servers. Each has a vault of its own.
func TestVaultOnSets(t *testing.T) {
	n, servers := startTappedServers(t, 7)
	for _, scenario := range []struct {
		name string
		run  func(*network, []*tappedServer)
	}{
		{"a small write is one transaction at its quoted price", smallWriteIsOneTransaction},
		{"a write passes sets that are ending or unaudited", writePassesBadSets},
		{"a write passes a server that withdraws its deposit", writePassesAWithdrawal},
		{"a killed put resumes", killedPutResumes},
		{"a rotten chunk is repaired in time", rottenChunkIsRepaired},
		{"a server that withholds loses the share", withholderLosesTheShare},
		{"demands fetch what three servers withhold", demandsFetchASmallFile},
		{"a server that dies in mid-upload is replaced", deadServerIsReplaced},
	} {
		t.Run(scenario.name, func(t *testing.T) { scenario.run(n.in(t), servers) })
	}
}
