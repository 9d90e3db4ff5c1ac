package web

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/gorilla/mux"
	"github.com/stretchr/testify/require"
)

func request(method, target string) *httptest.ResponseRecorder {
	router, reply := mux.NewRouter(), httptest.NewRecorder()
	MountDashboard(router)
	MountSwagger(router)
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
