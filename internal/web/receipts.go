package web

import (
	"net/http"
	"path"
	"strings"

	"github.com/gorilla/mux"

	"github.com/cumulusnet/cumulus/internal/human"
)

const receiptsRoute = "/cumulus/audit/v1/receipts/"

// AcceptReceiptHashes lets a receipt's hash stand in its route as replies print it: in base64,
// whose slashes a router would take for more of the path, or tidy away where two meet.
func AcceptReceiptHashes(router *mux.Router, gateway http.Handler) {
	router.SkipClean(true)
	router.PathPrefix(receiptsRoute).HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if hash, err := human.Hash(strings.TrimPrefix(r.URL.Path, receiptsRoute)); err == nil {
			r = r.Clone(r.Context())
			r.URL.Path, r.URL.RawPath = receiptsRoute+hash, ""
		}
		gateway.ServeHTTP(w, r)
	})
	// Any other untidy path goes to a router that does nothing but redirect it.
	router.MatcherFunc(func(r *http.Request, _ *mux.RouteMatch) bool {
		tidy := path.Clean("/" + r.URL.Path)
		return r.URL.Path != tidy && (r.URL.Path != tidy+"/" || tidy == "/")
	}).Handler(mux.NewRouter())
}
