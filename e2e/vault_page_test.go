package e2e

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/require"
)

// printedLink waits for the link that a daemon prints, and returns its origin and the path with its secret.
func printedLink(t *testing.T, daemon *process) (origin, path string) {
	t.Helper()
	var link string
	eventually(t, "the page's link", func() bool {
		require.True(t, daemon.running(), daemon.stderr.String())
		link = regexp.MustCompile(`http://\S+/`).FindString(daemon.stdout.String())
		return link != ""
	})
	parsed, err := url.Parse(link)
	require.NoError(t, err)
	return "http://" + parsed.Host, parsed.Path
}

// clickText clicks the first matching element that shows a text, once there is one.
func (b *browser) clickText(selector, text string) {
	b.t.Helper()
	eventually(b.t, fmt.Sprintf("%q in %s", text, selector), func() bool {
		return evaluate[bool](b, fmt.Sprintf(
			`((e) => (e?.click(), Boolean(e)))([...document.querySelectorAll(%q)].find((e) => e.textContent.includes(%q)))`, selector, text))
	})
}

// downloads clicks a link, and returns the content of the file that the browser saves.
func (b *browser) downloads(selector, text string) string {
	b.t.Helper()
	folder := b.t.TempDir()
	_, err := chromedp.Call(b.ctx, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: folder})
	require.NoError(b.t, err)
	b.clickText(selector, text)
	var content []byte
	eventually(b.t, "the download", func() bool {
		if files, _ := os.ReadDir(folder); len(files) == 1 && !strings.HasSuffix(files[0].Name(), ".crdownload") {
			content, _ = os.ReadFile(filepath.Join(folder, files[0].Name()))
		}
		return len(content) > 0
	})
	return string(content)
}

// seesVerdict asks for checks until the page has a verdict.
func (b *browser) seesVerdict(title string) {
	b.t.Helper()
	defer func() { b.t.Log(b.texts(".verdict")) }()
	eventually(b.t, title, func() bool {
		return evaluate[bool](b, fmt.Sprintf(`document.querySelector('h1')?.textContent === %q || (document.querySelector('#check:not([aria-disabled])')?.click(), false)`, title))
	})
}

