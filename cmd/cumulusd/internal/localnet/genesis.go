package localnet

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"time"

	"cosmossdk.io/math"
	"github.com/cosmos/cosmos-sdk/client/tx"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/version"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/cosmos/cosmos-sdk/x/genutil"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
	govtypes "github.com/cosmos/cosmos-sdk/x/gov/types"
	govv1 "github.com/cosmos/cosmos-sdk/x/gov/types/v1"
	slashingtypes "github.com/cosmos/cosmos-sdk/x/slashing/types"
	stakingtypes "github.com/cosmos/cosmos-sdk/x/staking/types"
	"github.com/cosmos/gogoproto/proto"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/node"
	audittypes "github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	chainID = "cumulus-local"

	funds   = 1_000_000_000_000_000 // of each account
	deposit = 100_000_000_000_000   // of each server and of the auditor
	stake   = 1_000_000_000_000     // of each validator

	window       = 20 // blocks
	votingPeriod = 20 * time.Second
)

func coin(amount int64) sdk.Coin { return sdk.NewInt64Coin(app.Denom, amount) }

// create makes every home and the genesis, in place of what an interrupted attempt left.
func (n *network) create(ctx context.Context) error {
	for _, home := range n.homes() {
		if err := os.RemoveAll(home); err != nil {
			return err
		}
	}
	var (
		accounts []sdk.AccAddress
		gentxs   []json.RawMessage
		peers    []string
	)
	n.Accounts = make(map[string]string)
	for _, party := range n.parties() {
		account, err := n.makeHome(n.home(party.name), party.role)
		if err != nil {
			return err
		}
		accounts, n.Accounts[party.name] = append(accounts, account), account.String()
	}
	for i := range n.Validators {
		home := n.home(validatorName(i))
		account, err := n.makeHome(home, roleValidator)
		if err != nil {
			return err
		}
		id, consensusKey, err := genutil.InitializeNodeValidatorFiles(node.CometConfig().SetRoot(home))
		if err != nil {
			return err
		}
		gentx, err := n.gentx(ctx, validatorName(i), account, consensusKey)
		if err != nil {
			return err
		}
		accounts, gentxs = append(accounts, account), append(gentxs, gentx)
		peers = append(peers, id+"@"+n.validatorAddress(i, portP2P))
	}

	genesis, err := newGenesis(accounts, gentxs)
	if err != nil {
		return err
	}
	for i := range n.Validators {
		n.configureValidator(i, peers)
		if err := genesis.SaveAs(filepath.Join(n.home(validatorName(i)), "config", "genesis.json")); err != nil {
			return err
		}
	}
	return nil
}

// gentx signs the transaction that makes a validator.
func (n *network) gentx(ctx context.Context, name string, account sdk.AccAddress, key cryptotypes.PubKey) (json.RawMessage, error) {
	tenth := math.LegacyNewDecWithPrec(1, 1)
	msg, err := stakingtypes.NewMsgCreateValidator(sdk.ValAddress(account).String(), key, coin(stake),
		stakingtypes.Description{Moniker: name}, stakingtypes.NewCommissionRates(tenth, tenth, tenth), math.OneInt())
	if err != nil {
		return nil, err
	}
	keys, err := n.keyring(n.home(name))
	if err != nil {
		return nil, err
	}
	factory := tx.Factory{}.WithChainID(chainID).WithKeybase(keys).WithTxConfig(n.client.TxConfig)
	builder, err := factory.BuildUnsignedTx(msg)
	if err != nil {
		return nil, err
	}
	if err := tx.Sign(ctx, factory, roleValidator, builder, true); err != nil {
		return nil, err
	}
	return n.client.TxConfig.TxJSONEncoder()(builder.GetTx())
}

func newGenesis(addresses []sdk.AccAddress, gentxs []json.RawMessage) (*genutiltypes.AppGenesis, error) {
	enc, err := app.NewEncoding()
	if err != nil {
		return nil, err
	}
	var accounts authtypes.GenesisAccounts
	bank := banktypes.DefaultGenesisState()
	for i, address := range addresses {
		accounts = append(accounts, authtypes.NewBaseAccount(address, nil, uint64(i), 0))
		bank.Balances = append(bank.Balances, banktypes.Balance{Address: address.String(), Coins: sdk.NewCoins(coin(funds))})
	}
	gov := govv1.DefaultGenesisState()
	gov.Params.VotingPeriod, gov.Params.ExpeditedVotingPeriod = new(votingPeriod), new(votingPeriod/2)
	// A validator that is stopped for an experiment is not jailed within it.
	slashing := slashingtypes.DefaultGenesisState()
	slashing.Params.SignedBlocksWindow = 100_000
	audit := audittypes.DefaultGenesis()
	audit.Params.MinWindow = window

	state := enc.Modules.DefaultGenesis(enc.Codec)
	for module, content := range map[string]proto.Message{
		audittypes.ModuleName:    audit,
		authtypes.ModuleName:     authtypes.NewGenesisState(authtypes.DefaultParams(), accounts),
		banktypes.ModuleName:     bank,
		genutiltypes.ModuleName:  genutiltypes.NewGenesisState(gentxs),
		govtypes.ModuleName:      gov,
		slashingtypes.ModuleName: slashing,
	} {
		if state[module], err = enc.Codec.MarshalJSON(content); err != nil {
			return nil, err
		}
	}
	text, err := json.Marshal(state)
	if err != nil {
		return nil, err
	}
	genesis := genutiltypes.NewAppGenesisWithVersion(chainID, text)
	genesis.AppName = version.AppName
	if err := genesis.ValidateAndComplete(); err != nil {
		return nil, err
	}
	genesis.Consensus.Params.Block.MaxGas = app.MaxBlockGas
	return genesis, nil
}
