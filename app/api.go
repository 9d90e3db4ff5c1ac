package app

import (
	"slices"
	"strings"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/grpc/cmtservice"
	"github.com/cosmos/cosmos-sdk/client/grpc/node"
	"github.com/cosmos/cosmos-sdk/server"
	"github.com/cosmos/cosmos-sdk/server/api"
	"github.com/cosmos/cosmos-sdk/server/config"
	authtx "github.com/cosmos/cosmos-sdk/x/auth/tx"
	"google.golang.org/grpc"

	"github.com/cumulusnet/cumulus/internal/web"
)

// RegisterAPIRoutes serves every query service over REST, with the dashboard and the OpenAPI document.
func (app *App) RegisterAPIRoutes(srv *api.Server, cfg config.APIConfig) {
	web.AcceptReceiptHashes(srv.Router, srv.GRPCGatewayRouter)
	web.MountDashboard(srv.Router)
	if cfg.Swagger {
		web.MountSwagger(srv.Router, app.routedServices)
	}
	app.Modules.RegisterGRPCGatewayRoutes(srv.ClientCtx, srv.GRPCGatewayRouter)
	authtx.RegisterGRPCGatewayRoutes(srv.ClientCtx, srv.GRPCGatewayRouter)
	cmtservice.RegisterGRPCGatewayRoutes(srv.ClientCtx, srv.GRPCGatewayRouter)
	node.RegisterGRPCGatewayRoutes(srv.ClientCtx, srv.GRPCGatewayRouter)
}

// routedServices names the gRPC services that REST serves too.
func (app *App) routedServices() []string {
	var names serviceNames
	app.RegisterGRPCServer(&names)
	return slices.DeleteFunc(names, func(name string) bool { return strings.HasPrefix(name, "cosmos.base.reflection.") })
}

// serviceNames is a gRPC server that only notes what it is given to serve.
type serviceNames []string

func (n *serviceNames) RegisterService(service *grpc.ServiceDesc, _ any) {
	*n = append(*n, service.ServiceName)
}

// RegisterTxService serves simulation, broadcast and search of transactions.
func (app *App) RegisterTxService(ctx client.Context) {
	authtx.RegisterTxService(app.GRPCQueryRouter(), ctx, app.Simulate, app.Codec.InterfaceRegistry())
}

// RegisterTendermintService serves blocks and validator sets.
func (app *App) RegisterTendermintService(ctx client.Context) {
	query := server.NewCometABCIWrapper(app).Query
	cmtservice.RegisterTendermintService(ctx, app.GRPCQueryRouter(), app.Codec.InterfaceRegistry(), query)
}

// RegisterNodeService serves this node's own settings and status.
func (app *App) RegisterNodeService(ctx client.Context, cfg config.Config) {
	node.RegisterNodeService(ctx, app.GRPCQueryRouter(), cfg, app.CommitMultiStore().EarliestVersion)
}
