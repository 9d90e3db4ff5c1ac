package keeper_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	"github.com/cosmos/cosmos-sdk/x/authz"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// sendEveryMessage runs a deal that needs each of the users' messages, but those of sets.
func sendEveryMessage(c *chain, send func(account, sdk.Msg)) {
	c.t.Helper()
	send(server, server.registerAs(types.PartyServer, allFeatures...))
	send(auditor, auditor.registerAuditor())
	send(auditor, auditor.registerAs(types.PartyAuditor, types.FeatureNotice))
	send(server, server.deposit(5))
	send(server, server.withdraw(5))
	send(owner, c.createDeal(c.offer(withNotice(periods+3, 1))))
	d := deal{c, 1}
	send(auditor, d.open())
	send(owner, d.end())
	send(server, server.retire(types.PartyServer, false))
	send(server, server.retire(types.PartyServer, true))
	d.due(2)
	send(owner, d.challenge(owner, 1))
	send(auditor, d.object(2, d.badProof(2)))
	send(server, d.respond(1))
	send(server, d.respond(2))
	d.due(rounds)
	send(auditor, d.close())
	d.due(1)
	send(server, d.complain(d.wrongSeed(1)))
	c.requireGains(gains{owner: -fees + auditorFee + 26, server: serverFee + 25, auditor: auditorFee, auditorDeposit: -auditorBond})
}

func TestEveryMessageUnderAuthz(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	c.refuse(authz.ErrNoAuthorizationFound, byStranger(server.withdraw(1)))
	sendEveryMessage(c, func(from account, msg sdk.Msg) { c.must(c.delegated(from, msg)) })
	sendEverySetMessage(c, func(from account, msg sdk.Msg) { c.must(c.delegated(from, msg)) })
	require.EqualValues(t, funds, c.balance(stranger.raw).Int64())
}

// A wallet builds its own JSON. The chain derives it from the protobuf options,
// and must arrive at what the registered amino types give.
func TestEveryMessageSignedAsAminoJSON(t *testing.T) {
	t.Parallel()
	c, wallet := newChain(t), plain
	wallet.mode = signing.SignMode_SIGN_MODE_LEGACY_AMINO_JSON
	unsigned := map[string]bool{}
	for _, url := range c.app.Codec.InterfaceRegistry().ListImplementations(sdk.MsgInterfaceProtoName) {
		if len(url) > 9 && url[:9] == "/cumulus." {
			unsigned[url] = true
		}
	}
	require.Len(t, unsigned, 17)

	send := func(from account, msg sdk.Msg) result {
		encoded := c.sign(wallet, msg)
		signed, err := authsigning.GetSignBytesAdapter(t.Context(), c.app.TxConfig.SignModeHandler(), wallet.mode,
			authsigning.SignerData{Address: from.address, ChainID: chainID, PubKey: from.key.PubKey()}, sure(c.app.TxConfig.TxDecoder()(encoded)))
		require.NoError(t, err)
		var document struct{ Msgs []json.RawMessage }
		require.NoError(t, json.Unmarshal(signed, &document))
		require.JSONEq(t, string(c.app.Amino.MustMarshalJSON(msg)), string(document.Msgs[0]))
		require.Contains(t, string(document.Msgs[0]), `"type":"cumulus/Msg`)
		delete(unsigned, sdk.MsgTypeURL(msg))
		return c.block(encoded)[0]
	}
	sendEveryMessage(c, func(from account, msg sdk.Msg) { send(from, msg).ok() })
	sendEverySetMessage(c, func(from account, msg sdk.Msg) { send(from, msg).ok() })
	// Its signature passes, and only then is the sender found not to be governance.
	update := send(stranger, &types.MsgUpdateParams{Authority: stranger.address, Params: types.DefaultParams()})
	require.ErrorIs(t, update.err(), sdkerrors.ErrUnauthorized)
	require.Contains(t, update.Log, "invalid authority")
	require.Empty(t, unsigned)
}
