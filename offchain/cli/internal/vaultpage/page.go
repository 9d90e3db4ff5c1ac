// Package vaultpage serves the web page of a vault: its health, its costs, its changes and its files. It only reads.
//
// The page is below a path that is a random secret, so the browser keeps no cookie, which it would send to
// other ports of this machine too. Downloads have addresses of their own, because a browser may
// save a download's address beside the file.
package vaultpage

import (
	"context"
	"crypto/rand"
	"embed"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"log"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/internal/web"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

//go:embed static
var static embed.FS

// Config says what the page shows.
type Config struct {
	// Account names the vault.
	Account string
	// Check asks the chain and the servers about the vault. It is called only while somebody looks, and one call at a time.
	Check func(context.Context) (Findings, error)
	// Problems returns what the daemon itself cannot do at the moment.
	Problems func() []string
	// Files returns the vault's current tree. It is nil in a steward's home.
	Files func(context.Context) (*tree.Tree, error)
}

// Page is an http.Handler.
type Page struct {
	config  Config
	secret  string
	tickets tickets
	checker *checker
	// routes are below the secret.
	routes *http.ServeMux
}

// New returns a page with a new secret. Its checks of the vault stop when ctx ends.
func New(ctx context.Context, config Config) *Page {
	p := &Page{config: config, secret: rand.Text(), tickets: newTickets(), checker: &checker{ctx: ctx, check: config.Check}, routes: http.NewServeMux()}
	p.routes.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, static, "static"+r.URL.Path) })
	p.routes.HandleFunc("/dashboard/", func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, web.Dashboard(), r.URL.Path[1:]) })
	p.routes.Handle("/api/overview", api(p.overview))
	p.routes.Handle("/api/folder", api(p.folder))
	p.routes.Handle("/api/changes", api(p.changes))
	p.routes.Handle("/api/change", api(p.change))
	return p
}

// Link returns the page's address, with its secret.
func (p *Page) Link(listener net.Addr) string {
	return "http://" + listener.String() + "/" + p.secret + "/"
}

// Serve answers requests until ctx ends, and then breaks off those under way. It closes the listener.
func (p *Page) Serve(ctx context.Context, listener net.Listener) error {
	server := &http.Server{
		Handler: p, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute, MaxHeaderBytes: 64 << 10,
		BaseContext: func(net.Listener) context.Context { return ctx },
		ErrorLog:    log.New(io.Discard, "", 0),
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	err := server.Serve(listener)
	if p.checker.wait(); errors.Is(err, http.ErrServerClosed) {
		return ctx.Err()
	}
	return err
}

func serveFile(w http.ResponseWriter, r *http.Request, files fs.FS, name string) {
	if r.URL.Path == "/" {
		name += "index.html"
	}
	if info, err := fs.Stat(files, name); err != nil || info.IsDir() || strings.HasPrefix(name, "dashboard/index") {
		http.NotFound(w, r)
		return
	}
	http.ServeFileFS(w, r, files, name)
}

// refusal is an error with the HTTP status that goes with it.
type refusal struct {
	status int
	text   string
}

func (r refusal) Error() string { return r.text }

// explain returns the status and the text for an error.
func explain(err error) (status int, text string) {
	if r, ok := errors.AsType[refusal](err); ok {
		return r.status, r.text
	}
	return http.StatusServiceUnavailable, human.Escape(err.Error())
}

// api answers with a result or an error in JSON.
func api[T any](answer func(*http.Request) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		result, err := answer(r)
		var body any = result
		if err != nil {
			status, text := explain(err)
			w.WriteHeader(status)
			body = map[string]string{"error": text}
		}
		_ = json.NewEncoder(w).Encode(body) // The browser has gone.
	}
}
