package e2e

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"slices"

	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/protobuf/encoding/protowire"
)

// This file is a client of the channel written from docs/reference/channel.md alone, for
// sending what the product's own client never would.

const storageService = "/cumulus.channel.v1.Storage/"

// rawCodec sends and receives encoded messages.
type rawCodec struct{}

func (rawCodec) Name() string                  { return "proto" }
func (rawCodec) Marshal(v any) ([]byte, error) { return v.([]byte), nil }
func (rawCodec) Unmarshal(data []byte, v any) error {
	*v.(*[]byte) = slices.Clone(data)
	return nil
}

func bytesField(number protowire.Number, value []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), value)
}

type callerProof struct{ key cryptotypes.PrivKey }

func (callerProof) RequireTransportSecurity() bool { return true }

func (c callerProof) GetRequestMetadata(ctx context.Context, _ ...string) (map[string]string, error) {
	request, _ := credentials.RequestInfoFromContext(ctx)
	state := request.AuthInfo.(credentials.TLSInfo).State
	exported, err := state.ExportKeyingMaterial("EXPORTER-cumulus-caller", nil, 32)
	if err != nil {
		return nil, err
	}
	signature, err := c.key.Sign(append([]byte("cumulus/v1/channel/caller\x00"), exported...))
	header := slices.Concat(bytesField(1, []byte("secp256k1")), bytesField(2, c.key.PubKey().Bytes()), bytesField(3, signature))
	return map[string]string{"cumulus-caller-bin": string(header)}, err
}

// dialServer connects to the network's server as the account of a key.
func (n *network) dialServer(key cryptotypes.PrivKey) *grpc.ClientConn {
	n.t.Helper()
	registered := n.provider("server").Server
	pinned := &tls.Config{InsecureSkipVerify: true, VerifyConnection: func(state tls.ConnectionState) error {
		if sha256.Sum256(state.PeerCertificates[0].RawSubjectPublicKeyInfo) != [32]byte(registered.TLSPin) {
			return errors.New("wrong key")
		}
		return nil
	}}
	conn, err := grpc.NewClient(registered.Endpoint, grpc.WithTransportCredentials(credentials.NewTLS(pinned)),
		grpc.WithPerRPCCredentials(callerProof{key}), grpc.WithDefaultCallOptions(grpc.ForceCodec(rawCodec{})))
	require.NoError(n.t, err)
	n.t.Cleanup(func() { require.NoError(n.t, conn.Close()) })
	return conn
}

// privateKeyOf reads a role's account key from its home.
func (n *network) privateKeyOf(role string) cryptotypes.PrivKey {
	n.t.Helper()
	keys, err := keyring.New("cumulus", keyring.BackendTest, n.home(role), nil, encoding().Codec)
	require.NoError(n.t, err)
	record, err := keys.Key(role)
	require.NoError(n.t, err)
	return record.GetLocal().PrivKey.GetCachedValue().(cryptotypes.PrivKey)
}
