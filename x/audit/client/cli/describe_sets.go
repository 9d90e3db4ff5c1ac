package cli

import (
	"encoding/base64"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// set adds a set's members and demands to the description of its deal.
func (d *description) set() {
	deal, terms, state := d.deal, d.deal.Terms.Set, d.deal.Set
	all := state.All()
	stored := types.File{Chunks: all.Chunks, Sectors: deal.File.Sectors}.StoredBytes(deal.Terms.Suite)
	d.line("Members", "%d of at most %d, with the file above: %d chunks, %s stored", all.Members, terms.MaxMembers, all.Chunks, humanize.IBytes(stored))
	if deal.Status == types.StatusActive {
		d.line("", "%d sampled in this period, %d joining, %d dropped", state.Current.Members, state.Joining.Members, all.Members-state.Staying().Members)
		d.line("", "they add %s%s to this period's fee, and %s%[2]s to the server's bond", deal.ServerFee().Sub(deal.Terms.ServerFee), d.denom, all.Bond)
	}
	d.line("Demands", "%d of at most %d chunks in period %d, at %s%s each", state.Demanded, terms.MaxDemands, deal.Period, terms.DemandPrice, d.denom)
	for _, demand := range state.Demands {
		d.line("", "chunk %d of file %x: unanswered, deadline %d", demand.Chunk, demand.FileID, demand.Deadline)
	}
}

// describeMembers is a table of one page of members.
func describeMembers(reply *types.QueryMembersResponse, denom string) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NUMBER\tFILE ID\tCHUNKS\tFEE\tBOND\tFIRST PERIOD\tLAST PERIOD")
	for _, m := range reply.Members {
		last := "-"
		if m.Dropped() {
			last = fmt.Sprint(m.LastPeriod)
		}
		fmt.Fprintf(table, "%d\t%x\t%d\t%s\t%s\t%d\t%s\n", m.Number, m.File.ID, m.File.Chunks, m.Fee.String()+denom, m.Bond.String()+denom, m.FirstPeriod, last)
	}
	_ = table.Flush() // A strings.Builder never fails.
	if total := reply.Pagination.GetTotal(); total > 0 {
		fmt.Fprintf(&text, "The set has %d in all.\n", total)
	}
	if next := reply.Pagination.GetNextKey(); len(next) > 0 {
		fmt.Fprintf(&text, "There are more: add --page-key %s\n", base64.StdEncoding.EncodeToString(next))
	}
	return text.String()
}
