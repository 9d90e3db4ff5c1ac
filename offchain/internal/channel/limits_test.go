package channel

import (
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"

	"github.com/cumulusnet/cumulus/offchain/internal/channel/channelpb"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestEachRefusalKeepsItsKind(t *testing.T) {
	answers := make(chan error, 1)
	client := serve(t, scripted{check: func(string) error { return <-answers }}, DefaultLimits()).dial()
	ask := func(answer error) error {
		answers <- answer
		return client.Check(t.Context(), types.Offer{})
	}
	for _, reason := range reasons {
		for _, answer := range []error{reason.err, fmt.Errorf("%w: and why", reason.err)} {
			err := ask(answer)
			require.ErrorIs(t, err, reason.err)
			require.EqualError(t, err, answer.Error())
		}
	}

	err := ask(errors.New("open /secret/path: failed"))
	require.ErrorIs(t, err, ErrUnavailable)
	require.NotContains(t, err.Error(), "secret")

	err = ask(fmt.Errorf("%w: \x1b[2J\n%s", ErrRefused, strings.Repeat("x", 5000)))
	require.Contains(t, err.Error(), "?[2J?x")
	require.Less(t, len(err.Error()), 600)
}

func TestPanicEndsOnlyItsCall(t *testing.T) {
	client := serve(t, scripted{check: func(string) error { panic("boom") }}, DefaultLimits()).dial()
	require.ErrorIs(t, client.Check(t.Context(), types.Offer{}), ErrUnavailable)
	_, err := client.ProveRound(t.Context(), 1, 1, 1)
	require.NoError(t, err)
}

func TestStrangersGetNoSlots(t *testing.T) {
	_, err := serve(t, scripted{standing: func() Standing { return Stranger }}, DefaultLimits()).dial().ProveRound(t.Context(), 1, 1, 1)
	require.ErrorIs(t, err, ErrDenied)
}

func TestOversizeMessageIsRefused(t *testing.T) {
	_, err := serve(t, scripted{}, DefaultLimits()).dial().Begin(t.Context(), types.Offer{}, make([]byte, 3<<20))
	require.ErrorIs(t, err, ErrRefused)
	require.ErrorContains(t, err, "larger than max")
}

func TestFullUploadSlotsRefuseAtOnceAndSpareProofs(t *testing.T) {
	limits, started := DefaultLimits(), make(chan struct{}, 3)
	limits.Uploads = 2
	server := serve(t, scripted{upload: func(source Source) error { started <- struct{}{}; return drain(source) }}, limits)
	upload := func(client *Client) *Sender {
		sender, err := client.Upload(t.Context(), por.FileID{})
		require.NoError(t, err)
		return sender
	}
	first, second, third := server.dial(), server.dial(), server.dial()
	held := upload(first)
	<-started
	require.ErrorContains(t, upload(first).Close(), "1 uploads at once for one account")
	upload(second)
	<-started
	err := upload(third).Close()
	require.ErrorIs(t, err, ErrBusy)
	require.True(t, Temporary(err))

	_, err = first.ProveRound(t.Context(), 1, 1, 1)
	require.NoError(t, err)
	require.NoError(t, held.Close())
	require.Eventually(t, func() bool { return upload(third).Close() == nil }, time.Minute, time.Millisecond)
}

func TestNewcomersCannotTakeTheSlotsOfCustomers(t *testing.T) {
	var standing atomic.Int64
	standing.Store(int64(Newcomer))
	limits := DefaultLimits()
	limits.Uploads, limits.Fetches, limits.Proofs, limits.Requests = 1, 1, 1, 1
	server := serve(t, scripted{standing: func() Standing { return Standing(standing.Load()) }, upload: drain, fetch: endless(1000)}, limits)

	// contend makes two calls that send nothing. With one slot, one of them stalls in it.
	contend := func(method string) {
		t.Helper()
		for range 2 {
			_, err := server.dial().conn.NewStream(t.Context(), &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, "/"+service+"/"+method)
			require.NoError(t, err)
		}
		require.ErrorIs(t, <-server.ended, ErrBusy, method)
	}
	for _, method := range []string{"Upload", "Repair", "Fetch", "Prove", "Renew"} {
		contend(method)
	}

	standing.Store(int64(Customer))
	customer := server.dial()
	require.NoError(t, customer.Check(t.Context(), types.Offer{}))
	_, err := customer.ProveRound(t.Context(), 1, 1, 1)
	require.NoError(t, err)
	sender, err := customer.Repair(t.Context(), por.FileID{})
	require.NoError(t, err)
	require.NoError(t, sender.Close())
	receiver, err := customer.Fetch(t.Context(), por.FileID{}, Shape{999, 1}, 0, 1<<40)
	require.NoError(t, err)
	defer receiver.Close()
	_, err = receiver.Next()
	require.NoError(t, err)
}

func TestStalledCallerIsCutOff(t *testing.T) {
	limits := DefaultLimits()
	limits.Stall = 300 * time.Millisecond
	server := serve(t, scripted{upload: drain, fetch: endless(1000)}, limits)

	sender, err := server.dial().Upload(t.Context(), por.FileID{})
	require.NoError(t, err)
	require.Error(t, <-server.ended)
	require.ErrorIs(t, sender.Close(), ErrUnreachable)

	receiver, err := server.dial().Fetch(t.Context(), por.FileID{}, Shape{999, 1}, 0, 1<<40)
	require.NoError(t, err)
	defer receiver.Close()
	require.Error(t, <-server.ended)
}

func TestIdleConnectionsMakeWay(t *testing.T) {
	limits := DefaultLimits()
	limits.Connections = 4
	server := serve(t, scripted{}, limits)
	idle := make([]net.Conn, 20)
	for i := range idle {
		var err error
		idle[i], err = net.Dial("tcp", server.endpoint)
		require.NoError(t, err)
	}
	_, err := server.dial().ProveRound(t.Context(), 1, 1, 1)
	require.NoError(t, err)
	_, err = idle[0].Read(make([]byte, 1))
	require.ErrorIs(t, err, io.EOF)
	for _, conn := range idle {
		require.NoError(t, conn.Close())
	}
}

func TestShutdownDoesNotWaitForAStalledUpload(t *testing.T) {
	t.Parallel()
	limits, started := DefaultLimits(), make(chan struct{})
	limits.Stall = time.Hour
	server := serve(t, scripted{upload: func(source Source) error { close(started); return drain(source) }}, limits)
	client := server.dial()
	sender, err := client.Upload(t.Context(), por.FileID{})
	require.NoError(t, err)
	<-started
	server.stop()
	require.ErrorIs(t, sender.Close(), ErrUnreachable)
	require.ErrorContains(t, client.Check(t.Context(), types.Offer{}), "unreachable at "+server.endpoint)
}

func TestReceiverRefusesAHostileServer(t *testing.T) {
	for name, fetch := range map[string]func(Sink) error{
		"ends early":       func(Sink) error { return nil },
		"skips a chunk":    func(s Sink) error { s.Buffer(); return s.Send(1, 10) },
		"a partial record": func(s Sink) error { s.Buffer(); return s.Send(0, 15) },
		"an empty run":     func(s Sink) error { s.Buffer(); return s.Send(0, 0) },
		"too many chunks":  func(s Sink) error { s.Buffer(); return s.Send(0, 10*20_000) },
		"too many lost":    func(s Sink) error { return s.Lost(0, MaxLostRun+1) },
	} {
		server := serve(t, scripted{fetch: func(_, _ uint64, sink Sink) error { return fetch(sink) }}, DefaultLimits())
		receiver, err := server.dial().Fetch(t.Context(), por.FileID{}, Shape{9, 1}, 0, 10_000)
		require.NoError(t, err)
		_, err = receiver.Next()
		require.ErrorIs(t, err, ErrProtocol, name)
		receiver.Close()
	}
}

func FuzzRun(f *testing.F) {
	f.Add([]byte("\x10\x05\x1a\x04abcd"))
	f.Add([]byte("\x08\x03\x10\x05"))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		var run channelpb.FetchResponse
		if run.Unmarshal(encoded) != nil {
			return
		}
		receiver := Receiver{shape: Shape{3, 1}, next: 5, to: 9}
		chunks, err := receiver.accept(run)
		require.Equal(t, err == nil, len(chunks) > 0)
		require.LessOrEqual(t, len(chunks), 4)
		for k, chunk := range chunks {
			require.EqualValues(t, 5+k, chunk.Index)
		}
	})
}
