package s3_test

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

// timeout ends a test that would hang, before the endpoint cuts off those that stall.
const timeout = 45 * time.Second

func TestReadersThatPauseHoldUpNoOther(t *testing.T) {
	e, content := newEndpoint(t, options{}), treetest.Content(1, 12*mebibyte+5) // No socket holds so much.
	e.put("k", content)
	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	defer cancel()
	var last io.Reader
	for range 10 {
		last = must(e.GetObject(ctx, &sdk.GetObjectInput{Bucket: bucket, Key: aws.String("k"), Range: aws.String("bytes=3-")}))(t).Body
	}
	require.True(t, bytes.Equal(content[3:], must(io.ReadAll(last))(t)))
}

func TestConnectionsWithoutTheKeyGiveWay(t *testing.T) {
	e := newEndpoint(t, options{})
	body, sender := io.Pipe()
	r := e.request("PUT", "/bucket/slow", "ab", "Expect", "100-continue")
	r.Body = body
	answered := make(chan error, 1)
	go func() {
		response, err := (&http.Transport{ExpectContinueTimeout: timeout, DisableKeepAlives: true}).RoundTrip(r)
		if err == nil {
			err = response.Body.Close()
		}
		answered <- err
	}()
	must(io.WriteString(sender, "a"))(t) // It is taken once the request is being served.

	var crowd []net.Conn
	for range 513 {
		conn := must(net.Dial("tcp", e.server.Listener.Addr().String()))(t)
		defer conn.Close() //nolint:errcheck // Nothing was written.
		crowd = append(crowd, conn)
	}
	require.NoError(t, crowd[0].SetReadDeadline(time.Now().Add(timeout)))
	_, err := crowd[0].Read(make([]byte, 1))
	must(io.WriteString(sender, "b"))(t)
	require.NoError(t, sender.Close())
	require.NoError(t, <-answered)
	require.ErrorIs(t, err, io.EOF)
	e.server.Client().CloseIdleConnections()
	e.requireObject("slow", []byte("ab"))
}

func TestARequestThatGetsNoTurnIsNoSuccess(t *testing.T) {
	e := newEndpoint(t, options{})
	e.put("k", []byte("stays"))
	// sendHead keeps the body back.
	sendHead := func(r *http.Request) *net.TCPConn {
		var whole bytes.Buffer
		require.NoError(t, r.Write(&whole))
		conn := must(net.Dial("tcp", e.server.Listener.Addr().String()))(t)
		t.Cleanup(func() { require.NoError(t, conn.Close()) })
		must(conn.Write(whole.Bytes()[:whole.Len()-int(r.ContentLength)]))(t)
		return conn.(*net.TCPConn)
	}
	status := func(conn net.Conn) string { return must(bufio.NewReader(conn).ReadString('\n'))(t) }
	for range 64 {
		require.Contains(t, status(sendHead(e.request("PUT", "/bucket/slow", "x", "Expect", "100-continue"))), "100 Continue")
	}
	conn := sendHead(e.request("DELETE", "/bucket/k", ""))
	require.NoError(t, conn.CloseWrite())
	require.Contains(t, status(conn), "503 Service Unavailable")
}
