package vaultcmd

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// maxLostShown bounds the lost files that the text names. JSON has them all.
const maxLostShown = 1000

func summarize(r upkeep.Report) [][]string {
	rows := [][]string{{"Health", string(r.Health)}}
	if len(r.Volumes) == 0 {
		return append(rows, []string{"Volumes", "none yet"}, []string{"Balance", r.Balance.String()})
	}
	var size int64
	for _, v := range r.Volumes {
		size += v.Size
	}
	margin := "every volume can lose " + human.Plural(r.Margin, "more server")
	if r.Margin < 1 {
		margin = "none"
	}
	rows = append(rows,
		[]string{"Volumes", fmt.Sprintf("%d, with %s", len(r.Volumes), command.FormatBytes(size))},
		[]string{"Margin", margin},
		[]string{"Paid until", command.FormatTime(r.PaidUntil)},
	)
	if r.Renewal.Deals > 0 {
		rows = append(rows, []string{"Cost", fmt.Sprintf("up to %s for each %s", r.Renewal.Total(), human.FormatDuration(r.Policy.Duration))})
	}
	return append(rows, []string{"Balance", r.Balance.String()})
}

// describeShares returns a table of the servers, and a table of the shares that are not ok.
func describeShares(r upkeep.Report) string {
	if len(r.Volumes) == 0 {
		return ""
	}
	states := map[string]map[upkeep.ShareState]int{}
	troubles := map[string]string{}
	troubled := [][]string{{"VOLUME", "HEALTH", "SHARE", "DEAL", "SERVER", "STATE"}}
	for _, v := range r.Volumes {
		for number, share := range v.Shares {
			server, deal := share.Deal.Server, "-"
			if share.State != upkeep.Missing {
				if deal = fmt.Sprint(share.Deal.ID); states[server] == nil {
					states[server] = map[upkeep.ShareState]int{}
				}
				states[server][share.State]++
			}
			if share.Trouble != nil && troubles[server] == "" {
				troubles[server] = "\n" + human.Escape(share.Trouble.Error())
			}
			if share.State != upkeep.Kept {
				troubled = append(troubled, []string{v.ID.String(), string(v.Health), fmt.Sprint(number), deal, cmp.Or(server, "-"), string(share.State)})
			}
		}
	}
	servers, reasons := [][]string{{"SERVER", "SHARES"}}, ""
	for _, server := range slices.Sorted(maps.Keys(states)) {
		var counts []string
		for _, state := range slices.Sorted(maps.Keys(states[server])) {
			counts = append(counts, fmt.Sprintf("%d %s", states[server][state], state))
		}
		servers, reasons = append(servers, []string{server, strings.Join(counts, ", ")}), reasons+troubles[server]
	}
	text := "\n\n" + command.Table(servers)
	if len(troubled) > 1 {
		text += "\n\n" + command.Table(troubled)
	}
	if reasons != "" {
		text += "\n" + reasons
	}
	return text
}

func describeLoss(files []pathJSON) string {
	if len(files) == 0 {
		return ""
	}
	var text strings.Builder
	text.WriteString("\n\nLost, unless servers come back:")
	for _, file := range files[:min(len(files), maxLostShown)] {
		text.WriteString("\n  " + human.Escape(file.Path))
	}
	if more := len(files) - maxLostShown; more > 0 {
		fmt.Fprintf(&text, "\n  and %d more, which --output json lists", more)
	}
	return text.String()
}
