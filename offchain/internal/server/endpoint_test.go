package server

import (
	"context"
	"crypto/sha256"
	"net"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// warnings is a Monitor that passes on each warning.
type warnings struct {
	Monitor
	heard chan error
}

func (w warnings) SetWarning(_ string, warning error) { w.heard <- warning }

func TestServerWarnsOfAnEndpointThatDoesNotLeadToIt(t *testing.T) {
	r := newRig(t)
	deaf, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, deaf.Close()) }()
	go func() {
		for conn, err := deaf.Accept(); err == nil; conn, err = deaf.Accept() {
			_ = conn.Close()
		}
	}()
	for _, c := range []struct {
		endpoint string
		pin      []byte
		want     error
	}{
		{r.endpoint, r.identity.Pin(), nil},
		{deaf.Addr().String(), r.identity.Pin(), channel.ErrUnreachable},
		{r.endpoint, make([]byte, sha256.Size), channel.ErrWrongKey},
	} {
		r.node.set(func(n *node) {
			n.provider.Server = &types.ServerInfo{ChannelKey: r.key.Public(), Endpoint: c.endpoint, TLSPin: c.pin}
		})
		monitor := warnings{heard: make(chan error, 100)}
		stop := r.background(func(ctx context.Context) { r.watchEndpoint(ctx, monitor) })
		require.ErrorIs(t, <-monitor.heard, c.want)
		stop()
	}
}
