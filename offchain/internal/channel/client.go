package channel

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/experimental"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/cumulusnet/cumulus/offchain/internal/channel/channelpb"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	service = "cumulus.channel.v1.Storage"

	connectTimeout = 10 * time.Second
	pingInterval   = 20 * time.Second
	// transferPingTimeout is how long a ping may wait behind the data of a transfer.
	transferPingTimeout = 10 * time.Minute
	// fetchWindow is how far a server may run ahead of a fetch's reader.
	fetchWindow     = 8 << 20
	writeBufferSize = 256 << 10
	// maxHeaderSize fits the proof of an ML-DSA account.
	maxHeaderSize = 16 << 10
)

// Client calls one server as one account. It connects on first use, reconnects
// by itself, and is safe for concurrent use. It checks the shape of what the
// server sends; signatures, proofs and chunks are the caller's to check.
type Client struct {
	endpoint string
	conn     *grpc.ClientConn
	// wrongKey is whether the last handshake met another key.
	wrongKey atomic.Bool
	socket   atomic.Pointer[net.Conn]
	activity activity
}

// Progress is how much of an upload the server holds.
type Progress struct {
	// Next is the first chunk that it lacks.
	Next uint64
	// Digest is the Merkle root of the chunks before it.
	Digest []byte
}

// Dial prepares a client of the server with the given registration. It drops a
// connection on which the server does not answer a ping promptly.
func Dial(endpoint string, pin []byte, caller Signer) (*Client, error) {
	return newClient(endpoint, pin, caller, pingInterval, nil)
}

// DialForTransfers is Dial for a caller that moves files. On a slow link a ping waits
// behind the file's data, so this client gives it far longer. The caller detects a
// stall by watching Activity, and then calls Disconnect. wrap, unless it is nil, is put around each new socket.
func DialForTransfers(endpoint string, pin []byte, caller Signer, wrap func(net.Conn) net.Conn) (*Client, error) {
	return newClient(endpoint, pin, caller, transferPingTimeout, wrap)
}

func newClient(endpoint string, pin []byte, caller Signer, pingTimeout time.Duration, wrap func(net.Conn) net.Conn) (*Client, error) {
	if len(pin) != sha256.Size {
		return nil, fmt.Errorf("a TLS pin has %d bytes, not %d", sha256.Size, len(pin))
	}
	c := &Client{endpoint: printable(endpoint)}
	config := clientTLS(func(seen [sha256.Size]byte) error {
		wrong := !bytes.Equal(seen[:], pin)
		c.wrongKey.Store(wrong)
		if wrong {
			return ErrWrongKey
		}
		return nil
	})
	// The endpoint is a stranger's text, so gRPC never gets to read it as a target.
	dial := func(ctx context.Context, _ string) (net.Conn, error) {
		socket, err := new(net.Dialer).DialContext(ctx, "tcp", endpoint)
		if err != nil {
			c.wrongKey.Store(false)
			return nil, err
		}
		if wrap != nil {
			socket = wrap(socket)
		}
		c.socket.Store(&socket)
		return socket, nil
	}
	var err error
	c.conn, err = grpc.NewClient("passthrough:///cumulus",
		grpc.WithContextDialer(dial),
		grpc.WithTransportCredentials(transport{credentials.NewTLS(config), &c.activity}),
		grpc.WithPerRPCCredentials(callerCredentials{caller}),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 50 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
			MinConnectTimeout: connectTimeout,
		}),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingInterval, Timeout: pingTimeout}),
		grpc.WithStaticStreamWindowSize(fetchWindow),
		grpc.WithStaticConnWindowSize(2*fetchWindow),
		grpc.WithWriteBufferSize(writeBufferSize),
		grpc.WithReadBufferSize(0), // TLS has a buffer already.
		experimental.WithBufferPool(frames),
		grpc.WithMaxHeaderListSize(maxHeaderSize),
		grpc.WithDisableRetry(),
		grpc.WithDefaultCallOptions(grpc.ForceCodecV2(codec{}), grpc.MaxCallRecvMsgSize(MinMessageLimit)),
	)
	return c, err
}

