package e2e

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const markup = `<img src=x onerror=alert(1)><script>alert(2)</script>'`

// The chain refuses markup in endpoints and addresses, so a proxy in front of the node puts it there.
// The proxy also serves the API under a prefix.
func hostileTextStaysText(t *testing.T, rest string) {
	node, err := url.Parse(rest)
	require.NoError(t, err)
	fields := regexp.MustCompile(`"(endpoint|address|network|denom)":"[^"]*"|"(owner|server|auditor)":"cumulus[^"]*"`)
	proxy := httputil.NewSingleHostReverseProxy(node)
	proxy.ModifyResponse = func(reply *http.Response) error {
		body, err := io.ReadAll(reply.Body)
		err = errors.Join(err, reply.Body.Close())
		reply.Body = io.NopCloser(bytes.NewReader(fields.ReplaceAllFunc(body, func(field []byte) []byte {
			if reply.Request.URL.Query().Has("party") && bytes.HasPrefix(field, []byte(`"owner"`)) {
				return field // An account's page must still know its own deals.
			}
			return fields.ReplaceAll(field, []byte(`"$1$2":"`+markup+`"`))
		})))
		reply.Header.Del("Content-Length")
		return err
	}
	server := httptest.NewServer(http.StripPrefix("/api", proxy))
	t.Cleanup(server.Close)

	b := startBrowser(t, server.URL+"/api")
	for path, selector := range map[string]string{
		"": ".heading", "accounts/" + madeUpAddress("owner", 1): ".holder",
		"providers": ".endpoint", "deals/1": ".facts.long", "deals?party=" + url.QueryEscape(markup): ".notice",
		"accounts/" + url.PathEscape(markup): "main",
	} {
		b.open("/dashboard/#/" + path)
		b.sees(selector, markup)
		require.Empty(t, b.texts("main img, main script"), path)
		b.fits("hostile-" + strings.Trim(selector, "."))
	}
}
