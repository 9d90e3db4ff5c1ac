package market

import (
	"context"
	"errors"
	"fmt"

	errorsmod "cosmossdk.io/errors"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// maxReceipts is how many receipts Create lets expire before it gives up.
const maxReceipts = 3

// ErrBadReceipt marks a receipt that cannot become a deal: the server signed
// something else than the offer, the chain rejects it, or it expires too soon.
var ErrBadReceipt = errors.New("the server's receipt cannot be used")

// badReceiptError is an ErrBadReceipt with the text of its cause.
type badReceiptError struct{ error }

func (b badReceiptError) Unwrap() []error { return []error{ErrBadReceipt, b.error} }

// maxOpenMargin is the most blocks of a receipt's life that are left for the
// auditor. A window may be far longer than that life.
const maxOpenMargin = 50

// createGas and createByteGas bound what create-deal takes besides checking the
// public key: a fixed part, and the price of sending and storing a byte of the key.
const createGas, createByteGas = 400_000, 40

// CreateFee bounds what the gas of making a deal from an offer costs.
func CreateFee(ctx context.Context, sender *chain.Sender, offer types.Offer) (sdk.Coins, error) {
	suite, err := offer.Terms.Suite.Scheme()
	if err != nil {
		return nil, err
	}
	keySize := uint64(suite.PublicKeySize(int(offer.File.Sectors)))
	gas := createGas + createByteGas*keySize + types.GasOf(offer.Terms, offer.File).ParseKey()
	return sender.Fee(ctx, gas+gas/10)
}

// Creation is what it takes to make one deal with a server.
type Creation struct {
	ChainID string
	Server  types.Provider
	// Obtain gets a receipt from the server. It also returns the offer that it asked for.
	Obtain func() (types.Offer, types.Receipt, error)
	// Submit is the function Submit of this package, with anything that the caller
	// does before and after it, such as keeping the receipt in a journal.
	Submit func(types.Receipt) (uint64, error)
}

// Create obtains a receipt, checks it, and returns the id of the deal made from it.
// If the receipt expires first, it obtains another.
func Create(c Creation) (uint64, error) {
	for range maxReceipts {
		offer, signed, err := c.Obtain()
		if err != nil {
			return 0, err
		}
		receipt, err := Accept(c.ChainID, c.Server, offer, signed)
		if err != nil {
			return 0, badReceiptError{err}
		}
		if id, err := c.Submit(receipt); id != 0 || err != nil {
			return id, err
		}
	}
	return 0, badReceiptError{errors.New("the server's receipts expire before they can be used, so no deal was made")}
}

// Accept returns the receipt for an offer, if that is what the server has signed.
func Accept(chainID string, server types.Provider, offer types.Offer, signed types.Receipt) (types.Receipt, error) {
	// The server chooses the expiry, which the chain bounds. All else is the owner's.
	offer.Expiry = signed.Offer.Expiry
	receipt := types.Receipt{Offer: offer, Signature: signed.Signature, NoticeSignature: signed.NoticeSignature, SetSignature: signed.SetSignature}
	if err := errors.Join(offer.Validate(), receipt.VerifySignature(chainID, server.Server.ChannelKey)); err != nil {
		return types.Receipt{}, fmt.Errorf("the server's receipt is not for what was agreed, so no deal was made: %w", err)
	}
	return receipt, nil
}

// Submit returns the deal made from a receipt, or 0 once it is certain that
// there never will be one. The chain takes a receipt once, so it is safe to repeat.
func Submit(ctx context.Context, c *chain.Client, sender *chain.Sender, receipt types.Receipt) (uint64, error) {
	offer := receipt.Offer
	_, sendErr := sender.SendBy(ctx, createDeadline(offer), &types.MsgCreateDeal{Owner: offer.Owner, Receipt: receipt})
	if errors.Is(sendErr, chain.ErrDeadline) {
		// Until it expires, the server would only repeat this receipt.
		if _, sendErr = c.WaitHeight(ctx, offer.Expiry); sendErr != nil {
			return 0, sendErr
		}
	}
	id, _, err := c.DealByReceipt(ctx, offer.Hash(c.ChainID()))
	if id != 0 || sendErr == nil {
		return id, err
	}
	if errorsmod.IsOf(sendErr, types.ErrInvalidOffer, types.ErrBadSignature, types.ErrRetired, types.ErrUnsupported) {
		sendErr = badReceiptError{sendErr}
	}
	return 0, fmt.Errorf("create the deal: %w", sendErr)
}

// createDeadline is the last height at which a new deal leaves its auditor time to open it.
func createDeadline(offer types.Offer) int64 {
	return offer.Expiry - int64(min(offer.Terms.Window/2, maxOpenMargin))
}
