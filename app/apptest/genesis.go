package apptest

import (
	"encoding/json"

	"cosmossdk.io/math"
	"github.com/cometbft/cometbft/crypto"
	cmttypes "github.com/cometbft/cometbft/types"
	cryptocodec "github.com/cosmos/cosmos-sdk/crypto/codec"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	stakingtypes "github.com/cosmos/cosmos-sdk/x/staking/types"
	"github.com/cosmos/gogoproto/proto"

	"github.com/cumulusnet/cumulus/app"
	audittypes "github.com/cumulusnet/cumulus/x/audit/types"
)

// genesis funds the keys, makes the first of them the validator's operator, and allows short windows.
func genesis(application *app.App, consensusKey crypto.PubKey, keys []*secp256k1.PrivKey) (*cmttypes.GenesisDoc, error) {
	coins := sdk.NewCoins(sdk.NewInt64Coin(app.Denom, Funds))
	bank := banktypes.DefaultGenesisState()
	bank.Balances = []banktypes.Balance{{Address: authtypes.NewModuleAddress(stakingtypes.NotBondedPoolName).String(), Coins: coins}}
	var accounts authtypes.GenesisAccounts
	for i, key := range keys {
		address := sdk.AccAddress(key.PubKey().Address())
		accounts = append(accounts, authtypes.NewBaseAccount(address, nil, uint64(i), 0))
		bank.Balances = append(bank.Balances, banktypes.Balance{Address: address.String(), Coins: coins})
	}

	publicKey, err := cryptocodec.FromCmtPubKeyInterface(consensusKey)
	if err != nil {
		return nil, err
	}
	operator := accounts[0].GetAddress()
	validator, err := stakingtypes.NewValidator(sdk.ValAddress(operator).String(), publicKey, stakingtypes.Description{})
	if err != nil {
		return nil, err
	}
	validator, shares := validator.AddTokensFromDel(math.NewInt(Funds))
	staking := stakingtypes.NewGenesisState(stakingtypes.DefaultParams(), []stakingtypes.Validator{validator},
		[]stakingtypes.Delegation{stakingtypes.NewDelegation(operator.String(), validator.OperatorAddress, shares)})

	audit := audittypes.DefaultGenesis()
	audit.Params.MinWindow = 2

	state := application.Modules.DefaultGenesis(application.Codec)
	for module, content := range map[string]proto.Message{
		authtypes.ModuleName:    authtypes.NewGenesisState(authtypes.DefaultParams(), accounts),
		banktypes.ModuleName:    bank,
		stakingtypes.ModuleName: staking,
		audittypes.ModuleName:   audit,
	} {
		if state[module], err = application.Codec.MarshalJSON(content); err != nil {
			return nil, err
		}
	}
	document := &cmttypes.GenesisDoc{ChainID: ChainID, ConsensusParams: cmttypes.DefaultConsensusParams()}
	document.ConsensusParams.Block.MaxGas = app.MaxBlockGas
	if document.AppState, err = json.Marshal(state); err != nil {
		return nil, err
	}
	return document, document.ValidateAndComplete()
}
