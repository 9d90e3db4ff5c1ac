package network

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/sets"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// demandGas bounds what a demand's transaction takes beside the gas that it pays for each answer.
	demandGas = 200_000
	// maxPublished bounds the published chunks in memory, of 124 KiB each.
	maxPublished = 512
)

// PriceDemand implements placement.Network.
func (n *Network) PriceDemand(ctx context.Context, set placement.Set, chunks int) (placement.Quote, error) {
	deal, err := n.termsOf(ctx, set.ID)
	if err != nil {
		return placement.Quote{}, err
	}
	blockGas, err := n.chain.BlockGas(ctx)
	if err != nil {
		return placement.Quote{}, err
	}
	blockBytes, err := n.chain.BlockBytes(ctx)
	if err != nil {
		return placement.Quote{}, err
	}
	// At worst each chunk takes a transaction of its own.
	gas, err := n.sender.Fee(ctx, uint64(chunks)*chain.GasLimit(demandGas+types.GasOf(deal.Terms, deal.File).Demand(blockGas, blockBytes)))
	if err != nil {
		return placement.Quote{}, err
	}
	return n.quoteOf(ctx, deal.Terms.Set.DemandPrice.MulRaw(int64(chunks)), gas)
}

// Demand implements placement.Network.
func (n *Network) Demand(ctx context.Context, member placement.Deal, chunks []uint64) (collect func(context.Context) error, _ error) {
	if err := n.requireFreshLedger(); err != nil {
		return nil, err
	}
	demand, err := n.owner().Demand(ctx, refOf(member), chunks)
	if slices.ContainsFunc([]error{types.ErrDemandQuota, types.ErrTooLate, types.ErrAlreadyClosed, types.ErrWrongStatus}, func(cause error) bool { return errors.Is(err, cause) }) {
		return nil, fmt.Errorf("%w: %w", placement.ErrNotNow, err)
	} else if err != nil {
		return nil, markLackOfCoins(err)
	}
	return func(ctx context.Context) error {
		err := n.owner().Await(ctx, demand, func(chunk por.Chunk) error {
			n.published.add(member.File, chunk)
			return nil
		})
		if errors.Is(err, sets.ErrWithheld) {
			return &serverError{member.Server, placement.ErrRefused, err}
		}
		return err
	}, nil
}

// publishedChunks has the newest of the chunks that servers have published for this process.
type publishedChunks struct {
	mu    sync.Mutex
	data  map[chunkKey][]byte
	order []chunkKey
}

func (c *publishedChunks) add(file por.FileID, chunk por.Chunk) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.data == nil {
		c.data = map[chunkKey][]byte{}
	}
	key := chunkKey{file, chunk.Index}
	c.data[key], c.order = slices.Clone(chunk.Data), append(c.order, key)
	if len(c.order) > maxPublished {
		delete(c.data, c.order[0])
		c.order = c.order[1:]
	}
}

// read fills p with a range of a share, and reports whether it has all the chunks for that.
func (c *publishedChunks) read(key layout3.ReadKey, file por.FileID, p []byte, offset int64) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for index, end := layout3.Span(offset, int64(len(p))); index < end; index++ {
		data, found := c.data[chunkKey{file, index}]
		if !found || !key.File(file).Open(p, offset, por.Chunk{Index: index, Data: slices.Clone(data)}) {
			return false
		}
	}
	return true
}
