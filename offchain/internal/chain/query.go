package chain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	abci "github.com/cometbft/cometbft/abci/types"
	rpcclient "github.com/cometbft/cometbft/rpc/client"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
)

// latest asks a query for the newest state.
const latest int64 = 0

// grpcFraming is what the SDK puts around the reason for refusing a query.
var grpcFraming = regexp.MustCompile(`rpc error: code = \w+ desc = |: (key not found|invalid request|unknown request)$`)

// outOfQueryGas is how the SDK prints the panic of a gas meter.
var outOfQueryGas = regexp.MustCompile(`^\{[\w ]+\}`)

type (
	marshaler   interface{ Marshal() ([]byte, error) }
	unmarshaler interface{ Unmarshal([]byte) error }
)

// query calls a gRPC method on the state at a height, and returns the height
// that the answer is for.
func (c *Client) query(ctx context.Context, method string, at int64, request marshaler, response unmarshaler) (int64, error) {
	data, err := request.Marshal()
	if err != nil {
		return 0, fmt.Errorf("encode %s: %w", method, err)
	}
	floor := c.seen()
	answer, err := ask(ctx, c, func(ctx context.Context, n *node) (abci.ResponseQuery, error) {
		return c.queryNode(ctx, n, method, data, at, floor)
	})
	if err != nil {
		return 0, err
	}
	if !answer.IsOK() {
		cause := refusal{answer.Codespace, answer.Code, answer.Log}.Unwrap()
		return 0, &queryError{
			reason:   strings.TrimSpace(grpcFraming.ReplaceAllString(answer.Log, "")),
			notFound: errors.Is(cause, sdkerrors.ErrKeyNotFound),
		}
	}
	if err := response.Unmarshal(answer.Value); err != nil {
		return 0, fmt.Errorf("decode the answer to %s: %w", method, err)
	}
	return answer.Height, nil
}

// queryNode believes a node, even when it refuses, only if it has reached floor.
func (c *Client) queryNode(ctx context.Context, n *node, path string, data []byte, at, floor int64) (abci.ResponseQuery, error) {
	result, err := n.rpc.ABCIQueryWithOptions(ctx, path, data, rpcclient.ABCIQueryOptions{Height: at})
	if err != nil {
		return abci.ResponseQuery{}, err
	}
	answer := result.Response
	cause := refusal{answer.Codespace, answer.Code, answer.Log}.Unwrap()
	switch {
	case answer.IsOK():
	case errors.Is(cause, sdkerrors.ErrInvalidHeight):
		return answer, fmt.Errorf("%w: %s", errBehind, answer.Log)
	case errors.Is(cause, sdkerrors.ErrNotFound) && strings.HasPrefix(answer.Log, "failed to load state"):
		return answer, fmt.Errorf("%w the state at height %d (raise pruning-keep-recent in its app.toml)", errNotKept, cmp.Or(at, answer.Height))
	case errors.Is(cause, sdkerrors.ErrPanic) && outOfQueryGas.MatchString(answer.Log):
		return answer, errors.New("it allows a query too little gas (raise query-gas-limit in its app.toml)")
	case answer.Height == 0: // It has no such method, which says nothing of the state.
		return answer, nil
	}
	if at != latest {
		return answer, nil
	}
	return answer, c.advance(answer.Height, floor)
}

// Balance is what an account can spend of one denomination.
func (c *Client) Balance(ctx context.Context, address, denom string) (sdk.Coin, error) {
	var response banktypes.QuerySpendableBalanceByDenomResponse
	request := &banktypes.QuerySpendableBalanceByDenomRequest{Address: address, Denom: denom}
	if _, err := c.query(ctx, "/cosmos.bank.v1beta1.Query/SpendableBalanceByDenom", latest, request, &response); err != nil {
		return sdk.Coin{}, err
	}
	if response.Balance == nil {
		return sdk.Coin{}, errors.New("the node returned no balance")
	}
	return *response.Balance, nil
}

// accountState is an account as of a block.
type accountState struct {
	number, sequence uint64
	height           int64
}

func (c *Client) account(ctx context.Context, address string) (accountState, error) {
	var response authtypes.QueryAccountInfoResponse
	request := &authtypes.QueryAccountInfoRequest{Address: address}
	height, err := c.query(ctx, "/cosmos.auth.v1beta1.Query/AccountInfo", latest, request, &response)
	switch {
	case errors.Is(err, ErrNotFound):
		return accountState{}, fmt.Errorf("account %s is %w on chain %s: send it some funds first", address, ErrNotFound, c.chainID)
	case err != nil:
		return accountState{}, err
	case response.Info == nil:
		return accountState{}, errors.New("the node returned no account")
	}
	return accountState{response.Info.AccountNumber, response.Info.Sequence, height}, nil
}
