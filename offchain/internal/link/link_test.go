package link

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

var shape = channel.Shape{ChunkSize: 16<<10 - 48, TagSize: 48}

const recordSize = 16 << 10

// zeros is a server that hands over zeros, and counts the calls and bytes that it gets.
type zeros struct {
	channel.Handler
	calls, received atomic.Int64
}

func (*zeros) Standing(string) channel.Standing { return channel.Customer }

func (*zeros) Kept(string, por.FileID) time.Duration { return 0 }

func (z *zeros) Fetch(_ context.Context, _ string, _ por.FileID, from, to uint64, sink channel.Sink) (err error) {
	z.calls.Add(1)
	for from < to && err == nil {
		count := min(uint64(len(sink.Buffer())/recordSize), to-from)
		err, from = sink.Send(from, int(count)*recordSize), from+count
	}
	return err
}

func (z *zeros) Repair(_ context.Context, _ string, _ por.FileID, source channel.Source) error {
	z.calls.Add(1)
	for {
		_, records, err := source()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		z.received.Add(int64(len(records)))
	}
}

// wire is a slow link that all the connections through it share.
type wire struct {
	// delay is how long each 4 KiB takes.
	delay time.Duration
	turn  sync.Mutex
	// A connection drops all its data silently once generation has changed since it was made.
	generation atomic.Int64
}

func (w *wire) carry(to, from net.Conn, generation int64) {
	defer to.Close() //nolint:errcheck // The other direction may have closed it.
	for buffer := make([]byte, 4<<10); ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		w.turn.Lock()
		time.Sleep(w.delay * time.Duration(n) / time.Duration(len(buffer)))
		w.turn.Unlock()
		if w.generation.Load() == generation {
			_, _ = to.Write(buffer[:n]) // The other direction notices a closed connection.
		}
	}
}

// connect starts a server and returns a link to it over the wire. Both ends give up after timeout.
func (w *wire) connect(t *testing.T, timeout time.Duration) (*Link, *zeros) {
	encoded, err := channel.GenerateIdentity()
	require.NoError(t, err)
	identity, err := channel.ParseIdentity(encoded)
	require.NoError(t, err)
	far, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	near, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	server, limits, served := new(zeros), channel.DefaultLimits(), make(chan error)
	limits.Stall = timeout
	go func() {
		served <- channel.Server{Identity: identity, Handler: server, Limits: limits}.Serve(t.Context(), far)
	}()
	go func() {
		for caller, err := near.Accept(); err == nil; caller, err = near.Accept() {
			if callee, err := net.Dial("tcp", far.Addr().String()); err == nil {
				go w.carry(callee, caller, w.generation.Load())
				go w.carry(caller, callee, w.generation.Load())
			}
		}
	}()
	key := secp256k1.GenPrivKey()
	l, err := Dial(types.Provider{Address: "server", Server: &types.ServerInfo{Endpoint: near.Addr().String(), TLSPin: identity.Pin()}},
		func(message []byte) ([]byte, cryptotypes.PubKey, error) {
			signature, err := key.Sign(message)
			return signature, key.PubKey(), err
		}, timeout)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, errors.Join(l.Close(), near.Close(), <-served)) })
	return l, server
}

// sendZeros sends count chunks in one batch, so that the exchange advances only once.
func sendZeros(ctx context.Context, l *Link, count int) error {
	return l.SendRepairs(ctx, Repairs{Chunks: func(_ context.Context, emit func([]por.Chunk) error) error {
		return emit(shape.Split(nil, 0, make([]byte, count*recordSize)))
	}})
}

// In these two tests a mebibyte takes twice the timeout or more.
func TestSixUploadsShareASlowLink(t *testing.T) {
	t.Parallel()
	const chunks = 64
	w := &wire{delay: 4 * time.Millisecond}
	var uploads errgroup.Group
	var servers []*zeros
	for range 6 {
		l, server := w.connect(t, 3*time.Second)
		servers = append(servers, server)
		uploads.Go(func() error { return sendZeros(t.Context(), l, chunks) })
	}
	require.NoError(t, uploads.Wait())
	for _, server := range servers {
		require.EqualValues(t, 1, server.calls.Load(), "neither end hung up")
		require.EqualValues(t, chunks*recordSize, server.received.Load())
	}
}

func TestAFetchOutlastsTheTimeoutWhileDataMoves(t *testing.T) {
	t.Parallel()
	l, server := (&wire{delay: 24 * time.Millisecond}).connect(t, 3*time.Second)
	fetched := 0
	require.NoError(t, l.FetchChunks(t.Context(), Range{Shape: shape, To: 64}, func(chunks []por.Chunk) error {
		fetched += len(chunks)
		return nil
	}))
	require.Equal(t, 64, fetched)
	require.EqualValues(t, 1, server.calls.Load())
}

func TestATransferDialsAgainAfterSleep(t *testing.T) {
	t.Parallel()
	w := new(wire)
	l, server := w.connect(t, time.Hour)
	const total = 2048 // Far more than the buffers hold.
	var next uint64
	require.NoError(t, l.FetchChunks(t.Context(), Range{Shape: shape, To: total}, func(chunks []por.Chunk) error {
		require.Equal(t, next, chunks[0].Index)
		if next == 0 {
			// The machine sleeps for a day, and wakes with a connection that is silently dead.
			w.generation.Add(1)
			l.watched.Add(-int64(24 * time.Hour))
		}
		next += uint64(len(chunks))
		return nil
	}))
	require.EqualValues(t, total, next)
	require.EqualValues(t, 2, server.calls.Load())
}

func TestAStalledConnectionIsGivenUpAndReplaced(t *testing.T) {
	t.Parallel()
	w := new(wire)
	l, _ := w.connect(t, time.Hour)
	require.NoError(t, sendZeros(t.Context(), l, 1))
	w.generation.Add(1)
	err := l.FetchChunks(t.Context(), Range{Shape: shape, To: 1, Timeout: 50 * time.Millisecond}, nil)
	require.ErrorAs(t, err, new(*StallError))
	require.NoError(t, sendZeros(t.Context(), l, 1))
}

// This test makes the watchdog's ticks itself.
func TestHowLongAFailingServerIsTried(t *testing.T) {
	l, _ := new(wire).connect(t, time.Hour)
	retries := func(err error, eachTakes time.Duration, suspended bool) (count int) {
		w := &Watchdog{link: l, timeout: time.Minute, pauses: l.pauses.Load()}
		if suspended {
			l.pauses.Add(1)
		}
		for w.tick(time.Hour); w.allowsRetry(err); w.tick(eachTakes) {
			count++
		}
		return count
	}
	require.Zero(t, retries(channel.ErrUnreachable, time.Second, false), "it has never answered")
	require.Equal(t, 61, retries(channel.ErrUnreachable, time.Second, true), "the process was suspended")
	l.Reached()
	require.Equal(t, 11, retries(channel.ErrUnreachable, time.Second, false), "the hour before the first failure does not count")
	require.Equal(t, 301, retries(channel.ErrBusy, time.Second, false))
	require.Equal(t, minRetries, retries(channel.ErrUnreachable, time.Hour, false))
}

func TestTheUserHearsOfAnExchangeThatOnlyTrickles(t *testing.T) {
	l, _ := new(wire).connect(t, time.Hour)
	w := &Watchdog{link: l, timeout: time.Minute}
	for minute := 1; minute <= 2*slowTimeouts; minute++ {
		require.NoError(t, sendZeros(t.Context(), l, 1))
		require.Equal(t, minute%slowTimeouts == 0, w.tick(time.Minute))
	}
}
