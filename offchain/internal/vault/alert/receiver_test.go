package alert

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/human"
)

func tell(t *testing.T, receiver Receiver, c Condition) error {
	_, err := New(Config{Dir: t.TempDir(), Vault: "cumulus1abc", ChainID: "chain", Receivers: []Receiver{receiver}}).Tell(t.Context(), then, c)
	return err
}

func TestAWebhookGetsJSON(t *testing.T) {
	requests := make(chan []string, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		user, password, _ := r.BasicAuth()
		requests <- []string{r.Method, r.RequestURI, r.Header.Get("Content-Type"), user, password, string(body)}
		w.WriteHeader(http.StatusNoContent)
	}))
	defer server.Close()
	receiver, err := Webhook(strings.Replace(server.URL, "//", "//user:password@", 1) + "/path?a=b\n")
	require.NoError(t, err)
	require.NoError(t, tell(t, receiver, Condition{Kind: Health, State: "lost", Text: "It is lost.", Detail: "why"}))
	require.Equal(t, []string{"POST", "/path?a=b", "application/json", "user", "password",
		`{"text":"Cumulus vault cumulus1abc: It is lost.","kind":"health","state":"lost","detail":"why","vault":"cumulus1abc","chain_id":"chain","time":"2027-01-02T03:04:05Z"}`}, <-requests)
}

func TestAWebhooksErrorsKeepItsSecret(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/SECRET/moved":
			http.Redirect(w, r, "/SECRET/fine", http.StatusFound)
		case "/SECRET/absent":
			http.Error(w, r.RequestURI, http.StatusNotFound)
		case "/SECRET/cut":
			panic(http.ErrAbortHandler)
		}
	}))
	defer server.Close()
	for path, want := range map[string]string{"moved": "302", "absent": "404", "cut": "did not reach"} {
		receiver, err := Webhook(strings.Replace(server.URL, "//", "//SECRET:SECRET@", 1) + "/SECRET/" + path + "?token=SECRET")
		require.NoError(t, err)
		err = tell(t, receiver, OfNode(errRefused, 0))
		require.ErrorContains(t, err, want)
		require.NotContains(t, err.Error(), "SECRET")
	}
	for _, bad := range []string{"", "SECRET", "ftp://host/SECRET", "https:///SECRET", "https://host/SECRET%", "https://host/SECRET\nhttps://other"} {
		_, err := Webhook(bad)
		require.Error(t, err, bad)
		require.NotContains(t, err.Error(), "SECRET")
	}
}

func TestACommandGetsNamesAsData(t *testing.T) {
	t.Chdir(t.TempDir())
	receiver, err := Command(`cat > input; printf %s "$CUMULUS_ALERT_KIND $CUMULUS_ALERT_STATE $CUMULUS_ALERT_VAULT $CUMULUS_ALERT_DETAIL" > variables`)
	require.NoError(t, err)
	name := "'\"; touch ran; $(touch ran) `touch ran` \x00\n\x1b[2J\xff"
	require.NoError(t, tell(t, receiver, Condition{Kind: Sealing, State: failing, Detail: name}))
	require.NoFileExists(t, "ran")
	variables, err := os.ReadFile("variables")
	require.NoError(t, err)
	require.Equal(t, "sealing failing cumulus1abc "+human.Escape(name), string(variables))
	input, err := os.ReadFile("input")
	require.NoError(t, err)
	var message Message
	require.NoError(t, json.Unmarshal(input, &message))
	require.Equal(t, human.Escape(name), message.Detail)

	require.NoError(t, tell(t, receiver, Condition{Kind: Sealing, State: failing, Detail: strings.Repeat("é", 1<<20)}), "a variable cannot be that long")
}

func TestACommandThatFailsOrHangsIsAFailedDelivery(t *testing.T) {
	receiver, err := Command("echo no mail server >&2; yes | head -c 100000; exit 3 # SECRET")
	require.NoError(t, err)
	err = tell(t, receiver, OfNode(errRefused, 0))
	require.EqualError(t, err, "an alert did not reach the command: exit status 3")
	err = New(Config{Receivers: []Receiver{receiver}}).SendTest(t.Context())
	require.ErrorContains(t, err, `exit status 3, with the output "no mail server`)
	require.NotContains(t, err.Error(), "SECRET")
	require.Less(t, len(err.Error()), 2*maxOutput)

	started := filepath.Join(t.TempDir(), "started")
	receiver, err = Command("touch " + started + "; sleep 3600")
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	ended := make(chan error)
	go func() { ended <- deliver(ctx, receiver, Message{}) }()
	require.Eventually(t, func() bool { _, err := os.Stat(started); return err == nil }, time.Minute, 5*time.Millisecond)
	cancel()
	require.ErrorIs(t, <-ended, context.Canceled)
}
