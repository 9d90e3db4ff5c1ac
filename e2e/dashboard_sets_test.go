package e2e

import (
	"fmt"
	"strings"
	"testing"

	"cosmossdk.io/math"
	"github.com/chromedp/chromedp/kb"
	"github.com/dustin/go-humanize"
	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	membersCard   = `section[aria-label="Members"]`
	demandsCard   = `section[aria-label="Demands"]`
	attentionCard = `section[aria-label="Needs attention"]`
	moneyCard     = `section[aria-label="Money"]`
)

// addMembers adds files with a fee of 7, an entry fee of 3 and a bond of 11.
func (n *network) addMembers(set zeroSet, count int) (ids [][]byte) {
	n.t.Helper()
	msg := &audit.MsgAddFiles{Owner: set.owner.String(), DealID: set.id}
	for i := range count {
		file := zeroFile(fmt.Sprint("member", set.id, i))
		receipt, err := audit.SignMemberReceipt(set.server.key, n.ChainID, audit.MemberOffer{
			DealID: set.id, File: file, Fee: math.NewInt(7), EntryFee: math.NewInt(3), Bond: math.NewInt(11), Period: 1, Expiry: n.height() + 1000,
		})
		require.NoError(n.t, err)
		msg.Receipts, ids = append(msg.Receipts, receipt), append(ids, file.ID)
	}
	n.commit(set.owner, msg)
	return ids
}

// An owner has four sets. One server hands a chunk over and owes two more. Three let a demand lapse.
func setsAndTheirAccounts(t *testing.T, n *network, b *browser) {
	wallets := n.fundWallets(6)
	owner, auditor := wallets[0], wallets[1]
	before := n.balance(owner.String())
	live := n.openZeroSet(owner, wallets[2], auditor)
	members := n.addMembers(live, 12)
	n.commit(owner, &audit.MsgDropFiles{Owner: owner.String(), DealID: live.id, FileIDs: members[:1]}, live.demand(5, 3))
	n.commit(live.server, live.handOver(5))
	var dead []string
	for _, server := range wallets[3:] {
		set := n.openZeroSet(owner, server, auditor, func(terms *audit.Terms) { terms.Window, terms.Set.MaxDemands = historyMinWindow, 1 })
		n.addMembers(set, 1)
		n.commit(owner, set.demand(0, 1))
		dead = append(dead, fmt.Sprint(set.id))
	}

	id := fmt.Sprint(live.id)
	b.open("/dashboard/#/deals/" + id)
	b.sees(".heading", "Active Set Chunks demanded")
	b.sees(".summary", "The server must hand over chunk 6 of a member by block "+humanize.Comma(n.deal(id).OpenDemands()[0].Deadline))
	b.sees(demandsCard, "Demanded this period 3 of at most 256 chunks Not handed over 2 chunks Price of a chunk 1 ucml")
	require.Equal(t, []string{"6", "7"}, b.texts(demandsCard+` [data-label="Chunk"]`))
	b.sees(membersCard, fmt.Sprintf("Members 13 of at most 1,024 Stored size %.1f MiB Joining and leaving 12 joining, 1 leaving Server fee this period 100 ucml Server's bond %d ucml",
		13*float64(live.file.StoredBytes(audit.SuiteBLS12381Succinct))/(1<<20), n.provider(live.server.String()).Locked.Int64()))
	b.sees(membersCard+" .state", "The set's own file Leaves after period 2 Sampled from period 2")
	b.sees(".net", "Owner, net so far −1 ucml Server, net so far +1 ucml")
	b.requireCoinsAddUp()
	b.fits("set")
	b.click(membersCard + " " + nextPage)
	b.sees(membersCard+" tbody th", fmt.Sprintf("%.8x… %.8x… %.8x…", members[9], members[10], members[11]))
	b.click(membersCard + " " + previousPage)
	b.sees(membersCard, "The set's own file")

	for _, id := range dead {
		n.waitStatus(id, audit.StatusFailed)
	}
	b.typeIn("#search input", strings.ToUpper(owner.String())+kb.Enter)
	b.sees(attentionCard, "3 failed, on 3 servers 1 with chunks demanded, on 1 server")
	require.Equal(t, []string{"#" + dead[2], "#" + dead[1], "#" + dead[0], "#" + id}, b.texts(attentionCard+" tbody th"))
	for _, since := range b.texts(attentionCard + " td.date") {
		require.Regexp(t, `^\d+ \w+, \d\d:\d\d:\d\d$`, since)
	}
	require.Equal(t, []string{"1 failed", "1 failed", "1 failed", "1 with chunks demanded"}, b.texts(".holder .badges"))
	// Each dead server forfeited 211 ucml, of which the auditor got 105.
	escrow := n.deal(id).Escrow.Int64()
	b.sees(moneyCard, fmt.Sprintf("Paid in fees 1 ucml Its fees still in escrow %d ucml Earned in fees 0 ucml Received from others' bonds 318 ucml Forfeited 0 ucml", escrow))
	require.Equal(t, before-1-escrow+318, n.balance(owner.String()))
	b.fits("trouble")
	b.resize(phoneWidth)
	require.Less(t, evaluate[float64](b, fmt.Sprintf("document.querySelector('%s tbody tr').getBoundingClientRect().bottom", attentionCard)), 800.0, "it is on a phone's first screen")
	b.resize(desktopWidth)

	b.click(attentionCard + " tbody th a")
	b.sees(".rulings", "The server did not hand over a demanded chunk in time. It lost its bond of 211 ucml")
	b.sees(".net", "Owner, net +106 ucml Server, net −211 ucml Auditor, net +105 ucml")
	b.requireCoinsAddUp()
	b.fits("failed-set")
	for address, want := range map[*wallet]string{
		live.server: "Earned in fees 1 ucml Received from others' bonds 0 ucml Forfeited 0 ucml",
		wallets[3]:  "Earned in fees 0 ucml Received from others' bonds 0 ucml Forfeited 211 ucml",
		auditor:     "Earned in fees 0 ucml Received from others' bonds 315 ucml Forfeited 0 ucml",
	} {
		b.open("/dashboard/#/accounts/" + address.String())
		b.sees(moneyCard, want)
	}
}
