package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"cosmossdk.io/math"
	"github.com/dustin/go-humanize"
	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// One real deal, watched from an empty chain through both rulings to a node that goes away and returns.
func TestDashboardFollowsADispute(t *testing.T) {
	t.Parallel()
	needChromium(t)
	n := startNetwork(t, netOptions{})
	b := startBrowser(t, n.REST)

	b.open("/")
	b.sees("main", "No deals yet")
	b.fits("empty")
	before := map[string]int64{"owner": n.balance("owner"), "server": n.worth("server"), "auditor": n.worth("auditor")}
	id := n.put(randomFile(t, "watched", 1<<20), "--periods=100", "--rounds=12", "--interval=1")
	b.click(`a[href="#/deals/` + id + `"]`)
	b.sees("h1:focus", "Deal #"+id)
	b.sees(".period.running", "now")

	// The page must change around a selection and a half-typed word.
	b.typeIn("#search input", "half")
	n.waitDeal(id, "a second period", func(d audit.Deal) bool { return d.Period > 1 })
	b.sees(".period.settled", "settled at")
	require.Equal(t, "half", evaluate[string](b, "document.activeElement.value"))
	evaluate[bool](b, "getSelection().selectAllChildren(document.querySelector('.facts.long a')), true")

	eventually(t, "a challenge in time", func() bool { return n.run("owner", "tx", "audit", "challenge", id, "--yes").code == 0 })
	b.sees(".events", "The owner challenged round")
	b.sees(".events", "was proved on chain")

	n.kill("auditor")
	b.sees(".rulings", "Auditor at fault The auditor neither closed the period nor challenged its last round in time.")
	b.sees(".events", "The chain challenged round 12")
	dismissed := n.deal(id).Rulings[0].Period
	n.waitDeal(id, "a period without the auditor", func(d audit.Deal) bool { return d.Period > dismissed })
	n.kill("server")
	b.sees(".rulings", "Server at fault The server did not answer the challenge on round 12 in time.")
	require.Equal(t, n.address("owner"), evaluate[string](b, "String(getSelection())"))
	evaluate[bool](b, "getSelection().empty(), document.getElementById('search').reset(), document.activeElement.blur(), true")
	b.fits("dispute")

	gain := func(now int64, role string) string {
		return strings.Replace(fmt.Sprintf("+%s ucml", humanize.Comma(now-before[role])), "+-", "−", 1)
	}
	require.Equal(t, []string{gain(n.balance("owner"), "owner"), gain(n.worth("server"), "server"), gain(n.worth("auditor"), "auditor")},
		b.texts(".net dd"), "the page's net results are the changes in the accounts")
	b.requireCoinsAddUp()
	deal := n.deal(id)
	b.sees("main", fmt.Sprintf("%.1f MiB", float64(deal.File.StoredBytes(deal.Terms.Suite))/(1<<20)))

	ended, err := n.rpc(n.RPC).Header(t.Context(), &deal.EndedHeight)
	require.NoError(t, err)
	require.Regexp(t, fmt.Sprintf(`^Failed at block %s \(%d \w+, %s\)`, humanize.Comma(deal.EndedHeight), ended.Header.Time.Local().Day(), ended.Header.Time.Local().Format(time.TimeOnly)),
		b.texts(".summary")[0])
	b.open("/dashboard/#/accounts/" + deal.Owner)
	b.sees(".holder", "1 failed")
	b.sees(attentionCard, "The server did not answer the challenge on round 12 in time.")
	b.sees(moneyCard, "Paid in fees "+humanize.BigComma(deal.Terms.ServerFee.MulRaw(int64(deal.PeriodsSettled)).Add(deal.Terms.AuditorFee.MulRaw(int64(dismissed-1))).BigInt())+" ucml")
	b.click(".chips a")
	b.sees("h1", "Deal #"+id)

	var found struct {
		Blocks []struct{ Header struct{ Height string } }
	}
	n.runJSON(&found, "owner", "query", "blocks", "--query", "audit.deal_id="+id)
	require.Contains(t, fmt.Sprint(found.Blocks), fmt.Sprintf("{%d}", deal.EndedHeight), "a search finds the block of a ruling on a deadline")

	n.stop()
	b.sees("#trouble", "The node does not answer")
	b.sees("h1", "Deal #"+id)
	b.click(`header a[href="#/providers"]`)
	b.sees("main", "Waiting for the node")
	b.fits("outage")
	n.options.noServer, n.options.noAuditor = true, true
	n.resume()
	server := n.provider("server")
	row := fmt.Sprintf(`tr[data-key="%s"]`, server.Address)
	b.sees(row, server.Server.Endpoint+" Server")
	b.sees(row, fmt.Sprintf("100 a GiB and block + 40,000 a period + 400 a round %s ucml 0 locked %d 1", humanize.BigComma(server.Deposit.BigInt()), server.PeriodsPassed))
	require.Equal(t, []string{""}, b.texts("#trouble"))
}

// requireCoinsAddUp checks that the parts shown for each source of coins make its total.
func (b *browser) requireCoinsAddUp() {
	b.t.Helper()
	sum := func(selector string) string {
		total := math.ZeroInt()
		for _, text := range b.texts(selector) {
			amount, ok := math.NewIntFromString(strings.NewReplacer(",", "", " ucml", "").Replace(text))
			require.True(b.t, ok, text)
			total = total.Add(amount)
		}
		return total.String()
	}
	require.Len(b.t, b.texts(".source"), 3)
	for i := 1; i <= 3; i++ {
		source := fmt.Sprintf(".source:nth-child(%d) ", i)
		require.Equal(b.t, sum(source+"div .coins"), sum(source+"li .coins"), b.texts(source))
	}
}
