package sets

import (
	"context"
	"crypto/sha3"
	"errors"
	"slices"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// NewOffer returns the offer of a set of the largest size, for market.Pair to name
// its providers and price it. The demand price repays a server's gas at the price
// that the owner pays herself, and a tenth more. The quota is the default one, or
// one demand for each block of a period or a window that is shorter than that.
func (o Owner) NewOffer(ctx context.Context, terms types.Terms, sectors uint32) (types.Offer, error) {
	offer := types.Offer{Owner: o.Sender.Address(), Terms: terms.AsSet(math.ZeroInt()), File: types.File{Chunks: 1, Sectors: sectors}}
	set := offer.Terms.Set
	set.MaxDemands = uint32(max(min(int64(set.MaxDemands), terms.PeriodBlocks(), int64(terms.Window)), 1))
	params, err := o.Chain.Params(ctx)
	if err != nil {
		return offer, err
	}
	gas := types.GasOf(offer.Terms, offer.File).HandOver()
	fee, err := o.Sender.Fee(ctx, gas+gas/10)
	set.DemandPrice = fee.AmountOf(params.Denom)
	return offer, err
}

// Open uploads a set's own file and makes the deal, whose id it returns. The offer is
// one of NewOffer, priced for this server. Its file's manifest, if any, goes on chain.
//
// Members can be sent at once, but get receipts only after AwaitOpen. If Open is cut
// off, the deal may exist, so a caller looks at its deals before it opens another set.
func (s Server) Open(ctx context.Context, offer types.Offer) (uint64, error) {
	return s.OpenWith(ctx, offer, func(por.FileID) ([]byte, error) { return offer.File.Manifest, nil })
}

// OpenWith is Open for a manifest that depends on the id of the set's own file.
func (s Server) OpenWith(ctx context.Context, offer types.Offer, manifest func(por.FileID) ([]byte, error)) (_ uint64, err error) {
	if offer.Terms.Set == nil {
		return 0, errors.New("the offer lacks the terms of a set")
	}
	id := newFileID()
	offer.File.ID, offer.File.Chunks, offer.PublicKey = id[:], 1, s.Key.PublicKey().Bytes()
	if offer.File.Manifest, err = manifest(id); err != nil {
		return 0, err
	}
	chunks, leaves, err := tag(s.Key, offer.File, ownContent(offer.File))
	if err != nil {
		return 0, err
	}
	upload := link.Upload{Offer: offer, ProvingKey: s.Key.ProvingKey(), Content: ownFile{chunks, merkle.Hash(rootOf(leaves))}, Progress: func(uint64) {}}
	return market.Create(market.Creation{
		ChainID: s.Owner.Chain.ChainID(), Server: s.Provider,
		Obtain: func() (types.Offer, types.Receipt, error) { return s.Link.Deliver(ctx, upload) },
		Submit: func(receipt types.Receipt) (uint64, error) {
			return market.Submit(ctx, s.Owner.Chain, s.Owner.Sender, receipt)
		},
	})
}

// AwaitOpen returns a set once its auditor has opened it, or an error if the set has ended.
func (o Owner) AwaitOpen(ctx context.Context, deal uint64) (types.Deal, error) {
	for {
		state, err := o.Chain.Deal(ctx, deal)
		switch {
		case err != nil || state.Deal.Status == types.StatusActive:
			return state.Deal, err
		case state.Deal.Status.Ended():
			return state.Deal, types.ErrWrongStatus.Wrapf("deal %d is %s", deal, state.Deal.Status)
		}
		if _, err := o.Chain.WaitHeight(ctx, state.Height+1); err != nil {
			return state.Deal, err
		}
	}
}

// ownContent is the one chunk of a set's own file. It follows from the file's id,
// so that the owner can repair it with nothing but her key.
func ownContent(file types.File) []por.Chunk {
	seed := slices.Concat([]byte("cumulus/sets/v1/own-file"), file.ID)
	return []por.Chunk{{Data: sha3.SumSHAKE256(seed, shapeOf(file).ChunkSize)}}
}

// ownFile is a set's own file as a link.Content.
type ownFile struct {
	chunks []por.Chunk
	digest merkle.Hash
}

func (f ownFile) Stream(_ context.Context, from uint64, emit func([]por.Chunk) error, _ func(uint64)) (merkle.Hash, error) {
	if from > 0 {
		return f.digest, nil
	}
	return f.digest, emit(f.chunks)
}
