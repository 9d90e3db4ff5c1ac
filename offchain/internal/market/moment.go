package market

import (
	"context"
	"math"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Moment is the chain's rules and clock at one height.
type Moment struct {
	Params    types.Params
	Version   uint64 // of the module's state
	Height    int64
	BlockTime time.Duration
}

// Observe reads the present moment.
func Observe(ctx context.Context, c *chain.Client) (now Moment, err error) {
	if now.BlockTime, err = c.Pace(ctx); err != nil {
		return Moment{}, err
	}
	if now.Params, err = c.Params(ctx); err != nil {
		return Moment{}, err
	}
	if now.Version, err = c.Version(ctx); err != nil {
		return Moment{}, err
	}
	now.Height, err = c.Height(ctx)
	return now, err
}

// TimeOf is about how long some blocks take, from nothing up to the longest Duration.
func (m Moment) TimeOf(blocks int64) time.Duration {
	return time.Duration(min(max(blocks, 0), math.MaxInt64/int64(m.BlockTime))) * m.BlockTime
}
