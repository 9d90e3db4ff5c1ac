package keeper_test

import (
	"strings"
	"testing"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"

	"github.com/cumulusnet/cumulus/x/audit/keeper"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestRegistrationIsRejected(t *testing.T) {
	t.Parallel()
	d := deal{chain: newChain(t)}
	info := func(edit func(*types.ServerInfo)) rejection[*types.MsgRegisterServer] {
		return rejection[*types.MsgRegisterServer]{types.ErrInvalidProvider, func(_ deal, m *types.MsgRegisterServer) { edit(&m.Info) }}
	}
	endpoint := func(text string) rejection[*types.MsgRegisterServer] {
		return info(func(i *types.ServerInfo) { i.Endpoint = text })
	}
	requireRejections(d, stranger.registerServer, map[string]rejection[*types.MsgRegisterServer]{
		"no key":      info(func(i *types.ServerInfo) { i.ChannelKey = nil }),
		"not a point": info(func(i *types.ServerInfo) { i.ChannelKey = garbage(i.ChannelKey) }),
		"uncompressed key": info(func(i *types.ServerInfo) {
			i.ChannelKey = sure(secp256k1.ParsePubKey(i.ChannelKey)).SerializeUncompressed()
		}),
		"short pin":       info(func(i *types.ServerInfo) { i.TLSPin = i.TLSPin[1:] }),
		"negative price":  info(func(i *types.ServerInfo) { i.Price.PerRound = math.NewInt(-1) }),
		"huge price":      info(func(i *types.ServerInfo) { i.Price.PerGiBBlock = pow2(128) }),
		"no endpoint":     endpoint(""),
		"no host":         endpoint(":7000"),
		"no port":         endpoint("example.org"),
		"port 0":          endpoint("example.org:0"),
		"port too high":   endpoint("example.org:65536"),
		"a URL":           endpoint("https://example.org:443"),
		"markup":          endpoint("<b>x</b>:1"),
		"terminal escape": endpoint("[fe80::1%\x1b]:1"),
		"a line break":    endpoint("example.org\n:1"),
		"too long":        endpoint(strings.Repeat("a", 259) + ":1"),
	})
	requireRejections(d, stranger.registerAuditor, map[string]rejection[*types.MsgRegisterAuditor]{
		"no key":         {types.ErrInvalidProvider, func(_ deal, m *types.MsgRegisterAuditor) { m.Info.ChannelKey = nil }},
		"negative price": {types.ErrInvalidProvider, func(_ deal, m *types.MsgRegisterAuditor) { m.Info.Price.PerPeriod = math.NewInt(-1) }},
	})
}

func TestRegisteringAgainKeepsTheRest(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	c.start()
	want := c.provider(server)
	c.must(server.registerAuditor())
	want.Auditor = &server.registerAuditor().Info
	for _, endpoint := range []string{"[::1]:1", "store-1.example.org:65535", strings.Repeat("a", 258) + ":1"} {
		msg := server.registerServer()
		msg.Info.Endpoint, want.Server.Endpoint, want.Server.Features = endpoint, endpoint, nil
		c.must(msg)
		requireSame(t, &want, new(c.provider(server)))
	}
}

func TestAmountsAreRejected(t *testing.T) {
	t.Parallel()
	d, denom := deal{chain: newChain(t)}, ucml(0).Denom
	deposits := map[string]rejection[*types.MsgDeposit]{
		"more than it has": {sdkerrors.ErrInsufficientFunds, func(_ deal, m *types.MsgDeposit) { m.Amount = ucml(funds) }},
	}
	withdrawals := map[string]rejection[*types.MsgWithdraw]{
		"more than deposited": {types.ErrInsufficientBond, func(_ deal, m *types.MsgWithdraw) { m.Amount = ucml(deposited + 8) }},
		"without a deposit":   {types.ErrInsufficientBond, func(_ deal, m *types.MsgWithdraw) { m.Provider = stranger.address }},
	}
	for name, coin := range map[string]sdk.Coin{
		"nothing":      {},
		"no amount":    {Denom: denom},
		"zero":         ucml(0),
		"negative":     {Denom: denom, Amount: math.NewInt(-1)},
		"2^128":        {Denom: denom, Amount: pow2(128)},
		"2^255":        {Denom: denom, Amount: pow2(255)},
		"another coin": sdk.NewInt64Coin("stake", 1),
	} {
		deposits[name] = rejection[*types.MsgDeposit]{types.ErrInvalidAmount, func(_ deal, m *types.MsgDeposit) { m.Amount = coin }}
		withdrawals[name] = rejection[*types.MsgWithdraw]{types.ErrInvalidAmount, func(_ deal, m *types.MsgWithdraw) { m.Amount = coin }}
	}
	requireRejections(d, func() *types.MsgDeposit { return server.deposit(7) }, deposits)
	requireRejections(d, func() *types.MsgWithdraw { return server.withdraw(3) }, withdrawals)
	d.requireGains(gains{server: -4, serverDeposit: 4})
}

func TestLockedBondCannotBeWithdrawn(t *testing.T) {
	t.Parallel()
	d := newChain(t).start()
	d.together(server.withdraw(deposited-serverBond), auditor.withdraw(deposited-auditorBond))
	for range periods {
		d.refuse(types.ErrInsufficientBond, server.withdraw(1))
		d.refuse(types.ErrInsufficientBond, auditor.withdraw(1))
		d.settle()
	}
	d.together(server.withdraw(serverBond), auditor.withdraw(auditorBond))
	want := completed
	want.server, want.serverDeposit, want.auditor, want.auditorDeposit = want.server+deposited, -deposited, want.auditor+deposited, -deposited
	d.requireGains(want)
}

func TestBlockedAddressIsNoParty(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	c.refuse(sdkerrors.ErrUnauthorized, banktypes.NewMsgSend(owner.raw, moduleAccount, sdk.NewCoins(ucml(1))))

	// A module has no key, but may be made to send messages.
	module, service := stranger, keeper.NewMsgServer(c.app.AuditKeeper)
	module.address = moduleAccount.String()
	_, err := service.RegisterServer(c.ctx(), module.registerServer())
	require.ErrorIs(t, err, types.ErrInvalidAddress)
	_, err = service.RegisterAuditor(c.ctx(), module.registerAuditor())
	require.ErrorIs(t, err, types.ErrInvalidAddress)
	_, err = service.Deposit(c.ctx(), module.deposit(1))
	require.ErrorIs(t, err, types.ErrInvalidAddress)
}
