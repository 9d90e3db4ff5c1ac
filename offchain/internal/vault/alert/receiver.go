package alert

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

// maxOutput is how much of a failed command's output goes into the error of a test.
const maxOutput = 500

// Receiver takes messages. Neither its String nor its errors show a secret that is in its URL or its command line.
type Receiver interface {
	fmt.Stringer
	// id is the same for the same receiver in every process.
	id() string
	send(context.Context, Message) error
}

func idOf(kind, text string) string {
	sum := sha256.Sum256([]byte(kind + " " + text))
	return fmt.Sprintf("%x", sum[:8])
}

type webhook struct{ url *url.URL }

// Webhook returns a receiver that posts each message to a URL, as JSON.
func Webhook(address string) (Receiver, error) {
	parsed, err := url.Parse(strings.TrimSpace(address))
	if err != nil || parsed.Scheme != "https" && parsed.Scheme != "http" || parsed.Hostname() == "" {
		return nil, errors.New("it is not a URL that begins with https:// or http://") // The parser's error would quote it.
	}
	return webhook{parsed}, nil
}

func (w webhook) String() string { return "the webhook at " + w.url.Host }

func (w webhook) id() string { return idOf("webhook", w.url.String()) }

func (w webhook) send(ctx context.Context, message Message) error {
	body, err := json.Marshal(message)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.url.String(), bytes.NewReader(body))
	if err != nil {
		return errors.New("its URL is not valid")
	}
	request.Close = true // Alerts are rare, and a connection that has gone stale would fail one.
	request.Header.Set("Content-Type", "application/json")
	if password, _ := w.url.User.Password(); w.url.User != nil {
		request.SetBasicAuth(w.url.User.Username(), password)
	}
	// An http.Client would quote the URL in its errors, and follow a redirect with a GET that drops the message.
	response, err := http.DefaultTransport.RoundTrip(request)
	if err != nil {
		return err
	}
	_ = response.Body.Close() // It is not shown, since error pages often repeat the path.
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("it answered %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	return nil
}

type command struct{ line string }

// Command returns a receiver that runs a shell command for each message. The line is run as
// it is given: the message comes in environment variables, and as JSON on standard input.
func Command(line string) (Receiver, error) {
	if strings.TrimSpace(line) == "" {
		return nil, errors.New("it is empty")
	}
	return command{line}, nil
}

func (command) String() string { return "the command" }

func (c command) id() string { return idOf("command", c.line) }

func (c command) send(ctx context.Context, message Message) error {
	input, err := json.Marshal(message)
	if err != nil {
		return err
	}
	var output outputStart
	cmd := exec.CommandContext(ctx, "/bin/sh", "-c", c.line) //nolint:gosec // The line is the user's own flag.
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(append(input, '\n')), &output, &output
	cmd.Env = append(os.Environ(),
		"CUMULUS_ALERT_TEXT="+message.Text, "CUMULUS_ALERT_KIND="+string(message.Kind), "CUMULUS_ALERT_STATE="+string(message.State),
		"CUMULUS_ALERT_DETAIL="+message.Detail, "CUMULUS_ALERT_VAULT="+message.Vault)
	// A command that hangs is ended with all that it has started.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	// A command that succeeds may leave a child that holds its output open, as mail programs do.
	cmd.WaitDelay = time.Second
	switch err := cmd.Run(); {
	case err == nil || errors.Is(err, exec.ErrWaitDelay):
		return nil
	case message.Kind == Test:
		return fmt.Errorf("%w, with the output %q", err, bytes.TrimSpace(output))
	default: // This error goes to a log, and the output may repeat a secret of the command line.
		return err
	}
}

// outputStart keeps the first maxOutput bytes that are written to it.
type outputStart []byte

func (o *outputStart) Write(data []byte) (int, error) {
	*o = append(*o, data[:min(len(data), maxOutput-len(*o))]...)
	return len(data), nil
}
