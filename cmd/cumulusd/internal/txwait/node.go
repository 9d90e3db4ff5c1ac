package txwait

import (
	"context"
	"errors"
	"fmt"
	"regexp"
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
	// requestTimeout ends one request. The SDK's client would wait for ever.
	requestTimeout = 20 * time.Second

	simulatePath = "/cosmos.tx.v1beta1.Service/Simulate"
)

var (
	// framing is what gRPC and the SDK put around the reason for a failure.
	framing = regexp.MustCompile(`rpc error: code = \w+ desc = |failed to simulate tx: |failed to execute message; message index: 0: `)
	// unknownAccount is the reason given for an account that has never had funds.
	unknownAccount = regexp.MustCompile(`^account (\w+) not found: key not found$`)
)

// reason is the text of a failure without its framing.
func reason(text string) string {
	return unknownAccount.ReplaceAllString(framing.ReplaceAllString(text, ""), "account $1 is not on the chain: send it some funds first")
}

// explained is an error that prints as its reason alone.
type explained struct{ error }

func (e explained) Error() string { return reason(e.error.Error()) }

func (e explained) Unwrap() error { return e.error }

// A node answers a command's queries whatever its settings, or says which one is in the way.
type node struct {
	client.CometRPC
	ctx client.Context
}

// within runs one request, and gives up on a node that does not answer.
func within[T any](ctx context.Context, n node, request func(context.Context) (T, error)) (T, error) {
	timed, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	answer, err := request(timed)
	if err != nil && timed.Err() != nil && ctx.Err() == nil {
		err = fmt.Errorf("the node at %s did not answer in %s", n.ctx.NodeURI, requestTimeout)
	}
	return answer, err
}

func (n node) ABCIQueryWithOptions(ctx context.Context, path string, data bytes.HexBytes, options rpcclient.ABCIQueryOptions) (*coretypes.ResultABCIQuery, error) {
	return within(ctx, n, func(ctx context.Context) (*coretypes.ResultABCIQuery, error) {
		if path == simulatePath {
			return n.simulate(ctx, data)
		}
		return n.CometRPC.ABCIQueryWithOptions(ctx, path, data, options)
	})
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
		return nil, errors.New(reason(res.Response.Log))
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
	info, err := within(ctx, n, n.ABCIInfo)
	if err != nil {
		return 0, err
	}
	return info.Response.LastBlockHeight, nil
}

// says reports whether an error holds some text, which is all that CometBFT's RPC tells of its kind.
func says(err error, text string) bool { return err != nil && strings.Contains(err.Error(), text) }
