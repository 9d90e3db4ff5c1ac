package network

import (
	"context"
	"errors"
	"fmt"

	sdkmath "cosmossdk.io/math"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/offchain/internal/scratch"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// openBlocks is how many blocks an auditor has to open a deal before another is asked.
const openBlocks = 100

// Offer implements placement.Network.
func (n *Network) Offer(ctx context.Context, order placement.Order) error {
	// An offer of a set says nothing about room for its members, so that is asked for apart.
	if order.Set && order.Size > 0 {
		plain := order
		plain.Set = false
		if err := n.Offer(ctx, plain); errors.Is(err, placement.ErrFull) || errors.Is(err, placement.ErrSilent) {
			return err
		}
	}
	offer, l, err := n.prepare(ctx, order)
	if err != nil {
		return err
	}
	// A server checks the owner's balance after the terms and its own space. So if it
	// only complains of the balance, it would take the order once the account can pay.
	if err := n.refusalError(ctx, l, offer.Terms.TotalFees(), l.Consent(ctx, offer)); !errors.Is(err, placement.ErrCoins) {
		return err
	}
	return nil
}

// prepare prices an order and connects to its server.
func (n *Network) prepare(ctx context.Context, order placement.Order) (types.Offer, serverLink, error) {
	offer, err := n.pricedOffer(ctx, order)
	if err != nil {
		return offer, serverLink{}, err
	}
	l, err := n.connect(ctx, order.Server)
	return offer, l, err
}

// refusalError turns a server's refusal of something that takes these fees into our error. If the server says
// that the account cannot pay, it checks the balance, and blames the server only if the
// coins are there. Such a server may be lying, or reserving coins for receipts that never became
// deals. So the error then wraps both ErrCoins and ErrRefused: more coins or another server may help.
func (n *Network) refusalError(ctx context.Context, l serverLink, fees sdkmath.Int, err error) error {
	if !errors.Is(err, channel.ErrFunds) {
		return l.classify(ctx, err)
	}
	balance, chainErr := n.Balance(ctx)
	switch {
	case chainErr != nil:
		return chainErr
	case balance.Amount.LT(fees):
		return fmt.Errorf("%w: the fees are %s%s, and %w", placement.ErrCoins, fees, balance.Denom, &placement.BalanceError{Balance: balance})
	}
	return fmt.Errorf("%w: %w (unused receipts expire by themselves)", placement.ErrCoins, l.classify(ctx, err))
}

// Store implements placement.Network.
func (n *Network) Store(ctx context.Context, order placement.Order, file placement.File) (_ placement.Deal, err error) {
	if err := n.requireFreshLedger(); err != nil {
		return placement.Deal{}, err
	}
	offer, l, err := n.prepare(ctx, order)
	if err != nil {
		return placement.Deal{}, err
	}
	linear, err := n.layoutOf(placement.Deal{File: file.ID, Suite: offer.Terms.Suite, Size: order.Size})
	if err != nil {
		return placement.Deal{}, err
	}
	key, err := linear.Key()
	if err != nil {
		return placement.Deal{}, err
	}
	offer.File.ID, offer.PublicKey = file.ID[:], key.PublicKey().Bytes()
	offer.File.Manifest, err = n.config.Secret.SealLinearManifest(file.ID, layout.Manifest{Name: string(file.Label), Size: order.Size, SHA256: file.SHA256})
	if err != nil {
		return placement.Deal{}, err
	}
	spool, err := scratch.File(n.config.Dir)
	if err != nil {
		return placement.Deal{}, err
	}
	defer func() { err = errors.Join(err, spool.Close()) }()
	source, err := linear.Encode(ctx, file.Content, spool)
	if err != nil {
		return placement.Deal{}, err
	}
	upload := link.Upload{Offer: offer, ProvingKey: key.ProvingKey(), Content: source, Progress: func(done uint64) {
		file.Progress(order.Size * int64(done) / int64(linear.Chunks()))
	}}
	return n.create(ctx, l, func() (types.Offer, types.Receipt, error) {
		ctx, clock := n.line.Start(ctx, linear.StoredSize(), n.leeway)
		defer clock.End()
		return l.Deliver(ctx, upload)
	})
}

// Renew implements placement.Network.
func (n *Network) Renew(ctx context.Context, order placement.Order, deal placement.Deal) (placement.Deal, error) {
	if err := n.requireFreshLedger(); err != nil {
		return placement.Deal{}, err
	}
	offer, l, err := n.prepare(ctx, order)
	if err != nil {
		return placement.Deal{}, err
	}
	old, err := n.chain.Deal(ctx, deal.ID)
	if err != nil {
		return placement.Deal{}, err
	}
	offer.File, offer.PublicKey = old.Deal.File, old.PublicKey
	var unpaid int64
	if old.Deal.Status.Ended() {
		unpaid = old.Height - old.Deal.EndedHeight
	}
	return n.create(ctx, l, func() (agreed types.Offer, receipt types.Receipt, err error) {
		agreed, err = negotiate(offer, unpaid, func(offer types.Offer) (err error) {
			receipt, err = l.Renewal(ctx, offer)
			return err
		})
		return agreed, receipt, err
	})
}

// negotiate asks for a renewal. A server that has kept the file unpaid for some blocks may
// demand a longer notice period, and gets up to twice that many blocks. If there were no limit, it could
// demand a year's notice, withhold the share and still be paid for that year.
func negotiate(offer types.Offer, unpaid int64, ask func(types.Offer) error) (types.Offer, error) {
	longest := max(2*unpaid/offer.Terms.PeriodBlocks(), notice)
	return market.Negotiate(offer, func(offer types.Offer) error {
		if int64(offer.Terms.Notice) > longest {
			return fmt.Errorf("%w: it wants a longer notice than it is due", channel.ErrRefused)
		}
		return ask(offer)
	})
}

// create makes a deal from the receipt that obtain gets from the server.
func (n *Network) create(ctx context.Context, l serverLink, obtain func() (types.Offer, types.Receipt, error)) (placement.Deal, error) {
	id, err := market.Create(market.Creation{
		ChainID: n.chain.ChainID(), Server: l.registered,
		Obtain: func() (types.Offer, types.Receipt, error) {
			offer, receipt, err := obtain()
			return offer, receipt, n.refusalError(ctx, l, offer.Terms.TotalFees(), err)
		},
		Submit: func(receipt types.Receipt) (uint64, error) {
			id, err := market.Submit(ctx, n.chain, n.sender, receipt)
			return id, markLackOfCoins(err)
		},
	})
	if errors.Is(err, market.ErrBadReceipt) {
		err = l.classify(ctx, err)
	}
	if err != nil {
		return placement.Deal{}, err
	}
	state, err := n.chain.Deal(ctx, id)
	if err != nil {
		return placement.Deal{}, err
	}
	return n.decodeDeal(state.Deal, state.Height)
}

// Await implements placement.Network.
func (n *Network) Await(ctx context.Context, deal placement.Deal) (bool, error) {
	for {
		state, err := n.chain.Deal(ctx, deal.ID)
		if err != nil {
			return false, err
		}
		if state.Deal.Status != types.StatusProposed || state.Height > deal.Created+openBlocks {
			return state.Deal.OpenedHeight != 0, nil
		}
		if _, err := n.chain.WaitHeight(ctx, state.Height+1); err != nil {
			return false, err
		}
	}
}

// End implements placement.Network.
func (n *Network) End(ctx context.Context, deal placement.Deal) error {
	if err := n.requireFreshLedger(); err != nil {
		return err
	}
	_, sendErr := n.sender.Send(ctx, &types.MsgEndDeal{Owner: n.Account(), DealID: deal.ID})
	if sendErr == nil {
		return nil
	}
	// It is no failure if another process has ended the deal, or if the deal is about to end anyway.
	if state, err := n.chain.Deal(ctx, deal.ID); err == nil && !endable(state.Deal) {
		return nil
	}
	return fmt.Errorf("end deal %d: %w", deal.ID, markLackOfCoins(sendErr))
}

// markLackOfCoins wraps ErrCoins around the error of a transaction that the account could not pay for.
func markLackOfCoins(err error) error {
	if errors.Is(err, sdkerrors.ErrInsufficientFunds) {
		return fmt.Errorf("%w: %w", placement.ErrCoins, err)
	}
	return err
}
