package chain

import (
	"context"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Version is the version of the module's state, which says whether the chain has been upgraded.
func (c *Client) Version(ctx context.Context) (uint64, error) {
	var response types.QueryParamsResponse
	_, err := c.query(ctx, auditService+"Params", latest, &types.QueryParamsRequest{}, &response)
	return response.StateVersion(), err
}
