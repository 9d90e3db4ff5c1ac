package web

import (
	"encoding/base64"
	"encoding/hex"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/gorilla/mux"
	"github.com/stretchr/testify/require"
)

func request(method, target string) *httptest.ResponseRecorder {
	router, reply := mux.NewRouter(), httptest.NewRecorder()
	AcceptReceiptHashes(router, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { w.Header().Set("Asked", r.URL.Path) }))
	MountDashboard(router)
	MountSwagger(router, func() []string { return nil })
	router.ServeHTTP(reply, httptest.NewRequest(method, target, nil))
	return reply
}

func TestFilesCarryTheirTypeAndPolicy(t *testing.T) {
	for target, kind := range map[string]string{
		"/dashboard/":                   "text/html",
		"/dashboard/js/main.js":         "javascript",
		"/dashboard/css/theme.css":      "text/css",
		"/swagger/":                     "text/html",
		"/swagger/openapi.json":         "application/json",
		"/swagger/swagger-ui-bundle.js": "javascript",
	} {
		reply := request(http.MethodGet, target)
		require.Equal(t, http.StatusOK, reply.Code, target)
		require.Contains(t, reply.Header().Get("Content-Type"), kind, target)
		policy := reply.Header().Get("Content-Security-Policy")
		require.Contains(t, policy, "default-src 'none'", target)
		require.NotContains(t, policy, "unsafe", target)
	}
}

func TestOnlyFilesAreServed(t *testing.T) {
	for _, target := range []string{"/dashboard/js", "/dashboard/js/", "/dashboard/none.js", "/dashboard/%00", "/swagger/oauth2-redirect.html"} {
		require.Equal(t, http.StatusNotFound, request(http.MethodGet, target).Code, target)
	}
	require.Equal(t, http.StatusMethodNotAllowed, request(http.MethodPost, "/dashboard/").Code)
}

func TestAMissingSlashRedirects(t *testing.T) {
	reply := request(http.MethodGet, "/dashboard")
	require.Equal(t, http.StatusMovedPermanently, reply.Code)
	require.Equal(t, "dashboard/", reply.Header().Get("Location"))
}

func TestTheRootLeadsToTheDashboard(t *testing.T) {
	reply := request(http.MethodGet, "/")
	require.Equal(t, http.StatusFound, reply.Code)
	require.Equal(t, "dashboard/", reply.Header().Get("Location"))
}

func TestOnlyAReceiptHashKeepsItsSlashes(t *testing.T) {
	printed := "/a//b+c/" + strings.Repeat("A", 35) + "="
	raw, err := base64.StdEncoding.DecodeString(printed)
	require.NoError(t, err)
	for _, hash := range []string{printed, url.QueryEscape(printed), base64.RawURLEncoding.EncodeToString(raw), hex.EncodeToString(raw)} {
		require.Equal(t, receiptsRoute+hex.EncodeToString(raw), request(http.MethodGet, receiptsRoute+hash).Header().Get("Asked"), hash)
	}
	for target, tidy := range map[string]string{"/cosmos//bank": "/cosmos/bank", "/dashboard/../swagger/": "/swagger/"} {
		reply := request(http.MethodGet, target)
		require.Equal(t, http.StatusMovedPermanently, reply.Code)
		require.Equal(t, tidy, reply.Header().Get("Location"))
	}
}
