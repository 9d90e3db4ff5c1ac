package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/dustin/go-humanize"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/human"
	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	nextPage     = `.pager [data-key="Next"]`
	previousPage = `.pager [data-key="Previous"]`
	rowNames     = ".paged tbody th"
)

func TestDashboardPages(t *testing.T) {
	t.Parallel()
	needChromium(t)
	n := startWithHistory(t)
	b := startBrowser(t, n.REST)
	for _, test := range []struct {
		name string
		run  func(*browser)
	}{
		{"overview", overviewPage}, {"paging", pagesThroughEveryDeal}, {"filters", filtersDeals}, {"providers", providersPage},
		{"account", accountPage}, {"mistyped", mistypedText}, {"scrolling", scrollIsKept}, {"times", timesInWords}, {"pace", paceIsTheLongRunMean},
		{"long deal", longDealPage}, {"other deals", otherDealPages}, {"words", wordsCoverTheEnums}, {"swagger", swaggerPage},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(b.in(t)) })
	}
	t.Run("hostile text", func(t *testing.T) { hostileTextStaysText(t, n.REST) })
	t.Run("sets", func(t *testing.T) { setsAndTheirAccounts(t, n.in(t), b.in(t)) }) // It adds deals and providers.
}

func overviewPage(b *browser) {
	b.open("/dashboard/")
	b.sees(".tiles", "Deals 2,000 Fees in escrow 93,124,000 ucml Provider deposits 31,000,000,000 ucml")
	b.sees(`[aria-label="Open challenges"] tbody`, "#1 Active Challenged 2,500 of 4,000")
	b.fits("overview")

	const background = "getComputedStyle(document.body).backgroundColor"
	b.prefer("dark")
	dark := evaluate[string](b, background)
	b.prefer("light")
	require.NotEqual(b.t, dark, evaluate[string](b, background))

	b.click("#live")
	b.sees("#live", "Paused")
	height := b.texts("#height")
	b.do(chromedp.Sleep(1500 * time.Millisecond)) // longer than the page waits between reads
	require.Equal(b.t, height, b.texts("#height"))
	b.click("#live")
	eventually(b.t, "a new block", func() bool { return !slices.Equal(height, b.texts("#height")) })
}

// By keyboard alone: Next keeps the focus from page to page.
func pagesThroughEveryDeal(b *browser) {
	b.open("/dashboard/#/deals")
	b.sees(rowNames, "#2000 ")
	b.fits("deals")
	b.do(chromedp.Focus(chromedp.CSS(nextPage)))
	for first := historyDeals; first > 0; first -= 25 {
		var want []string
		for id := first; id > first-25; id-- {
			want = append(want, fmt.Sprint("#", id))
		}
		b.sees(rowNames, strings.Join(want, " "))
		require.Equal(b.t, want, b.texts(rowNames))
		b.do(chromedp.KeyEvent(kb.Enter))
	}
	b.sees(nextPage+"[aria-disabled]", "Next")

	b.do(chromedp.Reload())
	b.click(previousPage)
	b.sees(rowNames, "#50 #49")
	b.sees(rowNames, "#27 #26")
}

func filtersDeals(b *browser) {
	b.open("/dashboard/#/deals")
	b.typeIn("[name=status]", "E")
	b.sees(rowNames, "#2000 #1900 #1800")
	require.Len(b.t, b.texts(rowNames), historyDeals/100)

	b.typeIn("[name=party]", " "+strings.ToUpper(madeUpAddress("server", 10))+" "+kb.Enter)
	b.sees(rowNames, "#1900 #1600 #1300 #1000 #700 #400 #100")
	b.fits("party")
	b.typeIn("[name=role]", "O")
	b.sees("main", "No deal matches")

	b.open("/dashboard/#/deals?order=oldest&party=" + madeUpAddress("owner", 3))
	b.sees(rowNames, "#3 #10 #17")
	b.click(nextPage)
	b.sees(rowNames, "#178 #185")
}