// One vault, from empty through a bad write and lost servers to a network that is gone.
func TestVaultPage(t *testing.T) {
	t.Parallel()
	needChromium(t)
	n := startNetwork(t, netOptions{servers: 7, gasPrice: "0.001ucml"})
	before := n.balance("owner")
	n.vault("owner", "init", "--format=2", "--every=1m")
	n.run("owner", "vault", "keep", "--ui", "0.0.0.0:9080").fails("only on loopback")
	n.run("owner", "vault", "keep", "--ui", "0", "--once").fails("leave out --once")
	n.run("owner", "vault", "serve", "--ui", "0", "--at", "1d").fails("--ui")
	serve := n.serveS3("owner", 60, "--ui", loopback(n.basePort+61), "--seal-after=1h")
	origin, page := printedLink(t, serve.process)
	b := startBrowser(t, origin)

	b.open("/")
	b.sees("body", "Open the whole link")
	b.open(page)
	b.seesVerdict("The vault is empty")
	b.sees(".figures", "Paid until No deals yet")
	b.fits("vault-empty")
	b.clickText("header a", "Files")
	b.sees("main", "There are no files")
	b.clickText("header a", "Changes")
	b.sees("main", "no changes yet")

	const hostile = `<img src=x onerror=alert(1)>.html`
	source := t.TempDir()
	write := func(name, content string) {
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(source, name)), 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(source, name), []byte(content), 0o600))
	}
	for _, name := range []string{hostile, "notes.txt", "caf\xe9\n", strings.Repeat("long", 60), "thesis.tex"} {
		write(name, "<script>document.title = 'ran'</script> first "+name)
	}
	for i := range 150 {
		write(fmt.Sprintf("photos/%03d.jpg", i), "photo")
	}
	n.vault("owner", "put", source, "home")
	write("notes.txt", "second")
	require.NoError(t, os.Remove(filepath.Join(source, "thesis.tex")))
	n.vault("owner", "put", source, "home", "--delete")
	steward := n.home("steward")
	n.vault("owner", "steward", steward)
	n.requireCostsAddUp(before, steward)

	b.open(page)
	b.seesVerdict("Your data is safe")
	b.sees(".figures", "Margin 2 servers")
	b.sees(`[data-key="Paid until"]`, "That is in ")
	b.sees(`[data-key^="Coins last"]`, "At today’s size and prices, with")
	require.Len(t, b.texts(".rows tbody tr"), 7)
	require.GreaterOrEqual(t, len(b.texts(".rows .badge.good")), 6)
	b.fits("vault-safe")
	b.click(`header a[href="#/spending"]`)
	b.sees("h1:focus", "Spending")
	b.sees(".figures", "Spent so far ")
	require.Len(t, b.texts(".plot .line"), 2)
	b.fits("vault-spending")

	t.Log("the files, by keyboard too")
	b.clickText("header a", "Files")
	b.sees(".rows", "home")
	b.typeIn("a.folder", kb.Enter)
	b.sees(".rows", hostile)
	b.sees(".rows", `caf\xe9\n`)
	b.fits("vault-files")
	require.Contains(t, b.downloads("a.entry", hostile), "first "+hostile)
	require.Equal(t, "Files · Cumulus vault", evaluate[string](b, "document.title"))
	b.clickText("a.folder", "photos")
	b.sees(".rows", "099.jpg")
	scrolled := evaluate[float64](b, "scrollTo(0, 1500), scrollY")
	b.clickText(".pager a[href]", "Next page")
	b.sees(".rows", "149.jpg")
	evaluate[bool](b, "history.back(), true")
	eventually(t, "the place in the list", func() bool { return scrolled > 0 && evaluate[float64](b, "scrollY") == scrolled })
	b.typeIn(".find input", "04"+kb.Enter)
	eventually(t, "the ten names that start so", func() bool { return len(b.texts(".rows tbody tr")) == 10 })
	b.sees(".rows", "049.jpg")

	t.Log("the changes, and files from before the last one")
	b.clickText("header a", "Changes")
	b.sees(".rows", "1 path changed, 1 removed")
	b.fits("vault-changes")
	b.click(".rows a.lead")
	b.sees(".rows", "home/thesis.tex Removed")
	b.fits("vault-change")
	require.Contains(t, b.downloads("a.entry", "thesis.tex"), "first thesis.tex")
	b.clickText("header a", "Changes")
	b.clickText("tbody tr:last-child a", "Browse")
	b.clickText("a.folder", "home")
	b.sees(".past", "As they were on")
	require.Contains(t, b.downloads("a.entry", "notes.txt"), "first notes.txt")
	b.fits("vault-past")
	b.open(page + "#/files?at=0123456789ab")
	b.sees("main", "That change has expired")

	t.Log("a staged write, and servers that go")
	_, err := serve.sdk().PutObject(t.Context(), &s3.PutObjectInput{Bucket: aws.String("home"), Key: aws.String("staged"), Body: strings.NewReader("12345")})
	require.NoError(t, err)
	b.open(page)
	b.seesVerdict("Your data is safe, except the newest writes")
	b.sees(".figures", "Only on this machine 5 bytes")

	t.Run("a steward", func(t *testing.T) {
		origin, page := printedLink(t, n.in(t).start("steward", "vault", "keep", "--ui", "localhost:0"))
		b := startBrowser(t, origin)
		b.open(page)
		b.sees("main", "Hands data over")
		require.Equal(t, []string{"Overview", "Spending"}, b.texts("header nav a"))
		b.fits("vault-steward")
		b.open(page + "#/files")
		b.sees("main", "cannot read the vault's files")
	})

	shares := n.vaultStatus("owner").Volumes[0].Shares
	for i, title := range []string{"The vault needs attention", "Your data is at risk", "Some of your data cannot be read"} {
		n.signalServer(shares[i].Server, syscall.SIGKILL)
		b.seesVerdict(title)
		b.sees(".rows tbody tr:first-child", "Does not answer")
		b.sees(".advice", "cumulusd vault")
		b.fits(fmt.Sprint("vault-down-", i+1))
	}
	b.sees(".lost", "home/"+hostile)

	t.Log("no node, and then no daemon")
	n.stop()
	b.seesVerdict("The vault cannot be checked")
	b.sees(".caveat", "from the last check")
	b.fits("vault-no-node")
	b.clickText("header a", "Files")
	b.sees(".rows", "home")
	serve.kill()
	b.sees("#trouble", "Cumulus does not answer")
	require.NotContains(t, serve.stderr.String(), strings.Trim(page, "/"), "the log has the secret")
}
