package keeper

import (
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// createDeal turns the owner's receipt into a proposed deal, and returns its id.
func (k Keeper) createDeal(ctx sdk.Context, owner string, receipt types.Receipt) (uint64, error) {
	offer := receipt.Offer
	params, err := k.params.Get(ctx)
	if err != nil {
		return 0, err
	}
	if err := k.checkOffer(ctx, params, owner, receipt); err != nil {
		return 0, err
	}
	deal := types.Deal{
		Status: types.StatusProposed, Owner: offer.Owner, Server: offer.Server, Auditor: offer.Auditor,
		Terms: offer.Terms, File: offer.File, ReceiptHash: offer.Hash(ctx.ChainID()),
		CreatedHeight: ctx.BlockHeight(), OpenFrom: offer.OpenFrom, Expiry: offer.Expiry,
		Escrow: offer.Terms.TotalFees(), Paid: types.ZeroPayout(),
	}
	if deal.IsSet() {
		deal.Set = types.NewSetState(deal.File)
	}
	if deal.ServerKey, err = k.engage(ctx, offer.Server, types.PartyServer, offer.Terms); err != nil {
		return 0, err
	}
	if err := k.checkReceipt(ctx, deal, receipt); err != nil {
		return 0, err
	}
	if err := k.collect(ctx, owner, sdk.NewCoin(params.Denom, deal.Escrow)); err != nil {
		return 0, err
	}

	earlier, err := k.dealCount.Next(ctx)
	if err != nil {
		return 0, err
	}
	deal.ID = earlier + 1
	if err := k.addDeal(ctx, deal, offer.PublicKey); err != nil {
		return 0, err
	}
	if deal.IsSet() {
		if err := k.roster(ctx, deal).add(deal.OwnMember()); err != nil {
			return 0, err
		}
	}
	return deal.ID, emitFor(ctx, deal.ID, &types.EventDealCreated{
		DealID: deal.ID, Owner: deal.Owner, Server: deal.Server, Auditor: deal.Auditor, Escrow: deal.Escrow,
	})
}

// checkOffer does the cheap checks.
func (k Keeper) checkOffer(ctx sdk.Context, params types.Params, owner string, receipt types.Receipt) error {
	offer := receipt.Offer
	for _, party := range []string{offer.Owner, offer.Server, offer.Auditor} {
		if _, err := k.payable(party); err != nil {
			return err
		}
	}
	if owner != offer.Owner {
		return types.ErrWrongSender.Wrapf("the receipt is made out to %s", offer.Owner)
	}
	if err := k.validateOffer(ctx, receipt); err != nil {
		return err
	}
	if err := params.CheckTerms(offer.Terms, offer.File, blockGas(ctx)); err != nil {
		return err
	}
	if err := types.GasOf(offer.Terms, offer.File).CheckBlockBytes(blockBytes(ctx)); err != nil {
		return err
	}
	if err := params.CheckTiming(offer, ctx.BlockHeight()); err != nil {
		return err
	}
	_, err := k.engage(ctx, offer.Auditor, types.PartyAuditor, offer.Terms)
	return err
}

// checkReceipt requires a first use, the server's signature and a sound public key.
func (k Keeper) checkReceipt(ctx sdk.Context, deal types.Deal, receipt types.Receipt) error {
	if id, err := k.receipts.Get(ctx, deal.ReceiptHash); err == nil {
		return types.ErrReceiptUsed.Wrapf("by deal %d", id)
	} else if !notFound(err) {
		return err
	}
	ctx.GasMeter().ConsumeGas(types.SignatureGas, "audit: receipt signature")
	if deal.Terms.Notice != 0 || len(receipt.NoticeSignature) > 0 {
		ctx.GasMeter().ConsumeGas(types.SignatureGas, "audit: notice signature")
	}
	if deal.IsSet() {
		ctx.GasMeter().ConsumeGas(types.SignatureGas, "audit: set signature")
	}
	if err := receipt.VerifySignature(ctx.ChainID(), deal.ServerKey); err != nil {
		return err
	}
	scheme, err := deal.Terms.Suite.Scheme()
	if err != nil {
		return err
	}
	ctx.GasMeter().ConsumeGas(types.GasOf(deal.Terms, deal.File).ParseKey(), "audit: public key")
	if _, err := scheme.ParsePublicKey(receipt.Offer.PublicKey, int(deal.File.Sectors)); err != nil {
		return types.ErrInvalidOffer.Wrapf("public key: %v", err)
	}
	return nil
}
