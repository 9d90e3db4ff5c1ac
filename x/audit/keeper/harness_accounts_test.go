package keeper_test

import (
	"context"
	"math/big"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	govtypes "github.com/cosmos/cosmos-sdk/x/gov/types"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Every account starts with funds, and newChain's providers deposit a part.
const (
	funds     = 1_000_000_000_000
	deposited = 100_000_000
)

type account struct {
	address string
	raw     sdk.AccAddress
	key     *secp256k1.PrivKey
	channel *secp256k1.PrivKey
}

var (
	owner     = newAccount("owner")
	server    = newAccount("server")
	auditor   = newAccount("auditor")
	stranger  = newAccount("stranger")
	validator = newAccount("validator")
	accounts  = []account{owner, server, auditor, stranger, validator}

	moduleAccount = authtypes.NewModuleAddress(types.ModuleName)
	governance    = authtypes.NewModuleAddress(govtypes.ModuleName)
)

func newAccount(name string) account {
	key := secp256k1.GenPrivKeyFromSecret([]byte(name))
	raw := sdk.AccAddress(key.PubKey().Address())
	return account{raw.String(), raw, key, secp256k1.GenPrivKeyFromSecret([]byte(name + " channel"))}
}

func accountOf(address string) account {
	for _, a := range accounts {
		if a.address == address {
			return a
		}
	}
	panic("no key for " + address)
}

func ucml(amount int64) sdk.Coin { return sdk.NewInt64Coin(app.Denom, amount) }

func (a account) registerServer() *types.MsgRegisterServer {
	return &types.MsgRegisterServer{Server: a.address, Info: types.ServerInfo{
		ChannelKey: a.channel.PubKey().Bytes(), Price: types.NewPrice(40, 4, 1), Endpoint: "127.0.0.1:7000", TLSPin: digest("pin"),
	}}
}

func (a account) registerAuditor() *types.MsgRegisterAuditor {
	return &types.MsgRegisterAuditor{Auditor: a.address, Info: types.AuditorInfo{
		ChannelKey: a.channel.PubKey().Bytes(), Price: types.NewPrice(10, 1, 0),
	}}
}

// registerAs registers a role with features.
func (a account) registerAs(role types.Party, features ...types.Feature) sdk.Msg {
	asServer, asAuditor := a.registerServer(), a.registerAuditor()
	asServer.Info.Features, asAuditor.Info.Features = features, features
	if role == types.PartyServer {
		return asServer
	}
	return asAuditor
}

var allFeatures = types.FeaturesAt(types.Version3)

func (a account) retire(role types.Party, undo bool) *types.MsgRetire {
	return &types.MsgRetire{Provider: a.address, Role: role, Undo: undo}
}

func (a account) deposit(amount int64) *types.MsgDeposit {
	return &types.MsgDeposit{Provider: a.address, Amount: ucml(amount)}
}

func (a account) withdraw(amount int64) *types.MsgWithdraw {
	return &types.MsgWithdraw{Provider: a.address, Amount: ucml(amount)}
}

func (c *chain) provider(a account) types.Provider {
	c.t.Helper()
	reply, err := c.query.Provider(c.t.Context(), &types.QueryProviderRequest{Address: a.address})
	require.NoError(c.t, err)
	return reply.Provider
}

func (c *chain) balance(address sdk.AccAddress) math.Int {
	return c.app.BankKeeper.GetBalance(c.ctx(), address, app.Denom).Amount
}

// gains are the changes since newChain to three balances and two deposits.
type gains struct{ owner, server, auditor, serverDeposit, auditorDeposit int64 }

func (c *chain) requireGains(want gains) {
	c.t.Helper()
	require.Equal(c.t, want, gains{
		owner:          c.balance(owner.raw).Int64() - funds,
		server:         c.balance(server.raw).Int64() - (funds - deposited),
		auditor:        c.balance(auditor.raw).Int64() - (funds - deposited),
		serverDeposit:  c.provider(server).Deposit.Int64() - deposited,
		auditorDeposit: c.provider(auditor).Deposit.Int64() - deposited,
	})
}

func payout(toOwner, toServer, toAuditor int64) types.Payout {
	return types.Payout{Owner: math.NewInt(toOwner), Server: math.NewInt(toServer), Auditor: math.NewInt(toAuditor)}
}

// freeze makes the bank refuse every payment to an account, with the error returned.
func (c *chain) freeze(a account) error {
	c.app.BankKeeper.AppendSendRestriction(func(_ context.Context, _, to sdk.AccAddress, _ sdk.Coins) (sdk.AccAddress, error) {
		if to.Equals(a.raw) {
			return nil, banktypes.ErrSendDisabled
		}
		return to, nil
	})
	return banktypes.ErrSendDisabled
}

func pow2(bits uint) math.Int { return math.NewIntFromBigInt(new(big.Int).Lsh(big.NewInt(1), bits)) }
