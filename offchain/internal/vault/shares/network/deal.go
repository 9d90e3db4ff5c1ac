package network

import (
	"context"
	"errors"
	"fmt"
	"strings"

	errorsmod "cosmossdk.io/errors"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// maxReceipts bounds the receipts that one call lets lapse.
const maxReceipts = 3

// Offer implements shelf.Network.
func (n *Network) Offer(ctx context.Context, order placement.Order) error {
	offer, l, err := n.approach(ctx, order)
	if err != nil {
		return err
	}
	// A server looks at the owner's balance only when the terms suit it and it has room.
	if err := n.explain(ctx, l, offer, l.Consent(ctx, offer)); !errors.Is(err, placement.ErrCoins) {
		return err
	}
	return nil
}

func (n *Network) approach(ctx context.Context, order placement.Order) (types.Offer, serverLink, error) {
	offer, err := n.offer(ctx, order)
	if err != nil {
		return offer, serverLink{}, err
	}
	l, err := n.link(ctx, order.Server)
	return offer, l, err
}

// explain is blame that lets a server off if it is right that the account cannot pay. If the account
// can, the server may be counting receipts that were never used, or lying. Then the error wraps both
// ErrCoins and ErrRefused: more coins may help, and otherwise another server will.
func (n *Network) explain(ctx context.Context, l serverLink, offer types.Offer, err error) error {
	if !errors.Is(err, channel.ErrRefused) || !strings.Contains(err.Error(), sdkerrors.ErrInsufficientFunds.Error()) {
		return l.blame(ctx, err)
	}
	balance, chainErr := n.Balance(ctx)
	switch fees := offer.Terms.TotalFees(); {
	case chainErr != nil:
		return chainErr
	case balance.Amount.LT(fees):
		return fmt.Errorf("%w: a deal takes %s%s, and the vault's account holds %s", placement.ErrCoins, fees, balance.Denom, balance)
	}
	return fmt.Errorf("%w: %w (those expire, and `cumulusd vault fund` adds coins)", placement.ErrCoins, l.blame(ctx, err))
}

// Store implements shelf.Network.
func (n *Network) Store(ctx context.Context, order placement.Order, file placement.File) (_ placement.Deal, err error) {
	offer, l, err := n.approach(ctx, order)
	if err != nil {
		return placement.Deal{}, err
	}
	linear, err := n.linear(placement.Deal{File: file.ID, Suite: offer.Terms.Suite, Size: order.Size})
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
	spool, err := placement.Scratch(n.config.Dir)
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
		ctx, cancel := n.transfer(ctx, linear)
		defer cancel()
		return l.Deliver(ctx, upload)
	})
}

// Renew implements shelf.Network.
func (n *Network) Renew(ctx context.Context, order placement.Order, deal placement.Deal) (placement.Deal, error) {
	offer, l, err := n.approach(ctx, order)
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

// negotiate grants a longer notice to a server that has kept a file unpaid, of up to twice
// those blocks. With any that it asked for, it could withhold the share and keep a year's fees.
func negotiate(offer types.Offer, unpaid int64, ask func(types.Offer) error) (types.Offer, error) {
	longest := max(2*unpaid/offer.Terms.PeriodBlocks(), notice)
	return market.Negotiate(offer, func(offer types.Offer) error {
		if int64(offer.Terms.Notice) > longest {
			return fmt.Errorf("%w: it wants a longer notice than it is due", channel.ErrRefused)
		}
		return ask(offer)
	})
}

// create makes a deal from the receipt that obtain gets for an offer, and gets
// another if that one lapses.
func (n *Network) create(ctx context.Context, l serverLink, obtain func() (types.Offer, types.Receipt, error)) (placement.Deal, error) {
	refuse := func(err error) (placement.Deal, error) {
		return placement.Deal{}, &serverError{l.registered.Address, placement.ErrRefused, err}
	}
	for range maxReceipts {
		offer, signed, err := obtain()
		if err != nil {
			return placement.Deal{}, n.explain(ctx, l, offer, err)
		}
		receipt, err := market.Accept(n.chain.ChainID(), l.registered, offer, signed)
		if err != nil {
			return refuse(err)
		}
		id, err := market.Submit(ctx, n.chain, n.sender, receipt)
		switch {
		case errorsmod.IsOf(err, types.ErrInvalidOffer, types.ErrBadSignature, types.ErrRetired, types.ErrUnsupported):
			return refuse(err)
		case err != nil:
			return placement.Deal{}, orCoins(err)
		case id == 0:
			continue
		}
		state, err := n.chain.Deal(ctx, id)
		if err != nil {
			return placement.Deal{}, err
		}
		return n.view(state.Deal, state.Height)
	}
	return refuse(errors.New("its receipts expire before they can be used"))
}
