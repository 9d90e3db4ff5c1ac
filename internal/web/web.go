// Package web serves the dashboard and the OpenAPI document from the node's API server. Both are
// static pages that read the REST API of their own origin, and their policies forbid any other.
package web

import (
	"bytes"
	"embed"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"
	"time"

	sdkdocs "github.com/cosmos/cosmos-sdk/client/docs"
	"github.com/gorilla/mux"
)

const (
	basePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
	// With no trusted types, the browser refuses to parse any string as markup.
	dashboardPolicy = basePolicy + "img-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'"
	swaggerPolicy   = basePolicy + "img-src 'self' data:"
)

//go:embed dashboard swagger
var pages embed.FS

// Dashboard returns the files of the pages. Those of the dashboard are in the folder "dashboard",
// and a vault's page shares its style sheets and some of its scripts.
func Dashboard() fs.FS { return pages }

// MountDashboard serves the dashboard at /dashboard/, and leads there from /.
func MountDashboard(router *mux.Router) {
	router.Path("/").Methods(http.MethodGet, http.MethodHead).HandlerFunc(redirect("dashboard/", http.StatusFound))
	mount(router, "/dashboard", dashboardPolicy)
}

// MountSwagger serves /swagger/openapi.json, and at /swagger/ the Swagger UI that comes with the SDK.
// services names the gRPC services that have routes, and is asked at the first request.
func MountSwagger(router *mux.Router, services func() []string) {
	described := sync.OnceValues(func() ([]byte, error) { return describe(services()) })
	router.Path("/swagger/openapi.json").HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !admit(w, r, swaggerPolicy) {
			return
		}
		text, err := described()
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		http.ServeContent(w, r, "openapi.json", time.Time{}, bytes.NewReader(text))
	})
	for _, name := range []string{"swagger-ui-bundle.js", "swagger-ui.css"} {
		router.Path("/swagger/" + name).HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			serve(w, r, sdkdocs.SwaggerUI, "swagger-ui/"+name, swaggerPolicy)
		})
	}
	mount(router, "/swagger", swaggerPolicy)
}

// redirect keeps its target relative, as every link is, so that a proxy may serve the API under a prefix.
func redirect(target string, status int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", target)
		w.WriteHeader(status)
	}
}

func mount(router *mux.Router, folder, policy string) {
	router.Path(folder).HandlerFunc(redirect(path.Base(folder)+"/", http.StatusMovedPermanently))
	router.PathPrefix(folder + "/").HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := r.URL.Path[1:]
		if strings.HasSuffix(name, "/") {
			name += "index.html"
		}
		serve(w, r, pages, name, policy)
	})
}

// admit sets a page's headers, and refuses any request but to read it.
func admit(w http.ResponseWriter, r *http.Request, policy string) bool {
	header := w.Header()
	header.Set("Content-Security-Policy", policy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Cache-Control", "no-cache")
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		header.Set("Allow", "GET, HEAD")
		http.Error(w, "pages can only be read", http.StatusMethodNotAllowed)
		return false
	}
	return true
}

func serve(w http.ResponseWriter, r *http.Request, files fs.FS, name, policy string) {
	if !admit(w, r, policy) {
		return
	}
	if info, err := fs.Stat(files, name); err != nil || info.IsDir() {
		http.NotFound(w, r)
		return
	}
	http.ServeFileFS(w, r, files, name)
}
