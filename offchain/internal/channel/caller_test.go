package channel

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"testing"

	"github.com/cosmos/cosmos-sdk/crypto/keys/ed25519"
	"github.com/cosmos/cosmos-sdk/crypto/keys/mldsa65"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"

	"github.com/cumulusnet/cumulus/offchain/internal/channel/channelpb"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func anyKey([32]byte) error { return nil }

func TestPinIsTheHashOfTheKey(t *testing.T) {
	identity := newIdentity(t)
	info, err := x509.MarshalPKIXPublicKey(identity.certificate.Leaf.PublicKey)
	require.NoError(t, err)
	require.Equal(t, sha256.Sum256(info), [32]byte(identity.Pin()))
}

func TestWrongTLSKeyIsRefusedBeforeTheCallerSigns(t *testing.T) {
	server := serve(t, scripted{}, DefaultLimits())
	server.identity = newIdentity(t)
	client := server.dialAs(func([]byte) ([]byte, cryptotypes.PubKey, error) {
		t.Error("signed for an impostor")
		return nil, nil, ErrDenied
	})
	err := client.Check(t.Context(), types.Offer{})
	require.ErrorIs(t, err, ErrWrongKey)
	require.False(t, Temporary(err))
}

func TestCertificateWithoutItsKeyIsRefused(t *testing.T) {
	real, impostor := newIdentity(t), newIdentity(t)
	real.certificate.PrivateKey = impostor.certificate.PrivateKey
	listener, err := tls.Listen("tcp", "127.0.0.1:0", serverTLS(real))
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, listener.Close()) })
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_, _ = conn.Read(make([]byte, 1)) // It only drives the handshake.
			hangUp(conn)
		}
	}()
	_, err = tls.Dial("tcp", listener.Addr().String(), clientTLS(anyKey))
	require.ErrorContains(t, err, "invalid signature")
}

func TestOnlyTLS13(t *testing.T) {
	config := clientTLS(anyKey)
	config.MinVersion, config.MaxVersion = tls.VersionTLS12, tls.VersionTLS12
	_, err := tls.Dial("tcp", serve(t, scripted{}, DefaultLimits()).endpoint, config)
	require.ErrorContains(t, err, "protocol version")
}

func TestCallerMustProveItsAccount(t *testing.T) {
	server := serve(t, scripted{}, DefaultLimits())
	victim := secp256k1.GenPrivKey()
	var overheard []byte
	require.NoError(t, server.dialAs(func(message []byte) (_ []byte, _ cryptotypes.PubKey, err error) {
		overheard, err = victim.Sign(message)
		return overheard, victim.PubKey(), err
	}).Check(t.Context(), types.Offer{}))

	for name, signer := range map[string]Signer{
		"a proof from another connection": func([]byte) ([]byte, cryptotypes.PubKey, error) { return overheard, victim.PubKey(), nil },
		"another key's signature": func(message []byte) ([]byte, cryptotypes.PubKey, error) {
			signature, err := secp256k1.GenPrivKey().Sign(message)
			return signature, victim.PubKey(), err
		},
		"no account's kind of key": signerOf(ed25519.GenPrivKey()),
	} {
		require.ErrorIs(t, server.dialAs(signer).Check(t.Context(), types.Offer{}), ErrDenied, name)
	}

	postQuantum, err := mldsa65.GenPrivKey()
	require.NoError(t, err)
	require.NoError(t, server.dialAs(signerOf(&postQuantum)).Check(t.Context(), types.Offer{}))
}

// The generated stub stands for a client in another language.
func TestStandardClient(t *testing.T) {
	server := serve(t, scripted{fetch: endless(10)}, DefaultLimits())
	conn, err := grpc.NewClient(server.endpoint, grpc.WithTransportCredentials(transport{activity: new(activity), TransportCredentials: credentials.NewTLS(clientTLS(anyKey))}),
		grpc.WithDefaultCallOptions(grpc.ForceCodecV2(codec{})))
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, conn.Close()) })
	stub, caller := channelpb.NewStorageClient(conn), grpc.PerRPCCredentials(callerCredentials{signerOf(secp256k1.GenPrivKey())})

	_, err = stub.Prove(t.Context(), &channelpb.ProveRequest{})
	require.Equal(t, codes.PermissionDenied, status.Code(err))

	stream, err := stub.Fetch(t.Context(), &channelpb.FetchRequest{FileID: make([]byte, 32), From: 300, To: 302}, caller)
	require.NoError(t, err)
	run, err := stream.Recv()
	require.NoError(t, err)
	require.EqualValues(t, 300, run.First)
	require.Len(t, run.Records, 20)

	_, err = stub.Commit(t.Context(), &channelpb.CommitRequest{FileID: []byte("short")}, caller)
	require.Equal(t, codes.FailedPrecondition, status.Code(err))
}

func FuzzCaller(f *testing.F) {
	message := []byte("known to this connection alone")
	header, err := proveCaller(signerOf(secp256k1.GenPrivKey()), []byte("another connection"))
	require.NoError(f, err)
	f.Add([]byte(header))
	f.Add([]byte("\x0a\x09ml_dsa_65\x12\x01x"))
	f.Fuzz(func(t *testing.T, header []byte) {
		_, err := verifyCaller(header, message)
		require.ErrorIs(t, err, ErrDenied)
	})
}

func FuzzIdentity(f *testing.F) {
	key, err := GenerateIdentity()
	require.NoError(f, err)
	f.Add(key)
	f.Fuzz(func(t *testing.T, key []byte) {
		if identity, err := ParseIdentity(key); err == nil {
			require.Len(t, identity.Pin(), sha256.Size)
		}
	})
}