// Close ends the connection and every call on it.
func (c *Client) Close() error { return c.conn.Close() }

// Check asks whether the server would accept an offer now. The offer needs
// neither a file id nor a key.
func (c *Client) Check(ctx context.Context, offer types.Offer) error {
	return c.call(ctx, "Check", &channelpb.CheckRequest{Offer: offer}, &channelpb.CheckResponse{})
}

// Begin starts or resumes an upload. The offer's digest, manifest and expiry
// are ignored. Its terms replace those of an earlier Begin.
func (c *Client) Begin(ctx context.Context, offer types.Offer, provingKey []byte) (Progress, error) {
	var response channelpb.BeginResponse
	if err := c.call(ctx, "Begin", &channelpb.BeginRequest{Offer: offer, ProvingKey: provingKey}, &response); err != nil {
		return Progress{}, err
	}
	if response.Next > offer.File.Chunks {
		return Progress{}, fmt.Errorf("%w: it wants chunk %d of %d", ErrProtocol, response.Next, offer.File.Chunks)
	}
	return Progress{Next: response.Next, Digest: response.Digest}, nil
}

// Commit ends an upload. Repeated, it returns the same receipt, unless that
// one expired unused.
func (c *Client) Commit(ctx context.Context, file por.FileID, digest, manifest []byte) (types.Receipt, error) {
	var response channelpb.CommitResponse
	err := c.call(ctx, "Commit", &channelpb.CommitRequest{FileID: file[:], Digest: digest, Manifest: manifest}, &response)
	return response.Receipt, err
}

// Renew asks for a receipt for a new deal over a stored file. The server reads
// the whole file first, and answers ErrLost if it needs repair.
func (c *Client) Renew(ctx context.Context, offer types.Offer) (types.Receipt, error) {
	var response channelpb.RenewResponse
	err := c.call(ctx, "Renew", &channelpb.RenewRequest{Offer: offer}, &response)
	return response.Receipt, err
}

// Prove sends the auditor's query.
func (c *Client) Prove(ctx context.Context, query types.SignedQuery) (types.SignedProof, error) {
	var response channelpb.ProveResponse
	err := c.call(ctx, "Prove", &channelpb.ProveRequest{Query: query}, &response)
	return response.Proof, err
}

// ProveRound is the owner's query of a due round.
func (c *Client) ProveRound(ctx context.Context, deal uint64, period, round uint32) (types.SignedProof, error) {
	return c.Prove(ctx, types.SignedQuery{Round: types.Round{DealID: deal, Period: period, Number: round}})
}

func (c *Client) call(ctx context.Context, method string, request, response message) error {
	var trailer metadata.MD
	if err := c.conn.Invoke(ctx, "/"+service+"/"+method, request, response, grpc.Trailer(&trailer)); err != nil {
		return c.explain(ctx, err, trailer)
	}
	return nil
}

// explain turns gRPC's error into one of this package's.
func (c *Client) explain(ctx context.Context, err error, trailer metadata.MD) error {
	if answer := decodeError(err, trailer); answer != nil {
		return answer
	}
	detail := printable(status.Convert(err).Message())
	switch code := status.Code(err); {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case code == codes.DeadlineExceeded:
		return context.DeadlineExceeded
	case code == codes.Unavailable && c.wrongKey.Load():
		return fmt.Errorf("%w (at %s)", ErrWrongKey, c.endpoint)
	case code == codes.Unavailable, code == codes.Canceled, errors.Is(err, io.EOF):
		return fmt.Errorf("%w at %s: %s", ErrUnreachable, c.endpoint, detail)
	case code == codes.Unauthenticated:
		return fmt.Errorf("%w: %s", ErrDenied, detail)
	case code == codes.ResourceExhausted:
		return fmt.Errorf("%w: %s", ErrRefused, detail)
	}
	return fmt.Errorf("%w: %s", ErrProtocol, detail)
}
