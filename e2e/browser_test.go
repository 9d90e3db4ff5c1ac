package e2e

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	cdplog "github.com/chromedp/cdproto/log"
	cdpnetwork "github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/harness"
)

const desktopWidth, phoneWidth = 1200, 360

// needProgram returns the first of names on PATH.
func needProgram(t *testing.T, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	lacks(t, names[0])
	return ""
}

// lacks skips the test, or fails it in CI.
func lacks(t *testing.T, what string) {
	t.Helper()
	require.Empty(t, os.Getenv("CI"), "CI must install %s first", what)
	t.Skipf("install %s to run this test", what)
}

func needChromium(t *testing.T) string {
	t.Helper()
	return needProgram(t, "chromium", "chromium-browser", "google-chrome")
}

// A browser is a tab of headless Chromium. It fails its test if a page asks for anything outside
// its origin, breaks its security policy or throws.
type browser struct {
	t      *testing.T
	ctx    context.Context
	origin string
}

func startBrowser(t *testing.T, origin string) *browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(needChromium(t)), chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	allocator, stopAllocator := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, stop := chromedp.NewContext(allocator)
	var requests, complaints harness.Output
	t.Cleanup(func() {
		stop()
		stopAllocator()
		require.Empty(t, complaints.String())
		require.NotEmpty(t, requests.String(), "no request was observed")
		for url := range strings.Lines(requests.String()) {
			require.True(t, strings.HasPrefix(url, origin+"/") || strings.HasPrefix(url, "data:"), "a request left the origin: %s", url)
		}
	})
	b := &browser{t, ctx, origin}
	b.resize(desktopWidth)
	require.NoError(t, chromedp.Listen(ctx, func(event any) {
		switch e := event.(type) {
		case *cdpnetwork.EventRequestWillBeSent:
			fmt.Fprintln(&requests, e.Request.URL)
		case *runtime.EventExceptionThrown:
			fmt.Fprintln(&complaints, &chromedp.ExceptionError{ExceptionDetails: e.ExceptionDetails})
		case *runtime.EventConsoleAPICalled:
			if e.Type == "error" {
				fmt.Fprintln(&complaints, "console.error:", e.Args[0].Description, e.Args[0].Value)
			}
		case *cdplog.EventEntryAdded:
			if e.Entry.Level == "error" && e.Entry.Source != "network" {
				fmt.Fprintln(&complaints, e.Entry.Text)
			}
		}
	}))
	return b
}

// in returns the same tab, reporting failures to a subtest.
func (b *browser) in(t *testing.T) *browser { return &browser{t, b.ctx, b.origin} }

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	// The first command starts the browser, which lives as long as that command's context.
	ctx := b.ctx
	if chromedp.FromContext(ctx).Browser != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, patience)
		defer cancel()
	}
	require.NoError(b.t, chromedp.Do(ctx, steps...))
}

func evaluate[T any](b *browser, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	require.NoError(b.t, err, expression)
	return value
}

// open loads a path afresh, as a pasted link does.
func (b *browser) open(path string) {
	b.t.Helper()
	b.do(chromedp.Navigate("about:blank"), chromedp.Navigate(b.origin+path))
}

func (b *browser) resize(width int64) { b.t.Helper(); b.do(chromedp.EmulateViewport(width, 800)) }

func (b *browser) click(selector string) { b.t.Helper(); b.do(chromedp.Click(chromedp.CSS(selector))) }

func (b *browser) typeIn(selector, keys string) {
	b.t.Helper()
	b.do(chromedp.Focus(chromedp.CSS(selector)), chromedp.KeyEvent(keys))
}

// texts returns what each matching element shows, with its white space made single spaces.
func (b *browser) texts(selector string) []string {
	b.t.Helper()
	return evaluate[[]string](b, fmt.Sprintf(
		`[...document.querySelectorAll(%q)].map((e) => (e.innerText ?? e.textContent).replace(/\s+/g, ' ').trim())`, selector))
}

// sees waits until the matching elements, read one after another, show text.
func (b *browser) sees(selector, text string) {
	b.t.Helper()
	var shown string
	defer func() {
		if !strings.Contains(shown, text) {
			b.t.Logf("%s shows %q; the page shows %q", selector, shown, b.texts("body"))
		}
	}()
	eventually(b.t, fmt.Sprintf("%q in %s", text, selector), func() bool {
		shown = strings.Join(b.texts(selector), " ")
		return strings.Contains(shown, text)
	})
}

// fits requires that the page needs no sideways scrolling on a phone, a tablet or a desktop. If
// $CUMULUS_SCREENSHOTS names a folder, it saves pictures there.
func (b *browser) fits(name string) {
	b.t.Helper()
	for _, width := range []int64{phoneWidth, 768, 1000, desktopWidth} {
		b.resize(width)
		require.LessOrEqual(b.t, evaluate[int64](b, "document.documentElement.scrollWidth"), width, name)
		if folder := os.Getenv("CUMULUS_SCREENSHOTS"); folder != "" && (width == phoneWidth || width == desktopWidth) {
			for _, scheme := range []string{"dark", "light"} {
				b.prefer(scheme)
				picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
				require.NoError(b.t, err)
				require.NoError(b.t, os.WriteFile(filepath.Join(folder, fmt.Sprintf("%s-%d-%s.png", name, width, scheme)), picture, 0o600))
			}
		}
	}
}

func (b *browser) prefer(scheme string) {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	require.NoError(b.t, err)
}
