package server

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"sync"
	"time"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const chainID = "cumulus-test"

// node is a chain whose state a test sets by hand, to show the server what a
// real one shows only by accident. It hands transactions to the test.
type node struct {
	mu       sync.Mutex
	height   int64
	down     bool
	provider types.Provider
	// balance is every account's but the server's, which has funds.
	balance, funds, gasPrice int64
	gasDenom                 string
	deals                    []types.QueryDealResponse
	// members has the members of each set, in the order in which they joined.
	members map[uint64][]types.Member
	sent    chan sent
	queries int
}

type sent struct {
	msg     sdk.Msg
	outcome chan error
}

func (n *node) set(change func(*node)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	change(n)
}

// open makes an offer an active deal.
func (n *node) open(o types.Offer) (deal types.Deal) {
	n.set(func(n *node) {
		deal = types.Deal{
			ID: uint64(len(n.deals) + 1), Status: types.StatusActive, Owner: o.Owner, Server: o.Server, Auditor: o.Auditor,
			Terms: o.Terms, File: o.File, OpenFrom: o.OpenFrom, Expiry: o.Expiry, ReceiptHash: o.Hash(chainID),
			AuditorKey: auditor.PubKey().Bytes(), Period: 1, PeriodStart: n.height,
		}
		if deal.IsSet() {
			deal.Set, deal.ServerKey = types.NewSetState(o.File), n.provider.Server.ChannelKey
			if n.members == nil {
				n.members = map[uint64][]types.Member{}
			}
			n.members[deal.ID] = []types.Member{deal.OwnMember()}
		}
		n.deals = append(n.deals, types.QueryDealResponse{Deal: deal, PublicKey: o.PublicKey})
	})
	return deal
}

// changeDeal changes a deal in a new block.
func (n *node) changeDeal(id uint64, change func(*types.Deal)) {
	n.set(func(n *node) {
		n.height++
		deal := &n.deals[id-1].Deal
		deal.Challenges = slices.Clone(deal.Challenges)
		change(deal)
	})
}

func view[T any](n *node, get func() (T, error)) (T, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.queries++; n.down {
		var none T
		return none, chain.ErrUnavailable
	}
	return get()
}

func (*node) ChainID() string { return chainID }

func (*node) BlockTime(context.Context) (time.Duration, error) { return time.Second, nil }

func (*node) BlockGas(context.Context) (int64, error) { return types.DefaultBlockGas, nil }

func (*node) BlockBytes(context.Context) (int64, error) { return 21 << 20, nil }

func (*node) Params(context.Context) (types.Params, error) {
	params := types.DefaultParams()
	params.MinWindow = 10
	return params, nil
}

func (n *node) Height(context.Context) (int64, error) {
	return view(n, func() (int64, error) { return n.height, nil })
}

func (n *node) WaitHeight(ctx context.Context, atLeast int64) (int64, error) {
	for {
		if height, err := n.Height(ctx); err != nil || height >= atLeast {
			return height, err
		}
		if !wait.For(ctx, 5*time.Millisecond) {
			return 0, ctx.Err()
		}
	}
}

func (n *node) Provider(context.Context, string) (types.Provider, error) {
	return view(n, func() (types.Provider, error) {
		provider := n.provider
		provider.Locked = math.ZeroInt()
		for _, state := range n.deals {
			provider.Locked = provider.Locked.Add(state.Deal.LockedBond(types.PartyServer))
		}
		return provider, nil
	})
}

func (n *node) Balance(_ context.Context, address, denom string) (sdk.Coin, error) {
	return view(n, func() (sdk.Coin, error) {
		if address == operator.address() {
			return sdk.NewInt64Coin(denom, n.funds), nil
		}
		return sdk.NewInt64Coin(denom, n.balance), nil
	})
}

func (n *node) Fee(_ context.Context, gas uint64) (sdk.Coins, error) {
	return view(n, func() (sdk.Coins, error) {
		return sdk.NewCoins(sdk.NewInt64Coin(cmp.Or(n.gasDenom, "ugas"), n.gasPrice*int64(gas))), nil
	})
}

func (n *node) Deal(_ context.Context, id uint64) (types.QueryDealResponse, error) {
	return view(n, func() (types.QueryDealResponse, error) {
		if id == 0 || id > uint64(len(n.deals)) {
			return types.QueryDealResponse{}, chain.ErrNotFound
		}
		state := n.deals[id-1]
		state.Height = n.height
		return state, nil
	})
}

func (n *node) DealByReceipt(_ context.Context, hash []byte) (id uint64, height int64, err error) {
	id, err = view(n, func() (uint64, error) {
		height = n.height
		return uint64(1 + slices.IndexFunc(n.deals, func(s types.QueryDealResponse) bool { return slices.Equal(s.Deal.ReceiptHash, hash) })), nil
	})
	return id, height, err
}

func (n *node) NewestDeals(_ context.Context, _ int64, _ string, _ types.Party, status types.DealStatus, cursor []byte, limit uint64) (_ []types.Deal, next []byte, _ error) {
	deals, err := view(n, func() (deals []types.Deal, _ error) {
		id := uint64(len(n.deals))
		if len(cursor) > 0 {
			id = binary.BigEndian.Uint64(cursor)
		}
		for ; id > 0 && uint64(len(deals)) < limit; id-- {
			if deal := n.deals[id-1].Deal; status == types.StatusUnspecified || status == deal.Status {
				deals = append(deals, deal)
			}
		}
		if id > 0 {
			next = binary.BigEndian.AppendUint64(nil, id)
		}
		return deals, nil
	})
	return deals, next, err
}

func (n *node) Challenged(context.Context, string) ([]types.Deal, error) {
	return view(n, func() (deals []types.Deal, _ error) {
		for _, state := range n.deals {
			if state.Deal.AwaitsAnswer() {
				deals = append(deals, state.Deal)
			}
		}
		return deals, nil
	})
}

func (n *node) RoundOf(ctx context.Context, id uint64, period, number uint32) (types.Round, [][]byte, error) {
	state, err := n.Deal(ctx, id)
	if err != nil {
		return types.Round{}, nil, err
	}
	if state.Deal.RoundHeight(number) > state.Height {
		return types.Round{}, nil, types.ErrNotDue
	}
	state.Deal.Period = cmp.Or(period, state.Deal.Period)
	round, earlier := roundOf(state.Deal, number)
	return round, earlier, nil
}

func roundOf(deal types.Deal, number uint32) (_ types.Round, earlierSeeds [][]byte) {
	round := func(number uint32) types.Round {
		beacon := sha256.Sum256(fmt.Append(nil, deal.RoundHeight(number)))
		return deal.NewRound(chainID, number, beacon[:])
	}
	for k := uint32(1); number == deal.Terms.Rounds && k < number; k++ {
		earlierSeeds = append(earlierSeeds, round(k).Seed)
	}
	return round(number), earlierSeeds
}

func (n *node) SendProof(ctx context.Context, deadline int64, _ types.Deal, _ uint32, msg sdk.Msg) (chain.Result, error) {
	return n.SendBy(ctx, deadline, msg)
}

func (n *node) SendBy(ctx context.Context, _ int64, msg sdk.Msg) (chain.Result, error) {
	tx := sent{msg, make(chan error, 1)}
	select {
	case n.sent <- tx:
	case <-ctx.Done():
	}
	select {
	case err := <-tx.outcome:
		return chain.Result{}, err
	case <-ctx.Done():
		return chain.Result{}, ctx.Err()
	}
}
