package vaultpage

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

type serverJSON struct {
	Account  string `json:"account"`
	Endpoint string `json:"endpoint"`
	// Tone and State describe its worst share. Troubled counts its shares that are not ok.
	Tone     tone   `json:"tone"`
	State    string `json:"state"`
	Shares   int    `json:"shares"`
	Troubled int    `json:"troubled"`
	Size     int64  `json:"size"`
	// Trouble is why it did not hand a share over. The server may have chosen the words.
	Trouble string `json:"trouble"`

	// rank is the index in conditions.
	rank int
}

type condition struct {
	state upkeep.ShareState
	tone  tone
	words string
}

// conditions describes the states of shares, worst first. The last is for a server without any.
var conditions = []condition{
	{upkeep.Unreachable, bad, "Does not answer"},
	{upkeep.Withheld, bad, "Withholds data"},
	{upkeep.Damaged, bad, "Has damaged data"},
	{upkeep.Unpaid, warning, "Has no running deal"},
	{upkeep.Unaudited, warning, "Is not audited"},
	{upkeep.Crowded, warning, "Has two shares of a volume"},
	{upkeep.Pending, warning, "Waits for an auditor"},
	{upkeep.Leaving, neutral, "Is leaving"},
	{upkeep.Kept, good, "Hands data over"},
	{"", neutral, "Spare"},
}

// serversOf describes the servers that keep a share or are in the policy, worst first.
func serversOf(f *Findings) []serverJSON {
	servers := map[string]*serverJSON{}
	server := func(account string) *serverJSON {
		if servers[account] == nil {
			servers[account] = &serverJSON{Account: account, Endpoint: human.Escape(f.Endpoints[account]), rank: len(conditions) - 1}
		}
		return servers[account]
	}
	for _, account := range f.Policy.Servers {
		server(account)
	}
	for _, volume := range f.Volumes {
		for _, share := range volume.Shares {
			if share.Deal.Server == "" {
				continue
			}
			s := server(share.Deal.Server)
			s.Shares, s.Size = s.Shares+1, s.Size+volume.ShareSize()
			s.rank = min(s.rank, max(slices.IndexFunc(conditions, func(c condition) bool { return c.state == share.State }), 0))
			if share.State != upkeep.Kept {
				s.Troubled++
			}
			if share.Trouble != nil && s.Trouble == "" {
				s.Trouble = human.Escape(strings.TrimPrefix(share.Trouble.Error(), "server "+s.Account+": "))
			}
		}
	}
	list := []serverJSON{}
	for _, s := range servers {
		s.Tone, s.State = conditions[s.rank].tone, conditions[s.rank].words
		list = append(list, *s)
	}
	slices.SortFunc(list, func(a, b serverJSON) int {
		return cmp.Or(a.rank-b.rank, cmp.Compare(a.Endpoint, b.Endpoint), cmp.Compare(a.Account, b.Account))
	})
	return list
}