func providersPage(b *browser) {
	b.open("/dashboard/#/providers?role=server")
	b.sees(rowNames, "store-")
	b.fits("providers")
	seen := b.texts(".endpoint")
	b.click(nextPage)
	b.sees(nextPage+"[aria-disabled]", "Next")
	var want []string
	for i := range historyServers {
		want = append(want, fmt.Sprintf("store-%d.example:7400", i))
	}
	require.Equal(b.t, want, append(seen, b.texts(".endpoint")...), "the cheapest storage comes first")

	b.typeIn("[name=order]", "H")
	b.sees(".endpoint", strings.Join([]string{want[29], want[28], want[27]}, " "))
	b.click("tbody .copy")
	b.sees("tbody .copy", "Copied")
	b.do(chromedp.Focus(chromedp.CSS("#search input")))
	_, err := chromedp.Call(b.ctx, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyDown", Commands: []string{"paste"}})
	require.NoError(b.t, err)
	require.Equal(b.t, madeUpAddress("server", 29), evaluate[string](b, "document.activeElement.value"))

	// The page's price is the fee that the daemons ask for 30 periods of a day.
	terms, price := audit.Terms{Suite: audit.SuiteBLS12381, Rounds: 24, Interval: 1800}, audit.NewPrice(40_000, 400, 100)
	tebibyte := audit.File{Chunks: 1 << 40 / audit.File{Chunks: 1, Sectors: 16}.StoredBytes(terms.Suite), Sectors: 16}
	require.InEpsilon(b.t, price.FeeRoundedUp(terms, tebibyte).MulRaw(30).Int64(), evaluate[int64](b,
		"import('./js/price.js').then((price) => Number(price.monthlyPrice({per_period: '40000', per_round: '400', per_gib_block: '100'}, 2000)))"), 1e-8)

	b.typeIn("[name=role]", "A")
	b.sees("tbody", "Auditor 1,490,000 ucml 40,000 a period + 400 a round 1,000,000,000 ucml 6,000 locked")
}

func accountPage(b *browser) {
	b.open("/dashboard/#/deals?party=" + madeUpAddress("owner", 1))
	b.click(".heading a")
	b.sees(attentionCard, "1 challenged, on 1 server")
	b.sees(attentionCard, "The server must answer by block 100,099,710 (")
	b.sees(".tiles", "Running deals 1 Stored 2.1 MiB All run until, with renewals about ")
	b.sees(moneyCard, "Its fees still in escrow 93,000,000 ucml")
	b.sees(".holder", "store-1.example:7400 1 challenged")
	b.fits("account")
	b.click(".chips a")
	b.sees("h1", "Deal #1")

	b.open("/dashboard/#/accounts/" + madeUpAddress("owner", 3))
	b.sees(".holder", "2 proposed Stored 3.0 MiB In escrow 124,000 ucml All run until, with renewals block 101,000,024 (")
	require.Empty(b.t, b.texts(attentionCard))

	// This server has settled 2,500 periods of deal 1, and completed every 30th deal after it.
	b.open("/dashboard/#/accounts/" + madeUpAddress("server", 1))
	b.sees(moneyCard, "Paid in fees 0 ucml Its fees still in escrow 0 ucml Earned in fees "+humanize.Comma((longDealPeriods+historyDeals/historyServers)*50_000)+" ucml")
	b.sees(`[aria-label="As server"]`, "1 challenged Stored 2.1 MiB")
	b.sees(`[aria-label="Provider"]`, "store-1.example:7400")
	require.Empty(b.t, b.texts(".notice"))
	b.fits("server")

	b.open("/dashboard/#/accounts/" + madeUpAddress("stranger", 0))
	b.sees("main", "This account has no deal")
}

func mistypedText(b *browser) {
	address := madeUpAddress("owner", 1)
	b.open("/dashboard/")
	for text, want := range map[string]string{
		"12x": "“12x” is not an address An address starts with cumulus1, and a deal's number has only digits.",
		"-1":  "“-1” is not an address", "a/b?%": "“a/b?%” is not an address", "2001": "There is no deal 2001",
		address[:45]:            "It has 45 characters, and an account's address has 46.",
		address[:40] + "qqqqqq": "One of its characters is wrong.",
	} {
		b.typeIn("#search input", text+kb.Enter)
		b.sees(".notice", want)
	}
	b.fits("mistyped")
	b.open("/dashboard/#/deals?party=nobody")
	b.sees(".notice", "“nobody” is not an address")
	require.Equal(b.t, "nobody", evaluate[string](b, "document.querySelector('[name=party]').value"))
}

func scrollIsKept(b *browser) {
	shows := func(title string, y int) {
		b.t.Helper()
		b.sees("h1", title)
		require.Equal(b.t, y, evaluate[int](b, "scrollY"), title)
	}
	b.resize(phoneWidth)
	defer b.resize(desktopWidth)
	b.open("/dashboard/#/deals")
	shows("Deals", 0)
	evaluate[bool](b, "scrollTo(0, 3000), document.querySelector('tbody th a').click(), true")
	shows("Deal #2000", 0)
	evaluate[bool](b, "scrollTo(0, 300), history.back(), true")
	shows("Deals", 3000)
	evaluate[bool](b, "scrollTo(0, 2000), true")
	b.do(chromedp.Reload())
	shows("Deals", 2000)
	evaluate[bool](b, "history.forward(), true")
	shows("Deal #2000", 300)
	b.click(`header a[href="#/deals"]`)
	shows("Deals", 0)
}

// The page writes lengths of time as the commands do.
func timesInWords(b *browser) {
	b.open("/dashboard/")
	for _, length := range []time.Duration{12 * time.Second, 59600 * time.Millisecond, 200 * time.Second, 3599 * time.Second, 7 * time.Hour, 719*time.Hour + time.Minute} {
		require.Equal(b.t, human.FormatDuration(length), evaluate[string](b, fmt.Sprintf("import('./js/format.js').then((format) => format.duration(%d))", length.Milliseconds())))
	}
}

func longDealPage(b *browser) {
	b.open("/dashboard/#/deals/1")
	b.sees(".summary", "2,500 of 4,000 periods settled. The server must answer the challenge on round 100 by block 100,099,710 (")
	b.sees(".period h3", "Period 2,497 Period 2,498 Period 2,499 Period 2,500 Period 2,501")
	b.sees(".events", "The auditor challenged round 100.")
	b.requireCoinsAddUp()
	b.fits("long")
	require.Less(b.t, len(b.texts("main *")), 1000, "the drawing does not grow with the deal")

	b.typeIn("[name=period]", "1234"+kb.Enter)
	b.sees(".period h3", "Period 1,232 Period 1,233 Period 1,234 Period 1,235 Period 1,236")
	b.click(`[data-key="Earlier"]`)
	b.sees(".period h3", "Period 1,227 Period 1,228 Period 1,229 Period 1,230 Period 1,231")
	b.click(".strip a")
	b.sees(".period h3", "Period 1 Period 2 ")
}

func otherDealPages(b *browser) {
	b.open("/dashboard/#/deals/2")
	b.sees(".net", "Server, net +123,456,789,012,345,678,901,234,567 ucml")
	b.requireCoinsAddUp()
	b.fits("huge")
	for _, test := range [][2]string{{"3", "The auditor may open the deal until block 200,000,000"}, {"#1,000", "Refunded to the owner 62,000"}} {
		b.typeIn("#search input", test[0]+kb.Enter)
		b.sees("main", test[1])
		b.requireCoinsAddUp()
	}
	b.fits("expired")
	for path, text := range map[string]string{
		"deals/2001": "There is no deal 2001", "deals/0": "There is no deal 0", "deals/99999999999999999999": "There is no deal 9",
		"deals/1?period=x": "Period 2,501", "deals/1?period=1e99": "Period 2,501", "deals?key=%25": "refuses", "constructor": "Page not found",
	} {
		b.open("/dashboard/#/" + path)
		b.sees("main", text)
	}
}

// The page has its own words for the API's enums and its own sizes for the suites.
func wordsCoverTheEnums(b *browser) {
	b.open("/dashboard/")
	words := func(expression string) string {
		return evaluate[string](b, "import('./js/words.js').then((words) => words."+expression+")")
	}
	for value, name := range audit.Fault_name {
		if value != 0 {
			require.Contains(b.t, words(fmt.Sprintf("fault({fault: %q, round: 1})", name)), "The ")
		}
	}
	for value, name := range audit.DealStatus_name {
		if value != 0 {
			require.Equal(b.t, name, "DEAL_STATUS_"+strings.ToUpper(words("STATUSES."+name+".label")))
		}
	}
	for value, name := range audit.Suite_name {
		if size := (audit.File{Chunks: 1, Sectors: 10}).StoredBytes(audit.Suite(value)); value != 0 {
			require.Equal(b.t, fmt.Sprint(size, " bytes"), words(fmt.Sprintf("storedSize({terms: {suite: %q}, file: {chunks: '1', sectors: 10}})", name)))
		}
	}
}

func swaggerPage(b *browser) {
	b.open("/")
	b.click("#api:not([hidden])")
	b.do(chromedp.WaitVisible(chromedp.CSS(".info")))
	b.open("/swagger/?url=/cumulus/audit/v1/params")
	b.sees(".info", "Cumulus REST API")
	b.click("#operations-Query-Totals .opblock-summary")
	b.click(".try-out__btn")
	b.click(".execute")
	b.sees(".live-responses-table", `"deals": "2000"`)
}
