package channel

import (
	"context"
	"errors"
	"io"
	"net"
	"sync/atomic"
	"testing"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// scripted is a Handler made of the functions that a test needs.
type scripted struct {
	Handler
	// standing, if nil, makes everyone a customer.
	standing func() Standing
	check    func(caller string) error
	upload   func(Source) error
	fetch    func(from, to uint64, sink Sink) error
}

func (h scripted) Standing(string) Standing {
	if h.standing == nil {
		return Customer
	}
	return h.standing()
}

func (h scripted) Repair(_ context.Context, _ string, _ por.FileID, source Source) error {
	return h.upload(source)
}

func (h scripted) Check(_ context.Context, caller string, _ types.Offer) error {
	if h.check == nil {
		return nil
	}
	return h.check(caller)
}

func (h scripted) Upload(_ context.Context, _ string, _ por.FileID, source Source) error {
	return h.upload(source)
}

func (h scripted) Fetch(_ context.Context, _ string, _ por.FileID, from, to uint64, sink Sink) error {
	return h.fetch(from, to, sink)
}

func (scripted) Prove(_ context.Context, _ string, query types.SignedQuery) (types.SignedProof, error) {
	return types.SignedProof{Round: query.Round}, nil
}

type running struct {
	t        testing.TB
	endpoint string
	identity Identity
	stop     func()
	// ended gets the error of each call that ends.
	ended chan error
}

func newIdentity(t testing.TB) Identity {
	t.Helper()
	key, err := GenerateIdentity()
	require.NoError(t, err)
	identity, err := ParseIdentity(key)
	require.NoError(t, err)
	return identity
}

func serve(t testing.TB, handler Handler, limits Limits) running {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	r := running{t: t, endpoint: listener.Addr().String(), identity: newIdentity(t), ended: make(chan error, 1000)}
	server := Server{Identity: r.identity, Handler: handler, Limits: limits, Observe: func(_, _ string, err error) {
		select {
		case r.ended <- err:
		default:
		}
	}}
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- server.Serve(ctx, listener); close(served) }()
	r.stop = func() { cancel(); require.NoError(t, <-served) }
	t.Cleanup(r.stop)
	return r
}

func signerOf(key cryptotypes.PrivKey) Signer {
	return func(message []byte) ([]byte, cryptotypes.PubKey, error) {
		signature, err := key.Sign(message)
		return signature, key.PubKey(), err
	}
}

func (r running) dialAs(signer Signer) *Client {
	r.t.Helper()
	client, err := Dial(r.endpoint, r.identity.Pin(), signer)
	require.NoError(r.t, err)
	r.t.Cleanup(func() { require.NoError(r.t, client.Close()) })
	return client
}

// dial connects as a new account.
func (r running) dial() *Client { return r.dialAs(signerOf(secp256k1.GenPrivKey())) }

func drain(source Source) error {
	for {
		if _, _, err := source(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// endless sends zeros for every chunk asked for.
func endless(recordSize int) func(from, to uint64, sink Sink) error {
	return func(from, to uint64, sink Sink) error {
		for from < to {
			count := min(uint64(len(sink.Buffer())/recordSize), to-from)
			if err := sink.Send(from, int(count)*recordSize); err != nil {
				return err
			}
			from += count
		}
		return nil
	}
}

func TestCallerIsSignedOnceForAConnection(t *testing.T) {
	key, callers := secp256k1.GenPrivKey(), make(chan string, 3)
	server := serve(t, scripted{check: func(caller string) error { callers <- caller; return nil }}, DefaultLimits())
	var signatures atomic.Int32
	client := server.dialAs(func(message []byte) ([]byte, cryptotypes.PubKey, error) {
		signatures.Add(1)
		return signerOf(key)(message)
	})
	for range 3 {
		require.NoError(t, client.Check(t.Context(), types.Offer{}))
		require.Equal(t, sdk.AccAddress(key.PubKey().Address()).String(), <-callers)
	}
	require.EqualValues(t, 1, signatures.Load())
}

func TestChunksTravelInRuns(t *testing.T) {
	shape := Shape{ChunkSize: uploadBatch/3 - 48, TagSize: 48}
	var sent, received []por.Chunk
	for _, index := range []uint64{0, 1, 2, 3, 4, 9, 11, 12} {
		chunk := por.Chunk{Index: index, Data: make([]byte, shape.ChunkSize), Tag: make([]byte, shape.TagSize)}
		chunk.Data[index], chunk.Tag[index] = 1, 2
		sent = append(sent, chunk)
	}
	var firsts []uint64
	server := serve(t, scripted{upload: func(source Source) error {
		for {
			first, records, err := source()
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			firsts, received = append(firsts, first), shape.Split(received, first, append([]byte{}, records...))
		}
	}}, DefaultLimits())
	sender, err := server.dial().Upload(t.Context(), por.FileID{})
	require.NoError(t, err)
	require.NoError(t, sender.Send(sent[:2]))
	require.NoError(t, sender.Send(sent[2:]))
	require.NoError(t, sender.Close())
	require.NoError(t, <-server.ended)
	require.Equal(t, []uint64{0, 3, 9, 11}, firsts)
	require.Equal(t, sent, received)
}

func BenchmarkTransfer(b *testing.B) {
	const chunks = 1024
	shape := Shape{ChunkSize: 4096 * 31, TagSize: 48}
	size := shape.ChunkSize + shape.TagSize
	client := serve(b, scripted{upload: drain, fetch: endless(size)}, DefaultLimits()).dial()
	b.Run("upload", func(b *testing.B) {
		b.SetBytes(int64(chunks * size))
		record := make([]byte, size)
		for b.Loop() {
			sender, err := client.Upload(b.Context(), por.FileID{})
			require.NoError(b, err)
			for index := range uint64(chunks) {
				require.NoError(b, sender.Send(shape.Split(nil, index, record)))
			}
			require.NoError(b, sender.Close())
		}
	})
	b.Run("fetch", func(b *testing.B) {
		b.SetBytes(int64(chunks * size))
		for b.Loop() {
			receiver, err := client.Fetch(b.Context(), por.FileID{}, shape, 0, chunks)
			for err == nil {
				_, err = receiver.Next()
			}
			require.ErrorIs(b, err, io.EOF)
			receiver.Close()
		}
	})
}
