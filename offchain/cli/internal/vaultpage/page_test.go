package vaultpage

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

// site is a page on loopback.
type site struct {
	t *testing.T
	*Page
	server *httptest.Server
}

// newSite serves a home's files, or none as a steward does.
func newSite(t *testing.T, home *treetest.Home) site {
	config := Config{
		Check:    func(context.Context) (Findings, error) { return Findings{}, errors.New("no node") },
		Problems: func() []string { return nil },
	}
	if home != nil {
		config.Files = func(ctx context.Context) (*tree.Tree, error) { return home.Tree, home.Refresh(ctx) }
	}
	s := site{t: t, Page: New(t.Context(), config)}
	s.server = httptest.NewServer(s.Page)
	t.Cleanup(s.server.Close)
	return s
}

type reply struct {
	status int
	header http.Header
	body   string
	err    error
}

// request takes headers as pairs of a name and a value.
func (s site) request(method, path string, headers ...string) reply {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.server.URL+path, nil)
	require.NoError(s.t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := s.server.Client().Do(request)
	require.NoError(s.t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(s.t, response.Body.Close())
	return reply{response.StatusCode, response.Header, string(body), err}
}

func (s site) get(path string) reply { s.t.Helper(); return s.request(http.MethodGet, path) }

func ask[T any](s site, name string, query url.Values) (answer T) {
	s.t.Helper()
	r := s.get("/" + s.secret + "/api/" + name + "?" + query.Encode())
	require.Equal(s.t, http.StatusOK, r.status, r.body)
	require.NoError(s.t, json.Unmarshal([]byte(r.body), &answer))
	return answer
}

func store(t *testing.T, home *treetest.Home, files map[string][]byte) {
	t.Helper()
	require.NoError(t, home.Store(tree.Hooks{}, files))
}

func TestWhoIsAnswered(t *testing.T) {
	home := treetest.New(t, 6).NewHome()
	store(t, home, map[string][]byte{"a": []byte("content"), "b": []byte("other")})
	s := newSite(t, home)
	front, ticket := "/"+s.secret+"/", ask[folderJSON](s, "folder", nil).Entries[0].Download
	require.NotContains(t, ticket, s.secret)

	for _, path := range []string{front, front + "main.js", front + "dashboard/css/theme.css", front + "api/overview", front + "api/folder", ticket} {
		for _, c := range []struct {
			headers []string
			want    int
		}{
			{nil, http.StatusOK},
			{[]string{"Host", "localhost:1234", "Origin", "http://localhost:1234", "Sec-Fetch-Site", "same-origin"}, http.StatusOK},
			{[]string{"Host", "[::1]:80", "Sec-Fetch-Site", "none"}, http.StatusOK},
			{[]string{"Host", "rebound.example"}, http.StatusForbidden},
			{[]string{"Host", "127.0.0.1.example"}, http.StatusForbidden},
			{[]string{"Origin", "http://127.0.0.1:1"}, http.StatusForbidden},
			{[]string{"Origin", "null"}, http.StatusForbidden},
			{[]string{"Sec-Fetch-Site", "same-site"}, http.StatusForbidden},
			{[]string{"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "iframe"}, http.StatusForbidden},
		} {
			r := s.request(http.MethodGet, path, c.headers...)
			require.Equal(t, c.want, r.status, "%s with %v", path, c.headers)
			require.Contains(t, r.header.Get("Content-Security-Policy"), "default-src 'none'")
			require.Equal(t, []string{"no-referrer", "no-store", ""}, []string{r.header.Get("Referrer-Policy"), r.header.Get("Cache-Control"), r.header.Get("Set-Cookie")})
		}
		require.Equal(t, http.StatusMethodNotAllowed, s.request(http.MethodPost, path).status, path)
		followed := s.request(http.MethodGet, path, "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document")
		require.Equal(t, path == front, followed.status == http.StatusOK, "a link to %s", path)
	}
	for _, path := range []string{
		"/", "/api/folder", "/main.js", front[:len(front)-2] + "/api/folder", "/" + newSite(t, home).secret + "/", "/download/",
		strings.Replace(ticket, keyOf("a"), keyOf("b"), 1), ticket + "A", "/download/../api/folder",
	} {
		r := s.get(path)
		require.Equal(t, http.StatusForbidden, r.status, path)
		require.NotContains(t, fmt.Sprint(r), s.secret)
	}
	require.Equal(t, http.StatusOK, s.get(strings.TrimSuffix(front, "/")).status)
	require.Equal(t, http.StatusNotFound, s.get(front+"views/").status)
}

func TestAStewardHasNoFiles(t *testing.T) {
	s := newSite(t, nil)
	require.True(t, ask[overviewJSON](s, "overview", nil).Steward)
	for _, name := range []string{"folder", "changes", "change"} {
		require.Contains(t, s.get("/"+s.secret+"/api/"+name).body, "steward")
	}
}

func TestAHugeFolderComesInPages(t *testing.T) {
	home, files := treetest.New(t, 6).NewHome(), map[string][]byte{"top/": nil, "top.txt": nil}
	var want []string
	for i := range 250 {
		name := fmt.Sprintf("%03d", i)
		if want = append(want, name); i%2 == 0 {
			files["top/"+name+"/deep/a"], files["top/"+name+"/z"] = nil, nil
		} else {
			files["top/"+name] = nil
		}
	}
	store(t, home, files)
	s := newSite(t, home)
	names := func(prefix string) (all []string) {
		for from := ""; ; {
			page := ask[folderJSON](s, "folder", url.Values{"path": {keyOf("top/")}, "from": {from}, "prefix": {prefix}})
			require.LessOrEqual(t, len(page.Entries), pageSize)
			for _, entry := range page.Entries {
				all = append(all, entry.Name)
			}
			if from = page.Next; from == "" {
				return all
			}
		}
	}
	require.Equal(t, want, names(""))
	require.Equal(t, want[240:], names("24"))
	require.Equal(t, http.StatusNotFound, s.get("/"+s.secret+"/api/folder?path="+keyOf("to")).status)
	require.Equal(t, http.StatusBadRequest, s.get("/"+s.secret+"/api/folder?path=*").status)
}

func TestOddNamesAreShownAndDownloaded(t *testing.T) {
	type names struct{ shown, saved string }
	odd := map[string]names{
		"<script>.html": {"<script>.html", "<script>.html"},
		"a\"b\r\nX: y":  {`a"b\r\nX: y`, `a"b_r_nX: y`},
		"caf\xe9":       {`caf\xe9`, "caf_xe9"},
		"exe\u202efdp":  {`exe\u202efdp`, "exe_u202efdp"},
		"日本語 %2F?#.txt": {"日本語 %2F?#.txt", "日本語 %2F?#.txt"},
	}
	home, files := treetest.New(t, 6).NewHome(), map[string][]byte{}
	for name := range odd {
		files[name] = []byte("<html>" + name)
	}
	store(t, home, files)
	s := newSite(t, home)
	entries := ask[folderJSON](s, "folder", nil).Entries
	require.Len(t, entries, len(odd))
	for _, entry := range entries {
		r := s.get(entry.Download)
		disposition, parameters, err := mime.ParseMediaType(r.header.Get("Content-Disposition"))
		require.NoError(t, err)
		require.Equal(t, odd[strings.TrimPrefix(r.body, "<html>")], names{entry.Name, parameters["filename"]})
		require.Equal(t, []string{"attachment", "application/octet-stream", "nosniff"}, []string{disposition, r.header.Get("Content-Type"), r.header.Get("X-Content-Type-Options")})
		require.Contains(t, r.header.Get("Content-Security-Policy"), "sandbox")
	}
}

func TestADownloadThatFailsNeverLooksWhole(t *testing.T) {
	network := treetest.New(t, 12)
	network.SetPolicy(network.Servers[:6])
	home := network.NewHome()
	head, tail := treetest.Content(1, 32<<10), treetest.Content(2, 100)
	store(t, home, map[string][]byte{"the head": head})
	// The long file shares its start with that one. The rest goes to other servers.
	network.SetPolicy(network.Servers[6:])
	store(t, home, map[string][]byte{"long": slices.Concat(head, tail), "short": tail})
	s := newSite(t, home)
	entries := ask[folderJSON](s, "folder", nil).Entries
	require.Equal(t, string(head)+string(tail), s.get(entries[0].Download).body)

	for _, server := range network.Servers[6:] {
		network.Destroy(server)
	}
	long, short := s.get(entries[0].Download), s.get(entries[1].Download)
	require.ErrorIs(t, long.err, io.ErrUnexpectedEOF)
	require.Equal(t, http.StatusServiceUnavailable, short.status)
	require.Contains(t, short.body, "is lost")
	require.Empty(t, short.header.Get("Content-Disposition"))
}

func TestEveryChangeCanBeBrowsed(t *testing.T) {
	network := treetest.New(t, 6)
	home := network.NewHome()
	s := newSite(t, home)
	require.False(t, ask[changesJSON](s, "changes", nil).History)

	network.Upgrade()
	first := map[string][]byte{"a": []byte("old")}
	for i := range pageSize + 5 {
		first[fmt.Sprint("many/", i)] = nil
	}
	store(t, home, first)
	store(t, home, map[string][]byte{"a": []byte("new"), "b": []byte("added")})
	changes := ask[changesJSON](s, "changes", nil).Changes
	require.Len(t, changes, 2)
	require.Equal(t, []int{1, 1, 0}, []int{changes[0].Added, changes[0].Changed, changes[0].Removed})

	then := ask[folderJSON](s, "folder", url.Values{"at": {changes[1].ID}})
	require.Equal(t, []any{2, "old"}, []any{len(then.Entries), s.get(then.Entries[0].Download).body})
	paths := ask[differencesJSON](s, "change", url.Values{"id": {changes[0].ID}}).Paths
	require.Len(t, paths, 2)
	require.Equal(t, []string{"changed", "new", "old", "added"}, []string{paths[0].Fate, s.get(paths[0].Download).body, s.get(paths[0].Earlier).body, paths[1].Fate})

	oldest := ask[differencesJSON](s, "change", url.Values{"id": {changes[1].ID}})
	rest := ask[differencesJSON](s, "change", url.Values{"id": {changes[1].ID}, "from": {oldest.Next}})
	require.Equal(t, []any{false, pageSize, 6, ""}, []any{oldest.Compared, len(oldest.Paths), len(rest.Paths), rest.Next})
	require.Equal(t, http.StatusNotFound, s.get("/"+s.secret+"/api/folder?at=0123456789ab").status)
}
