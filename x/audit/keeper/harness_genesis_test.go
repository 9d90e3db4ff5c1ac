package keeper_test

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	"github.com/cosmos/cosmos-sdk/crypto/keys/ed25519"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	govv1 "github.com/cosmos/cosmos-sdk/x/gov/types/v1"
	stakingtypes "github.com/cosmos/cosmos-sdk/x/staking/types"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const votingBlocks = 3

// genesis describes a chain with one validator and the funded accounts.
type genesis struct {
	chainID          string
	height, blockGas int64
	audit            types.GenesisState
	funds            math.Int
	// shortfall is how much less than it owes the module's account holds.
	shortfall int64
}

func newGenesis(edits ...func(*genesis)) genesis {
	g := genesis{chainID: chainID, height: 1, blockGas: app.MaxBlockGas, audit: *types.DefaultGenesis(), funds: math.NewInt(funds)}
	g.audit.Params.MinWindow = 2
	for _, edit := range edits {
		edit(&g)
	}
	return g
}

// version1 makes the genesis one that the first release could have written.
func version1(g *genesis) {
	g.audit.Version, g.audit.Params.Suites = 0, []types.Suite{types.SuiteBLS12381, types.SuiteTypeA}
}

// version2 makes the genesis one that the second release could have written.
func version2(g *genesis) { g.audit.Version = types.Version2 }

// withDeals starts the chain at height 2 with many deals that opened at height 1.
// edit gets each with its index, and must keep its escrow right.
func withDeals(count int, edit func(int, *types.Deal), offerEdits ...func(*types.Offer)) func(*genesis) {
	return func(g *genesis) {
		offer := newOffer(1, offerEdits...)
		providers := []types.Provider{
			{Address: server.address, Deposit: math.NewInt(deposited), Locked: math.ZeroInt(), Server: &server.registerServer().Info},
			{Address: auditor.address, Deposit: math.NewInt(deposited), Locked: math.ZeroInt(), Auditor: &auditor.registerAuditor().Info},
		}
		for i := range count {
			deal := types.Deal{
				ID: uint64(i + 1), Status: types.StatusActive, Owner: offer.Owner, Server: offer.Server, Auditor: offer.Auditor,
				Terms: offer.Terms, File: offer.File, ReceiptHash: digest("receipt", i), Expiry: offer.Expiry,
				ServerKey: providers[0].Server.ChannelKey, AuditorKey: providers[1].Auditor.ChannelKey,
				CreatedHeight: 1, OpenedHeight: 1, Period: 1, PeriodStart: 1, Escrow: offer.Terms.TotalFees(), Paid: types.ZeroPayout(),
			}
			if edit != nil {
				edit(i, &deal)
			}
			providers[0].Locked = providers[0].Locked.Add(deal.LockedBond(types.PartyServer))
			providers[1].Locked = providers[1].Locked.Add(deal.LockedBond(types.PartyAuditor))
			g.audit.Deals = append(g.audit.Deals, types.GenesisDeal{Deal: deal, PublicKey: offer.PublicKey})
		}
		g.height, g.audit.Providers, g.audit.Beacons = 2, providers, []types.Beacon{{Height: 1, Value: beaconAt(1)}}
	}
}

// bulkChain is startChain and two blocks, for more deals than JSON can load quickly.
func bulkChain(t testing.TB, g genesis) *chain {
	t.Helper()
	c := openChain(t, g.chainID)
	require.NoError(t, c.init(g.appState(c, *types.DefaultGenesis()), g.height, g.blockGas))
	c.block()
	g.audit.Beacons = append(g.audit.Beacons, types.Beacon{Height: c.height, Value: beaconAt(c.height)})
	require.NoError(t, c.app.AuditKeeper.InitGenesis(c.ctx().WithMultiStore(c.app.CommitMultiStore()).WithBlockHeight(c.height+1), g.audit))
	c.block()
	return c
}

func (g genesis) appState(c *chain, audit types.GenesisState) json.RawMessage {
	cdc := c.app.Codec
	coins := func(amount math.Int) sdk.Coins { return sdk.NewCoins(sdk.NewCoin(app.Denom, amount)) }

	// Whatever the module holds has come out of its owner's funds.
	held, spent := math.NewInt(-g.shortfall), map[string]math.Int{}
	for _, a := range accounts {
		spent[a.address] = math.ZeroInt()
	}
	spend := func(address string, amount math.Int) {
		if held = held.Add(amount); !spent[address].IsNil() {
			spent[address] = spent[address].Add(amount)
		}
	}
	for _, p := range g.audit.Providers {
		spend(p.Address, p.Deposit)
	}
	for _, entry := range g.audit.Deals {
		spend(entry.Deal.Owner, entry.Deal.Escrow)
	}

	stake := sdk.DefaultPowerReduction
	bank := banktypes.DefaultGenesisState()
	bank.Balances = []banktypes.Balance{
		{Address: moduleAccount.String(), Coins: coins(held)},
		{Address: authtypes.NewModuleAddress(stakingtypes.BondedPoolName).String(), Coins: coins(stake)},
	}
	var users authtypes.GenesisAccounts
	for i, a := range accounts {
		users = append(users, authtypes.NewBaseAccount(a.raw, nil, uint64(i), 0))
		bank.Balances = append(bank.Balances, banktypes.Balance{Address: a.address, Coins: coins(g.funds.Sub(spent[a.address]))})
	}

	operator := sdk.ValAddress(validator.raw).String()
	bonded, err := stakingtypes.NewValidator(operator, ed25519.GenPrivKeyFromSecret([]byte("consensus")).PubKey(), stakingtypes.Description{})
	require.NoError(c.t, err)
	bonded.Status, bonded.Tokens, bonded.DelegatorShares = stakingtypes.Bonded, stake, stake.ToLegacyDec()

	gov := govv1.DefaultGenesisState()
	voting, expedited := votingBlocks*time.Second, time.Second
	gov.Params.VotingPeriod, gov.Params.ExpeditedVotingPeriod = &voting, &expedited

	state := c.app.Modules.DefaultGenesis(cdc)
	state["auth"] = cdc.MustMarshalJSON(authtypes.NewGenesisState(authtypes.DefaultParams(), users))
	state["bank"] = cdc.MustMarshalJSON(bank)
	state["gov"] = cdc.MustMarshalJSON(gov)
	state["staking"] = cdc.MustMarshalJSON(stakingtypes.NewGenesisState(stakingtypes.DefaultParams(), []stakingtypes.Validator{bonded},
		[]stakingtypes.Delegation{stakingtypes.NewDelegation(validator.address, operator, bonded.DelegatorShares)}))
	state[types.ModuleName] = cdc.MustMarshalJSON(&audit)
	encoded, err := json.Marshal(state)
	require.NoError(c.t, err)
	return encoded
}

// resume exports the whole app and starts a new chain from that, one empty block on.
func (c *chain) resume(id string) *chain {
	c.t.Helper()
	exported, err := c.app.Export(0)
	require.NoError(c.t, err)
	next := openChain(c.t, id)
	require.NoError(c.t, next.init(exported.AppState, exported.Height, exported.ConsensusParams.Block.MaxGas))
	next.offers, next.skipped = c.offers, c.skipped
	next.block()
	return next
}

func (c *chain) export() types.GenesisState {
	c.t.Helper()
	state, err := c.app.AuditKeeper.ExportGenesis(c.ctx())
	require.NoError(c.t, err)
	return state
}
