package chain

import (
	"testing"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/app/apptest"
	"github.com/cumulusnet/cumulus/por/bls12381"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Through creation, opening, a challenge, a dismissal, a failure and an expiry,
// an updated snapshot equals one that is read whole.
func TestUpdateAgreesWithReadingEverything(t *testing.T) {
	t.Parallel()
	ctx, auditor, server, other := t.Context(), newPayer(t), newPayer(t), newPayer(t)
	key, price := secp256k1.GenPrivKey(), types.NewPrice(0, 0, 0)
	must(server.Send(ctx, &types.MsgRegisterServer{Server: server.Address(), Info: types.ServerInfo{
		ChannelKey: key.PubKey().Bytes(), Price: price, Endpoint: "127.0.0.1:1", TLSPin: make([]byte, 32),
	}}))
	for _, p := range []payer{auditor, other} {
		must(p.Send(ctx, &types.MsgRegisterAuditor{Auditor: p.Address(), Info: types.AuditorInfo{ChannelKey: key.PubKey().Bytes(), Price: price}}))
	}
	create := func(checkedBy payer, window uint32, life int64, then ...func(id uint64) sdk.Msg) {
		offer := types.Offer{
			Owner: auditor.Address(), Server: server.Address(), Auditor: checkedBy.Address(), Expiry: auditor.height() + life,
			File:      types.File{ID: secp256k1.GenPrivKey().Key, Chunks: 1, Sectors: 1, Digest: make([]byte, 32)},
			PublicKey: must(bls12381.Suite().DeriveKey([32]byte{1}, 1)).PublicKey().Bytes(), Terms: types.DefaultTerms(types.Params{MinWindow: window}),
		}
		offer.Terms.Rounds = 1
		var created types.MsgCreateDealResponse
		message := &types.MsgCreateDeal{Owner: offer.Owner, Receipt: must(types.SignReceipt(key, apptest.ChainID, offer))}
		require.NoError(t, must(auditor.Send(ctx, message)).Response(&created))
		for _, next := range then {
			must(auditor.Send(ctx, next(created.DealID)))
			auditor.waitBlocks(1)
		}
	}
	open := func(id uint64) sdk.Msg { return &types.MsgOpenChannel{Auditor: auditor.Address(), DealID: id} }
	snapshot := Snapshot{Height: auditor.height()}
	create(auditor, 2, 40)
	expired := auditor.height() + 41
	create(other, 2, 1000)
	create(auditor, 2, 1000, open)
	create(auditor, 1000, 1000, open, func(id uint64) sdk.Msg {
		return &types.MsgChallenge{Challenger: auditor.Address(), DealID: id, Period: 1, Round: 1}
	})

	client := auditor.direct
	for end := must(client.WaitHeight(ctx, max(expired, auditor.height()+6))); snapshot.Height < end; {
		snapshot = must(client.update(ctx, snapshot, snapshot.Height+1, auditor.Address(), types.PartyAuditor))
		require.Equal(t, must(client.activeAt(ctx, snapshot.Height, auditor.Address(), types.PartyAuditor)), snapshot)
		for _, deal := range snapshot.Deals {
			require.Equal(t, types.StatusActive, deal.Status)
		}
	}
	require.Len(t, snapshot.Deals, 1)
	require.Len(t, snapshot.Deals[0].OpenChallenges(), 1)
}
