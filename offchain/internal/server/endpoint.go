package server

import (
	"context"
	"fmt"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// endpointInterval is how often the server connects to its own registered endpoint.
const endpointInterval = time.Minute

// CheckEndpoint reports whether a server can be reached from this machine at the endpoint that it has registered.
func CheckEndpoint(ctx context.Context, registered types.ServerInfo) error {
	if err := channel.Reach(ctx, registered.Endpoint, registered.TLSPin); err != nil {
		return fmt.Errorf("%w; if owners cannot connect either, check that the daemon runs, network.listen, network.endpoint and the firewall", err)
	}
	return nil
}

// watchEndpoint warns while the registered endpoint does not lead to this server. It is
// only a warning, since some routers do not let a machine reach its own public address.
func (s *Server) watchEndpoint(ctx context.Context, monitor Monitor) {
	for pause := time.Duration(0); wait.For(ctx, pause); {
		pause = inspectInterval
		provider, err := s.Registration(ctx)
		if err != nil {
			continue // inspectRegistration reports that.
		}
		if err = CheckEndpoint(ctx, *provider.Server); err == nil {
			pause = endpointInterval
		}
		if ctx.Err() == nil {
			monitor.SetWarning("endpoint", err)
		}
	}
}
