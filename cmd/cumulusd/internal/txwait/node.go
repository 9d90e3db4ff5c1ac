package txwait

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/libs/bytes"
	rpcclient "github.com/cometbft/cometbft/rpc/client"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	"github.com/cosmos/cosmos-sdk/client"
	sdk "github.com/cosmos/cosmos-sdk/types"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
)

const (
	simulatePath = "/cosmos.tx.v1beta1.Service/Simulate"
	// resultsPatience is how long a node may take to execute a block that it has stored.
	resultsPatience = 2 * time.Second
)

// A node answers a command's queries whatever its settings.
type node struct {
	client.CometRPC
	ctx client.Context
}

func (n node) ABCIQueryWithOptions(ctx context.Context, path string, data bytes.HexBytes, options rpcclient.ABCIQueryOptions) (*coretypes.ResultABCIQuery, error) {
	if path == simulatePath {
		return n.simulate(ctx, data)
	}
	return n.CometRPC.ABCIQueryWithOptions(ctx, path, data, options)
}

// BlockResults waits for those of the latest block, which a node lists before it has executed it.
func (n node) BlockResults(ctx context.Context, height *int64) (*coretypes.ResultBlockResults, error) {
	for giveUp := time.Now().Add(resultsPatience); ; {
		results, err := n.CometRPC.BlockResults(ctx, height)
		if !says(err, "could not find results") || !pause(ctx, giveUp) {
			return results, err
		}
	}
}

// simulate goes to the application itself, since a node with gRPC and REST both
// off lacks the service that the SDK's commands ask.
func (n node) simulate(ctx context.Context, data []byte) (*coretypes.ResultABCIQuery, error) {
	var request txtypes.SimulateRequest
	if err := request.Unmarshal(data); err != nil {
		return nil, err
	}
	res, err := n.ABCIQuery(ctx, "/app/simulate", request.TxBytes)
	if err != nil {
		return nil, err
	}
	if !res.Response.IsOK() {
		return nil, unframed{errors.New(res.Response.Log)}
	}
	var simulation sdk.SimulationResponse
	if err := n.ctx.Codec.UnmarshalJSON(res.Response.Value, &simulation); err != nil {
		return nil, fmt.Errorf("decode the simulation: %w", err)
	}
	value, err := (&txtypes.SimulateResponse{GasInfo: &simulation.GasInfo, Result: simulation.Result}).Marshal()
	return &coretypes.ResultABCIQuery{Response: abci.ResponseQuery{Value: value, Height: res.Response.Height}}, err
}

// height is the last block that the node has executed.
func (n node) height(ctx context.Context) (int64, error) {
	info, err := n.ABCIInfo(ctx)
	if err != nil {
		return 0, err
	}
	return info.Response.LastBlockHeight, nil
}

// says reports whether an error holds some text, which is all that CometBFT's RPC tells of its kind.
func says(err error, text string) bool { return err != nil && strings.Contains(err.Error(), text) }
