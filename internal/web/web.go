// Package web serves the dashboard and the OpenAPI document from the node's API server. Both are
// static pages that read the REST API of their own origin, and their policies forbid any other.
package web

import (
	"embed"
	"io/fs"
	"net/http"
	"path"
	"strings"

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

// MountDashboard serves the dashboard at /dashboard/.
func MountDashboard(router *mux.Router) { mount(router, "/dashboard", dashboardPolicy) }

// MountSwagger serves /swagger/openapi.json, and at /swagger/ the Swagger UI that comes with the SDK.
func MountSwagger(router *mux.Router) {
	for _, name := range []string{"swagger-ui-bundle.js", "swagger-ui.css"} {
		router.Path("/swagger/" + name).HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			serve(w, r, sdkdocs.SwaggerUI, "swagger-ui/"+name, swaggerPolicy)
		})
	}
	mount(router, "/swagger", swaggerPolicy)
}

func mount(router *mux.Router, folder, policy string) {
	router.Path(folder).HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		// Every link is relative, so that a proxy may serve the API under a prefix.
		w.Header().Set("Location", path.Base(folder)+"/")
		w.WriteHeader(http.StatusMovedPermanently)
	})
	router.PathPrefix(folder + "/").HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := r.URL.Path[1:]
		if strings.HasSuffix(name, "/") {
			name += "index.html"
		}
		serve(w, r, pages, name, policy)
	})
}

func serve(w http.ResponseWriter, r *http.Request, files fs.FS, name, policy string) {
	header := w.Header()
	header.Set("Content-Security-Policy", policy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Cache-Control", "no-cache")
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		header.Set("Allow", "GET, HEAD")
		http.Error(w, "pages can only be read", http.StatusMethodNotAllowed)
		return
	}
	if info, err := fs.Stat(files, name); err != nil || info.IsDir() {
		http.NotFound(w, r)
		return
	}
	http.ServeFileFS(w, r, files, name)
}
