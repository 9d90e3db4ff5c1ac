package vaultpage

import (
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// With no trusted types, the browser refuses to parse any string as markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

var headers = map[string]string{
	"Content-Security-Policy":      policy,
	"Cache-Control":                "no-store",
	"Cross-Origin-Opener-Policy":   "same-origin",
	"Cross-Origin-Resource-Policy": "same-origin",
	"Referrer-Policy":              "no-referrer",
	"X-Content-Type-Options":       "nosniff",
}

// ServeHTTP refuses every request but one that reads, is for this machine, comes from no other site, and has the secret or a ticket.
func (p *Page) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	for name, value := range headers {
		w.Header().Set(name, value)
	}
	first, rest, nested := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	switch {
	case !isLoopback(r.Host):
		http.Error(w, "This page answers only to 127.0.0.1, [::1] and localhost.", http.StatusForbidden)
	case fromElsewhere(r, rest == ""):
		http.Error(w, "This page cannot be used from another site.", http.StatusForbidden)
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "This page only reads.", http.StatusMethodNotAllowed)
	case first == downloadFolder:
		p.download(w, r, rest)
	case subtle.ConstantTimeCompare([]byte(first), []byte(p.secret)) != 1:
		http.Error(w, "Open the whole link that cumulusd printed when it started. The link changes with each start.", http.StatusForbidden)
	case !nested:
		http.Redirect(w, r, "/"+p.secret+"/", http.StatusFound)
	default:
		http.StripPrefix("/"+p.secret, p.routes).ServeHTTP(w, r)
	}
}

// isLoopback refuses any name that someone else could point at this machine. Any port will do, so that a tunnel may use its own.
func isLoopback(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	address, err := netip.ParseAddr(name)
	return err == nil && address.IsLoopback() || strings.EqualFold(name, "localhost")
}

// fromElsewhere reports whether a browser says that another origin made a request. Such a page may only link to our front page.
func fromElsewhere(r *http.Request, front bool) bool {
	if origin := r.Header.Get("Origin"); origin != "" && origin != "http://"+r.Host {
		return true
	}
	site := r.Header.Get("Sec-Fetch-Site")
	followsLink := front && r.Header.Get("Sec-Fetch-Dest") == "document"
	return site != "" && site != "none" && site != "same-origin" && !followsLink
}
