package app

import (
	"fmt"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/codec"
	"github.com/cosmos/cosmos-sdk/codec/address"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	"github.com/cosmos/cosmos-sdk/std"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/cosmos/cosmos-sdk/x/auth"
	authtx "github.com/cosmos/cosmos-sdk/x/auth/tx"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	vesting "github.com/cosmos/cosmos-sdk/x/auth/vesting/types"
	authzmodule "github.com/cosmos/cosmos-sdk/x/authz/module"
	"github.com/cosmos/cosmos-sdk/x/bank"
	"github.com/cosmos/cosmos-sdk/x/consensus"
	"github.com/cosmos/cosmos-sdk/x/distribution"
	"github.com/cosmos/cosmos-sdk/x/evidence"
	feegrantmodule "github.com/cosmos/cosmos-sdk/x/feegrant/module"
	"github.com/cosmos/cosmos-sdk/x/genutil"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
	"github.com/cosmos/cosmos-sdk/x/gov"
	"github.com/cosmos/cosmos-sdk/x/slashing"
	"github.com/cosmos/cosmos-sdk/x/staking"
	"github.com/cosmos/cosmos-sdk/x/tx/signing"
	"github.com/cosmos/cosmos-sdk/x/upgrade"
	"github.com/cosmos/gogoproto/proto"

	"github.com/cumulusnet/cumulus/x/audit"
)

const (
	// Denom is the coin of fees, stake and deals.
	Denom = "ucml"

	accountPrefix   = "cumulus"
	validatorPrefix = accountPrefix + "valoper"
	consensusPrefix = accountPrefix + "valcons"
)

// The SDK keeps address prefixes and the default denomination in globals.
func init() {
	config := sdk.GetConfig()
	config.SetBech32PrefixForAccount(accountPrefix, accountPrefix+"pub")
	config.SetBech32PrefixForValidator(validatorPrefix, validatorPrefix+"pub")
	config.SetBech32PrefixForConsensusNode(consensusPrefix, consensusPrefix+"pub")
	sdk.DefaultBondDenom = Denom
}

// Encoding is what a client needs to speak to the chain, without any state.
type Encoding struct {
	Codec    codec.Codec
	Amino    *codec.LegacyAmino
	TxConfig client.TxConfig
	// Modules makes and validates genesis states.
	Modules module.BasicManager
}

// NewEncoding registers the types of every module.
func NewEncoding() (Encoding, error) {
	registry, err := codectypes.NewInterfaceRegistryWithOptions(codectypes.InterfaceRegistryOptions{
		ProtoFiles: proto.HybridResolver,
		SigningOptions: signing.Options{
			AddressCodec:          address.NewBech32Codec(accountPrefix),
			ValidatorAddressCodec: address.NewBech32Codec(validatorPrefix),
		},
	})
	if err != nil {
		return Encoding{}, fmt.Errorf("make the interface registry: %w", err)
	}
	cdc := codec.NewProtoCodec(registry)
	enc := Encoding{
		Codec:    cdc,
		Amino:    codec.NewLegacyAmino(),
		TxConfig: authtx.NewTxConfig(cdc, authtx.DefaultSignModes),
		Modules: module.NewBasicManager(
			audit.AppModule{},
			auth.AppModuleBasic{},
			authzmodule.AppModuleBasic{},
			bank.AppModuleBasic{},
			consensus.AppModuleBasic{},
			distribution.AppModuleBasic{},
			evidence.AppModuleBasic{},
			feegrantmodule.AppModuleBasic{},
			genutil.NewAppModuleBasic(genutiltypes.DefaultMessageValidator),
			gov.AppModuleBasic{},
			slashing.AppModuleBasic{},
			staking.AppModuleBasic{},
			upgrade.AppModuleBasic{},
		),
	}
	std.RegisterInterfaces(registry)
	std.RegisterLegacyAminoCodec(enc.Amino)
	enc.Modules.RegisterInterfaces(registry)
	registerVestingAccounts(registry)
	enc.Modules.RegisterLegacyAminoCodec(enc.Amino)
	return enc, nil
}

// registerVestingAccounts lets a genesis have them. The chain has no message that makes one later.
func registerVestingAccounts(registry codectypes.InterfaceRegistry) {
	accounts := []proto.Message{
		&vesting.ContinuousVestingAccount{}, &vesting.DelayedVestingAccount{}, &vesting.PeriodicVestingAccount{}, &vesting.PermanentLockedAccount{},
	}
	registry.RegisterImplementations((*sdk.AccountI)(nil), accounts...)
	registry.RegisterImplementations((*authtypes.GenesisAccount)(nil), accounts...)
}
