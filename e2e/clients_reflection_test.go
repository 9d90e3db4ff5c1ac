package e2e

import (
	"github.com/jhump/protoreflect/grpcreflect"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/types/dynamicpb"
)

// This does what grpcurl does, with its library, and knows the module only by what the node tells.
func reflectionDescribesTheModule(n *network) {
	t := n.t
	conn, err := grpc.NewClient(n.GRPC, grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	client := grpcreflect.NewClientAuto(t.Context(), conn)
	defer func() {
		client.Reset()
		require.NoError(t, conn.Close())
	}()

	services, err := client.ListServices()
	require.NoError(t, err)
	require.Contains(t, services, "cumulus.audit.v1.Query")
	for _, name := range services {
		_, err := client.ResolveService(name)
		require.NoError(t, err, name)
	}

	file, err := client.FileContainingSymbol("cumulus.audit.v1.MsgDeposit")
	require.NoError(t, err)
	methods := file.FindService("cumulus.audit.v1.Msg").GetMethods()
	require.NotEmpty(t, methods)
	for _, method := range methods {
		message := method.GetInputType()
		require.Contains(t, message.GetMessageOptions().String(), `"cumulus/`+message.GetName()+`"`, "the amino name")
	}

	service, err := client.ResolveService("cumulus.audit.v1.Query")
	require.NoError(t, err)
	method := service.FindMethodByName("Deal").UnwrapMethod()
	request, reply := dynamicpb.NewMessage(method.Input()), dynamicpb.NewMessage(method.Output())
	require.NoError(t, protojson.Unmarshal([]byte(`{"id": 2}`), request))
	require.NoError(t, conn.Invoke(t.Context(), "/cumulus.audit.v1.Query/Deal", request, reply))
	require.Contains(t, protojson.Format(reply), "DEAL_STATUS_COMPLETED")
	require.Contains(t, protojson.Format(reply), n.address("owner"))
}
